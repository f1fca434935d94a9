"""A sensor's changing state, advanced one moment at a time."""

import copy
import math
from collections.abc import Callable
from typing import Self

from softsensor.filters import Belief
from softsensor.filters.readout import Expected
from softsensor.sensor import gate
from softsensor.sensor.channel import Channel, Freshness
from softsensor.sensor.drives import Drives
from softsensor.sensor.events import Event, Kind, Moment, Outcome, Report
from softsensor.sensor.plant import Plant
from softsensor.sensor.weighing import Weighing

Due = dict[int, tuple[Freshness, Event]]
"""The outputs to be weighed at one moment."""
_OVERFLOWING = 1e100


def is_sound(expected: list[Expected]) -> bool:
    for mean, variance, motion in expected:
        if not (abs(mean) + motion < _OVERFLOWING and 0 <= variance < _OVERFLOWING):
            return False
    return True


class Tracker:
    """Its state depends on the events alone, never on when estimates were asked for."""

    def __init__(self, plant: Plant, report: Callable[[Report], None]) -> None:
        self._plant = plant
        self._report = report
        model = plant.model
        self.drives = Drives.unknown(
            [signal.span for signal in plant.inputs.values()], model.dead_times
        )
        self.channels = [
            Channel.before_any_sample(*named, model) for named in plant.outputs.items()
        ]
        self.measured = False
        self._belief: Belief | None = None
        self._rival: gate.Rival | None = None
        self._time = -math.inf

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.drives = self.drives.copy()
        twin.channels = [copy.copy(channel) for channel in self.channels]
        return twin

    def predicted(self, time: float) -> Belief | None:
        """The belief at `time`, which is at or after the last moment. None before the inputs."""
        if self._belief is None or (time == self._time and not self._plant.model.has_feedthrough):
            return self._belief
        return self._plant.filter.predict(self._belief, self.drives.values, time - self._time)

    def apply(self, time: float, moment: Moment) -> None:
        due: Due = {}
        for key in sorted(moment):
            kind, index = key
            event = moment[key]
            if kind is Kind.INPUT_ACTS:
                self._input_acts(time, index, event.value, due)
            elif kind is Kind.INPUT_SEEN and event.fault:
                self.drives.fail(time, index, event.fault)
            elif kind is Kind.INPUT_SEEN:
                self._input_seen(time, index, event.value, due)
            elif kind is Kind.LINK_LOST:
                self.drives.lose_link(time, event.fault)
                for channel in self.channels:
                    channel.lose_link()
            elif kind is Kind.LINK_ALIVE:
                self.drives.link = None
                for output, channel in enumerate(self.channels):
                    if channel.take_heartbeat(time) is Freshness.REPEAT:
                        due.setdefault(output, (Freshness.REPEAT, event))
            else:
                self._output_event(time, kind, index, event, due)
        if due:
            self._measure(time, due)

    def _input_seen(self, time: float, index: int, value: float, due: Due) -> None:
        self.drives.see(time, index, value)
        if self._belief is None and not any(map(math.isnan, self.drives.values)):
            self._restart(time)
            for output, channel in enumerate(self.channels):
                if channel.has_value:
                    due[output] = Freshness.UNDATED, Event(reported=True)

    def _input_acts(self, time: float, index: int, value: float, due: Due) -> None:
        drives = self.drives
        if drives.unseen and not drives.dead_times[index]:
            self._input_seen(time, index, value, due)
        if value != drives.values[index]:
            self._advance(time)
            travel = drives.move(time, index, value)
            for channel in self.channels:
                channel.travel += travel
        if drives.unseen and time >= drives.unseen.get(index, math.inf):
            del drives.unseen[index]
            if not drives.unseen:
                self._advance(time)
                self._doubt_transient(self._plant.response_after(time - drives.blind_since))
                drives.blind_since = math.inf

    def _output_event(self, time: float, kind: Kind, output: int, event: Event, due: Due) -> None:
        channel = self.channels[output]
        if event.fault:
            channel.take_fault(event.fault)
            return
        if kind is Kind.COUNTER:
            freshness = channel.take_counter(time, event.value)
        else:
            freshness = channel.take_value(time, event.value)
        if freshness is not Freshness.HELD:
            due[output] = freshness, event
        elif kind is Kind.READING:
            self._tell(channel, time, event, Outcome.IGNORED)

    def _measure(self, time: float, due: Due) -> None:
        plant, drives = self._plant, self.drives
        if self._belief is None:
            for output, (_, event) in due.items():
                self._tell(self.channels[output], time, event, Outcome.IGNORED)
            return
        self._advance(time)
        if drives.unseen and any(freshness is Freshness.NEW for freshness, _ in due.values()):
            self._doubt_transient(1.0)  # the estimate follows the reading; the curve does not
        expected = plant.readout(self._belief)
        if not is_sound(expected):
            self._restart(time)
            expected = plant.readout(self._belief)

        readings: dict[int, tuple[float, float]] = {}
        for output, (freshness, event) in due.items():
            channel = self.channels[output]
            if freshness is not Freshness.REPEAT:
                channel.inputs_at_change, channel.settled = tuple(drives.values), False
            weighing = Weighing(plant.model, drives, channel, output, expected[output])
            first = channel.corrected_at == -math.inf
            outcome, variance = weighing.verdict(freshness, first=first)
            if freshness is Freshness.NEW and not (first or drives.unseen or weighing.reads_shut):
                weighing.teach(time, rejected=outcome is Outcome.REJECTED)
            if variance is not None and outcome is Outcome.REJECTED:
                if self._challenge(self._belief, output, variance):
                    outcome = Outcome.ACCEPTED
                    weighing.note_correction(time, variance)
            elif variance is not None:
                readings[output] = channel.value, variance
                weighing.note_correction(time, variance)
            if outcome in (Outcome.ACCEPTED, Outcome.REPEATED):
                channel.accept(time, tuple(drives.values) if weighing.reads_shut else None)
                if self._rival and self._rival.output == output:
                    self._rival = None
            if outcome is not Outcome.IGNORED or freshness is Freshness.UNDATED:
                channel.settled |= time - drives.moved_at >= plant.model.settling_time
            self._tell(channel, time, event, outcome, weighing.innovation)
        self._correct(self._belief, readings)

    def _challenge(self, belief: Belief, output: int, variance: float) -> bool:
        """Weigh a rejected reading against the rival belief. Returns whether that took over."""
        channel = self.channels[output]
        channel.rejections += 1
        rival = gate.challenge(self._plant, belief, self._rival, output, channel.value, variance)
        self._rival = rival
        if rival.has_won(channel.rejections):
            self._belief = rival.belief
        return self._belief is rival.belief

    def _correct(self, belief: Belief, readings: dict[int, tuple[float, float]]) -> None:
        if readings:
            belief = self._plant.corrected(belief, readings)
            self.measured = True
        noises = [channel.noise for channel in self.channels]
        self._belief = belief.with_levels(
            (max(n.disturbance.value for n in noises), max(n.move.value for n in noises))
        )

    def _advance(self, time: float) -> None:
        if self._rival:
            belief = self._plant.filter.predict(
                self._rival.belief, self.drives.values, time - self._time
            )
            self._rival = self._rival._replace(belief=belief)
        self._belief, self._time = self.predicted(time), time

    def _doubt_transient(self, share: float) -> None:
        if self._belief is not None:
            self._belief = self._belief.widened(share**2 * self._plant.model.transient_covariance)

    def _restart(self, time: float) -> None:
        self._belief = Belief.prior(self._plant.model, self.drives.values)
        self._rival, self._time, self.measured = None, time, False
        for channel in self.channels:
            channel.corrected_at = -math.inf

    def _tell(
        self,
        channel: Channel,
        time: float,
        event: Event,
        outcome: Outcome,
        innovation: float = math.nan,
    ) -> None:
        if not event.reported:
            event.reported = True
            self._report(Report(channel.name, time, channel.value, outcome, innovation))
