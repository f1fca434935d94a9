"""A sensor's changing state, advanced one moment at a time."""

import copy
import math
from collections.abc import Callable, Iterator
from typing import Self

from softsensor.filters import Belief
from softsensor.sensor.channel import Channel, Freshness
from softsensor.sensor.drives import Drives
from softsensor.sensor.estimator import Estimator
from softsensor.sensor.events import EVERY_PROMPT_SIGNAL, Event, Kind, Moment, Outcome, Report
from softsensor.sensor.memory import Memory
from softsensor.sensor.plant import Plant

Due = dict[int, tuple[Freshness, Event]]
"""The outputs to be weighed at one moment."""


class Tracker:
    """Its state depends on the events alone, never on when estimates were asked for."""

    def __init__(
        self, plant: Plant, report: Callable[[Report], None], memory: Memory | None = None
    ) -> None:
        self._plant = plant
        self._memory = memory
        self._report = report
        spans = [signal.span for signal in plant.inputs.values()]
        self.drives = Drives.unknown(spans, plant.model.dead_times)
        self.channels = [
            Channel.before_any_sample(name, output, plant.model)
            for name, output in plant.outputs.items()
        ]
        self.estimator: Estimator | None = None
        """None until every input has a value."""
        self.last_reports: dict[int, Report] = {}
        """By output, since this tracker was made or copied."""
        self._disabled_at = math.inf
        for channel, remembered in zip(
            self.channels, memory.instruments if memory else (), strict=False
        ):
            channel.recall(remembered)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.drives = self.drives.copy()
        twin.channels = [channel.copy() for channel in self.channels]
        twin.last_reports = {}
        twin.estimator = self.estimator and self.estimator.copy(twin.drives, twin.channels)
        return twin

    def forecast(self, belief: Belief, time: float, ahead: float) -> Belief:
        """With the inputs held, but for the moves that are already inside their dead time."""
        predict, inputs, end = self._plant.filter.predict, [*self.drives.values], time + ahead
        for acts_at, index, value in sorted(self.drives.pending):
            if time < acts_at <= end and value != inputs[index]:
                belief, time = predict(belief, inputs, acts_at - time), acts_at
                inputs[index] = value
        return predict(belief, inputs, end - time)

    def awaits_heartbeat(self, time: float) -> bool:
        """Whether a sign of life could matter at `time`. Newer readings only put that off."""
        return any(not channel.live or time >= channel.repeat_due for channel in self.channels)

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
                self._link_lost(time, index, event.fault)
            elif kind is Kind.LINK_ALIVE:
                self._link_alive(time, index, event, due)
            elif kind is Kind.SWITCH:
                self._switch(time, event.fault)
            elif kind is Kind.SPOT_CHECK:
                self._measure(time, due)
                self._spot_check(time, index, event)
            elif kind is Kind.RESET:
                self._measure(time, due)
                self._reset(time, due)
            else:
                self._output_event(time, kind, index, event, due)
        if due:
            self._measure(time, due)

    def _input_seen(self, time: float, index: int, value: float, due: Due) -> None:
        self.drives.see(time, index, value)
        if self.estimator is None:
            self._start(time, due)

    def _start(self, time: float, due: Due) -> None:
        if any(map(math.isnan, self.drives.values)):
            return
        self.estimator = Estimator(self._plant, self.drives, self.channels, time)
        if self._memory:
            self.estimator.recall(self._memory)
        for output, channel in enumerate(self.channels):
            if channel.has_value:
                due.setdefault(output, (Freshness.UNDATED, Event(reported=(channel.name,))))

    def _reset(self, time: float, due: Due) -> None:
        self._memory = self.estimator = None
        self.channels = [channel.untaught(self._plant.model) for channel in self.channels]
        self._start(time, due)

    def _switch(self, time: float, reason: str) -> None:
        if reason:
            self._disabled_at = min(self._disabled_at, time)
        elif self.drives.disabled:
            for channel in self.channels:
                channel.resume()
            if self.estimator:
                self.estimator.resume(time, self._plant.response_after(time - self._disabled_at))
            self._disabled_at = math.inf
        self.drives.disabled = reason

    def _input_acts(self, time: float, index: int, value: float, due: Due) -> None:
        drives = self.drives
        if drives.unseen and not drives.dead_times[index]:
            self._input_seen(time, index, value, due)
        estimator = self.estimator
        if value != drives.values[index]:
            if estimator:
                estimator.advance(time)
            travel = drives.move(time, index, value)
            for channel in self.channels:
                channel.travel += travel
        if drives.unseen and time >= drives.unseen.get(index, math.inf):
            del drives.unseen[index]
            if estimator and not drives.unseen:
                estimator.advance(time)
                estimator.doubt_transient(self._plant.response_after(time - drives.blind_since))
                drives.blind_since = math.inf

    def _link_lost(self, time: float, index: int, reason: str) -> None:
        if index == EVERY_PROMPT_SIGNAL:
            self.drives.lose_link(time, reason)
        for _, channel in self._channels_of_link(index):
            channel.lose_link()

    def _link_alive(self, time: float, index: int, event: Event, due: Due) -> None:
        if index == EVERY_PROMPT_SIGNAL:
            self.drives.link = None
        for output, channel in self._channels_of_link(index):
            if channel.take_heartbeat(time) is Freshness.REPEAT:
                due.setdefault(output, (Freshness.REPEAT, event))

    def _channels_of_link(self, index: int) -> Iterator[tuple[int, Channel]]:
        for output, channel in enumerate(self.channels):
            if index == (output if channel.output.delay else EVERY_PROMPT_SIGNAL):
                yield output, channel

    def _output_event(self, time: float, kind: Kind, output: int, event: Event, due: Due) -> None:
        channel = self.channels[output]
        if event.fault:
            channel.take_fault(event.fault, out_of_range=math.isfinite(event.value))
            return
        if kind is Kind.COUNTER:
            freshness = channel.take_counter(time, event.value)
        else:
            freshness = channel.take_value(time, event.value)
        if freshness is not Freshness.HELD:
            due[output] = freshness, event
        elif kind is Kind.READING:
            self._tell(output, time, event, channel.value, Outcome.IGNORED, math.nan)

    def _measure(self, time: float, due: Due) -> None:
        """Empties `due`."""
        if not due:
            return
        if self.estimator is None and not self.drives.values:  # a plant with no inputs
            self._start(time, due)
        results = [(Outcome.IGNORED, math.nan)] * len(due)
        if self.estimator:
            results = self.estimator.measure(time, {output: due[output][0] for output in due})
        for (output, (_, event)), result in zip(due.items(), results, strict=True):
            self._tell(output, time, event, self.channels[output].value, *result)
        due.clear()

    def _spot_check(self, time: float, output: int, event: Event) -> None:
        result = Outcome.IGNORED, math.nan
        if self.estimator:
            result = self.estimator.spot_check(time, output, event.value)
        self._tell(output, time, event, event.value, *result)

    def _tell(
        self,
        output: int,
        time: float,
        event: Event,
        value: float,
        outcome: Outcome,
        innovation: float,
    ) -> None:
        channel = self.channels[output]
        report = Report(channel.name, time, value, outcome, innovation, not channel.converged)
        self.last_reports[output] = report
        if channel.name not in event.reported:
            event.reported += (channel.name,)
            self._report(report)
