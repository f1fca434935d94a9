"""The sensor's public face."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import NoReturn

from softsensor.models.description import ModelDescription
from softsensor.models.signals import Signal
from softsensor.sensor.channel import COUNTER_GRACE
from softsensor.sensor.estimate import Estimate
from softsensor.sensor.events import Event, Kind, Outcome, Report
from softsensor.sensor.plant import Plant
from softsensor.sensor.quality import Judge
from softsensor.sensor.settings import Input, Options, Output, State
from softsensor.sensor.timeline import Timeline
from softsensor.sensor.tracker import Tracker


class Sensor:
    """Estimates a plant's outputs, and its named states, from timestamped samples.

    Times are seconds on any one clock. Samples may come in any order, up to
    `options.rewind_window` behind the latest estimate. Keep a sensor to one thread.
    """

    def __init__(
        self,
        model: ModelDescription,
        *,
        inputs: Mapping[str, Input],
        outputs: Mapping[str, Output],
        states: Mapping[str, State] | None = None,
        options: Options | None = None,
    ) -> None:
        self.on_sample: Callable[[Report], None] | None = None
        """Called once for each sample, with what became of it."""
        self.plant = plant = Plant.build(model, inputs, outputs, states or {}, options or Options())
        self._timeline = Timeline(Tracker(plant, self._report), plant.options.rewind_window)
        self._judge = Judge(plant)
        self._inputs = {name: index for index, name in enumerate(inputs)}
        self._outputs = {name: index for index, name in enumerate(outputs)}
        self._signals: dict[str, Signal] = {**inputs, **outputs}
        self._newest_input = dict.fromkeys(inputs, -math.inf)

    def add(self, signal: str, time: float, value: object) -> None:
        """Take a sample of an input or an output. What is not a finite number is a bad sample."""
        limits = self._signals.get(signal) or self._refuse(signal)
        if not isinstance(value, float | Real):
            self.add_bad(signal, time, f"the value is not a number but {type(value).__name__}")
        elif limits.is_plausible(number := float(value)):
            self._add(signal, time, Event(number))
        elif math.isfinite(number):
            self.add_bad(signal, time, "the value is far outside its range")
        else:
            self.add_bad(
                signal, time, "the value is NaN" if math.isnan(number) else "the value is infinite"
            )

    def add_bad(self, signal: str, time: float, reason: str) -> None:
        """Take note that a signal has no usable value from `time` until its next sample."""
        if signal not in self._signals:
            self._refuse(signal)
        self._add(signal, time, Event(math.nan, f"{signal}: {reason}"))

    def add_count(self, output: str, time: float, count: float) -> None:
        """Take a sample of the counter of an output whose `fresh` is "counter"."""
        if output not in self._outputs:
            self._refuse(output)
        if self._in_window(time) and math.isfinite(count):
            key = Kind.COUNTER, self._outputs[output]
            self._timeline.add(time + COUNTER_GRACE, key, Event(count))

    def link_lost(self, time: float, reason: str = "the link is lost") -> None:
        """Samples stopped at `time`. Afterwards, call `link_alive` and add every signal again."""
        self._in_window(time)
        key = Kind.LINK_LOST, 0
        self._timeline.add(max(time, self._timeline.horizon), key, Event(fault=reason))

    def link_alive(self, time: float) -> None:
        """The source works at `time`, so a signal that has sent nothing is unchanged."""
        if self._in_window(time):
            self._timeline.add(time, (Kind.LINK_ALIVE, 0), Event())

    def estimate(self, time: float) -> dict[str, Estimate]:
        """Each output and named state at `time`, from the samples up to and at that time."""
        if not self._in_window(time):
            raise ValueError(f"time {time} is more than rewind_window before an earlier estimate")
        return self._judge.estimates(self._timeline.at(time), time)

    def _add(self, signal: str, time: float, event: Event) -> None:
        in_window = self._in_window(time)
        index = self._inputs.get(signal)
        if index is not None:
            newest = time >= self._newest_input[signal]
            if newest:
                self._newest_input[signal] = time
            # However late it is, an input's newest value is the one that drives the plant now.
            if in_window or newest:
                self._add_input(index, time if in_window else self._timeline.horizon, event)
        elif in_window:
            self._timeline.add(time, (Kind.READING, self._outputs[signal]), event)
            if not event.fault:
                return  # its outcome is known only once it has been weighed
        if self.on_sample is not None:
            usable = Outcome.BAD if event.fault else Outcome.ACCEPTED
            outcome = usable if in_window else Outcome.TOO_LATE
            self.on_sample(Report(signal, time, event.value, outcome, math.nan))

    def _add_input(self, index: int, time: float, event: Event) -> None:
        dead_time = self.plant.model.dead_times[index]
        if dead_time or event.fault:
            self._timeline.add(time, (Kind.INPUT_SEEN, index), event)
        if not event.fault:
            self._timeline.add(time + dead_time, (Kind.INPUT_ACTS, index), event)

    def _in_window(self, time: float) -> bool:
        if not math.isfinite(time):
            raise ValueError(f"time must be a finite number of seconds, not {time}")
        return time >= self._timeline.horizon

    def _refuse(self, signal: str) -> NoReturn:
        raise ValueError(f"unknown signal {signal!r}: the signals are {', '.join(self._signals)}")

    def _report(self, report: Report) -> None:
        if self.on_sample is not None:
            self.on_sample(report)
