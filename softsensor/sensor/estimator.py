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
from softsensor.sensor.memory import Memory
from softsensor.sensor.plant import Plant
from softsensor.sensor.wear import Wear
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
        self._wear = Wear(time, max(channel.noise.disturbance for channel in channels))
        self._start()

    def recall(self, memory: Memory) -> None:
        """Start from this, not from the prior, unless the missed time has made nonsense of it."""
        plant = self._plant
        blank = self._with_learned_levels(Belief.prior(plant.model, memory.inputs))
        belief = memory.belief_at(self.time, plant, self.drives.values, blank)
        if is_sound(expected := plant.readout(belief)):
            self._replace(belief)
            self.measured = True
            for channel, (_, variance, _) in zip(self.channels, expected, strict=False):
                channel.corrected_at, channel.corrected_variance = self.time, variance
                if memory.time > self.time:
                    channel.accepted_at = -math.inf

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

    def resume(self, time: float, response: float) -> None:
        """After a time of being disabled, in which the plant can have gone anywhere."""
        self._rival = None
        self.advance(time)
        self.doubt_transient(response)

    def doubt_transient(self, share: float) -> None:
        if share:
            self._replace(self.belief.widened(share**2 * self._plant.model.transient_covariance))

    def measure(self, time: float, due: Mapping[int, Freshness]) -> list[tuple[Outcome, float]]:
        """Weigh these outputs' present values. Gives each one's outcome and innovation."""
        plant = self._plant
        if self.drives.disabled:
            return [(Outcome.IGNORED, math.nan)] * len(due)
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
            self._look_for_wear()
        self.belief = self._with_learned_levels(self.belief)
        if self.has_failed:
            self.has_failed = not any(channel.converged for channel in self.channels)
        return results

    def spot_check(self, time: float, output: int, value: float) -> tuple[Outcome, float]:
        """Correct with a lab sample, which says nothing about the output's own instrument."""
        if self.drives.disabled or self.drives.unseen:
            return Outcome.IGNORED, math.nan
        self.advance(time)
        channel = self.channels[output]
        mean, spread, motion = self._plant.readout(self.belief)[output]
        noise = channel.noise
        variance = noise.reading * channel.span**2 + noise.dynamics * motion**2
        if self.measured and not gate.passes(value - mean, spread + variance):
            return Outcome.REJECTED, value - mean
        self.belief = self._plant.corrected(self.belief, {output: (value, variance)})
        self.measured = True
        return Outcome.ACCEPTED, value - mean

    def _look_for_wear(self) -> None:
        model, channel = self._plant.model, self.channels[0]
        if model.curves is None or self.drives.unseen:
            return
        span = channel.span
        self._wear = wear = self._wear.after(
            self.time,
            model.curves.unexplained(self.belief.packed) / span,
            channel.noise.disturbance,
            model.disturbance_time,
        )
        if wear.is_plain:
            self._replace(self.belief.widened(model.curves.doubt(2 * span * wear.departure)))
            self._wear = wear._replace(departure=0.0)

    def _with_learned_levels(self, belief: Belief) -> Belief:
        disturbance = move = 0.0
        for channel in self.channels:
            disturbance = max(disturbance, channel.noise.disturbance)
            move = max(move, channel.noise.move)
        return belief.with_levels(Levels(disturbance, move))

    def _weigh(
        self,
        output: int,
        freshness: Freshness,
        expected: Expected,
        readings: dict[int, tuple[float, float]],
    ) -> tuple[Outcome, float]:
        """Adds the reading to `readings`, if the belief is to be corrected with it."""
        plant, drives, channel, time = self._plant, self.drives, self.channels[output], self.time
        weighing = Weighing(plant, drives, channel, output, expected)
        first = channel.corrected_at == -math.inf
        judged = not (first or drives.unseen)
        freshness = weighing.examine(time, freshness, judged=judged)
        outcome, variance = weighing.verdict(freshness, first=first)
        rejected = outcome is Outcome.REJECTED
        if rejected and channel.symptoms.out_of_range:
            return outcome, weighing.innovation  # the mark of a failed transmitter: never followed

        rival = None
        if rejected and variance is not None:
            rival = gate.challenge(plant, self.belief, self._rival, output, channel.value, variance)
        if judged and freshness is Freshness.NEW:
            weighing.teach(time, rival_support=rival.support if rival else 0)
        if judged and outcome is not Outcome.IGNORED and not channel.converged:
            channel.note_agreement(agrees=weighing.agrees)
            if channel.disagreements >= gate.DIVERGED_AFTER:
                self._start_over(gate.doubted(plant, self.belief, output, channel.value))

        if rival is not None:
            self._rival, channel.rejections = rival, channel.rejections + 1
            if rival.has_won(channel.rejections, amid_spikes=channel.symptoms.spiking):
                self._start_over(rival.belief)
                channel.symptoms.excuse(rival.support)
                outcome = Outcome.ACCEPTED
        elif variance is not None:
            readings[output] = channel.value, variance
        if variance is not None and outcome is not Outcome.REJECTED:
            weighing.note_correction(time, variance)
        if outcome in (Outcome.ACCEPTED, Outcome.REPEATED):
            channel.accept(time, tuple(drives.values) if weighing.reads_shut else None)
            if self._rival and self._rival.output == output:
                self._rival = None
            # With several outputs, going back would also forget what the others have read since.
            if judged and readings and weighing.is_large and len(self.channels) == 1:
                self._rival = gate.Rival(self.belief, output, support=1)
        if outcome is not Outcome.IGNORED or freshness is Freshness.UNDATED:
            channel.settled |= time - drives.moved_at >= plant.model.settling_time
        return outcome, weighing.innovation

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
