"""Keeps a sensor's belief: advances it, corrects it with the readings that count, restarts it."""

import copy
import math
from collections.abc import Mapping
from typing import Self

from softsensor.filters import Belief
from softsensor.filters.readout import Expected
from softsensor.models.model import Levels
from softsensor.sensor import gate
from softsensor.sensor.channel import Channel, Freshness
from softsensor.sensor.drives import Drives
from softsensor.sensor.events import Outcome
from softsensor.sensor.plant import Plant
from softsensor.sensor.weighing import Weighing

OVERFLOWING = 1e100
TIME_DECIMALS = 9
"""A step's length is rounded, so that equal steps find their cached coefficients."""


def is_sound(expected: list[Expected]) -> bool:
    for mean, variance, motion in expected:
        if not (abs(mean) + motion < OVERFLOWING and 0 <= variance < OVERFLOWING):
            return False
    return True


class Estimator:
    def __init__(self, plant: Plant, drives: Drives, channels: list[Channel], time: float) -> None:
        self.drives, self.channels = drives, channels
        self.time = time
        self.breaks = 0
        """How often the belief was changed by something other than the model or a reading."""
        self.has_failed = False
        """It has restarted after a numerical failure, and has not converged since."""
        self._plant = plant
        self._rival: gate.Rival | None = None
        self._start()

    def copy(self, drives: Drives, channels: list[Channel]) -> Self:
        twin = copy.copy(self)
        twin.drives, twin.channels = drives, channels
        return twin

    def predicted(self, time: float) -> Belief:
        """The belief at `time`, which is at or after its own."""
        if time == self.time and not self._plant.model.has_feedthrough:
            return self.belief
        dt = round(time - self.time, TIME_DECIMALS)
        return self._plant.filter.predict(self.belief, self.drives.values, dt)

    def advance(self, time: float) -> None:
        if self._rival:
            predict, dt = self._plant.filter.predict, time - self.time
            belief = predict(self._rival.belief, self.drives.values, dt)
            self._rival = self._rival._replace(belief=belief)
        self.belief, self.time = self.predicted(time), time

    def doubt_transient(self, share: float) -> None:
        if share:
            self._replace(self.belief.widened(share**2 * self._plant.model.transient_covariance))

    def measure(self, time: float, due: Mapping[int, Freshness]) -> list[tuple[Outcome, float]]:
        """Weigh these outputs' present values. Gives each one's outcome and innovation."""
        plant = self._plant
        self.advance(time)
        if self.drives.unseen and Freshness.NEW in due.values():
            self.doubt_transient(1.0)  # the estimate follows the reading; the curve does not
        expected = plant.readout(self.belief)
        if not is_sound(expected):
            self._start()
            self.has_failed = True
            expected = plant.readout(self.belief)

        readings: dict[int, tuple[float, float]] = {}
        results = [
            self._weigh(output, freshness, expected[output], readings)
            for output, freshness in due.items()
        ]
        if readings:
            self.belief, self.measured = plant.corrected(self.belief, readings), True
        noises = [channel.noise for channel in self.channels]
        self.belief = self.belief.with_levels(
            Levels(max(n.disturbance.value for n in noises), max(n.move.value for n in noises))
        )
        self.has_failed &= not any(channel.converged for channel in self.channels)
        return results

    def _weigh(
        self,
        output: int,
        freshness: Freshness,
        expected: Expected,
        readings: dict[int, tuple[float, float]],
    ) -> tuple[Outcome, float]:
        """Adds the reading to `readings`, if the belief is to be corrected with it."""
        model, drives, channel, time = (
            self._plant.model,
            self.drives,
            self.channels[output],
            self.time,
        )
        if freshness is not Freshness.REPEAT:
            channel.inputs_at_change, channel.settled = tuple(drives.values), False
        weighing = Weighing(model, drives, channel, output, expected)
        first = channel.corrected_at == -math.inf
        outcome, variance = weighing.verdict(freshness, first=first)
        judged = not (first or drives.unseen)
        if judged and freshness is Freshness.NEW and not weighing.reads_shut:
            weighing.teach(time, rejected=outcome is Outcome.REJECTED)
        if judged and outcome is not Outcome.IGNORED and not channel.converged:
            channel.note_agreement(agrees=weighing.agrees)
            if channel.disagreements >= gate.DIVERGED_AFTER:
                self._start_over(gate.doubted(self._plant, self.belief, output, channel.value))

        if variance is not None and outcome is not Outcome.REJECTED:
            readings[output] = channel.value, variance
        elif variance is not None and self._rival_wins(output, variance):
            outcome = Outcome.ACCEPTED
        if variance is not None and outcome is not Outcome.REJECTED:
            weighing.note_correction(time, variance)
        if outcome in (Outcome.ACCEPTED, Outcome.REPEATED):
            channel.accept(time, tuple(drives.values) if weighing.reads_shut else None)
            if self._rival and self._rival.output == output:
                self._rival = None
        if outcome is not Outcome.IGNORED or freshness is Freshness.UNDATED:
            channel.settled |= time - drives.moved_at >= model.settling_time
        return outcome, weighing.innovation

    def _rival_wins(self, output: int, variance: float) -> bool:
        channel = self.channels[output]
        channel.rejections += 1
        self._rival = rival = gate.challenge(
            self._plant, self.belief, self._rival, output, channel.value, variance
        )
        if won := rival.has_won(channel.rejections):
            self._start_over(rival.belief)
        return won

    def _start(self) -> None:
        self._start_over(Belief.prior(self._plant.model, self.drives.values))
        self.measured = False
        for channel in self.channels:
            channel.corrected_at = -math.inf

    def _start_over(self, belief: Belief) -> None:
        self._replace(belief)
        self._rival = None
        for channel in self.channels:
            channel.start_converging(self._plant.model)

    def _replace(self, belief: Belief) -> None:
        self.belief = belief
        self.breaks += 1
