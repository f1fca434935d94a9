"""Turns what a sensor believes into what it publishes: a value, a deviation and a status."""

import math

from softsensor.filters.readout import Expected
from softsensor.sensor.channel import Channel
from softsensor.sensor.estimate import Estimate, Status
from softsensor.sensor.plant import Plant
from softsensor.sensor.settings import State
from softsensor.sensor.tracker import Tracker, is_sound

BAND = 1.96
"""The 95 % band, in standard deviations."""
# As fractions of the range.
_DEFAULT_MAX_STD = 0.05
_BLIND_STD = 0.25
_INPUT_OVERRANGE = 0.1
_SHUT_SNAP = 0.01

Judgement = tuple[Status, str]
_GOOD: Judgement = (Status.GOOD, "")


class Judge:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._signals = plant.signals
        self._input_limits = [
            (name, low - _INPUT_OVERRANGE * signal.span, high + _INPUT_OVERRANGE * signal.span)
            for name, signal in plant.inputs.items()
            for low, high in [signal.range]
        ]

    def estimates(self, tracker: Tracker, time: float) -> dict[str, Estimate]:
        channels = tracker.channels
        belief = tracker.predicted(time)
        if belief is None or not tracker.measured:
            return self._without_values(tracker, time, (Status.WAITING, self._waiting_for(tracker)))
        shared = self._judge_inputs(tracker, time)
        if shared[0] in (Status.LINK_LOST, Status.INPUT_FAILED):
            return self._without_values(tracker, time, shared)
        expected = self._plant.readout(belief)
        if not is_sound(expected):
            reason = "the filter failed numerically, and restarts at the next measurement"
            return self._without_values(tracker, time, (Status.NUMERICAL_FAILURE, reason))

        estimates = {}
        for (name, signal), channel, prediction in zip(
            self._signals.items(), self._channels_of_signals(channels), expected, strict=True
        ):
            value, std = self._value_and_std(tracker, time, signal, channel, prediction)
            judgement = shared
            if judgement is _GOOD and signal is not None:
                judgement = _judge_value(name, signal, value, std)
            if judgement[0] in (Status.GOOD, Status.SUB_NORMAL) and shared is _GOOD:
                doubt = channel.doubt(time) if channel else _doubt_about_states(channels, time)
                judgement = (Status.SUB_NORMAL, doubt) if doubt else judgement
            estimates[name] = Estimate(value, std, *judgement, _age(channel, channels, time))
        return estimates

    def _channels_of_signals(self, channels: list[Channel]) -> list[Channel | None]:
        return [*channels, *[None] * len(self._plant.states)]

    def _value_and_std(
        self,
        tracker: Tracker,
        time: float,
        signal: State | None,
        channel: Channel | None,
        prediction: Expected,
    ) -> tuple[float, float]:
        value, variance, motion = prediction
        dynamics = max(c.noise.dynamics.value for c in ([channel] if channel else tracker.channels))
        variance += dynamics * motion * motion
        drives = tracker.drives
        if drives.unseen and signal is not None:
            exposure = self._plant.response_after(time - drives.blind_since)
            variance += (_BLIND_STD * signal.span * exposure) ** 2
        std = math.sqrt(variance)
        if channel is not None:
            cutoff = channel.output.cutoff
            shut = channel.shut_at_inputs and not drives.differ_from(channel.shut_at_inputs)
            if shut and value < min(BAND * std, _SHUT_SNAP * channel.output.span):
                value = 0.0
            if cutoff is not None and value < cutoff:
                value = 0.0
        return value, std

    def _judge_inputs(self, tracker: Tracker, time: float) -> Judgement:
        drives, patience = tracker.drives, self._plant.options.bad_after
        if drives.link:
            lasting = time - drives.link.since > patience
            return Status.LINK_LOST if lasting else Status.LINK_INTERRUPTED, drives.link.reason
        if drives.faults:
            fault = min(drives.faults.values(), key=lambda trouble: trouble.since)
            lasting = time - fault.since > patience
            return Status.INPUT_FAILED if lasting else Status.INPUT_INTERRUPTED, fault.reason
        if drives.unseen:
            name = self._input_limits[min(drives.unseen)][0]
            return Status.SUB_NORMAL, f"{name}: the value that is acting on the plant was not seen"
        for (name, low, high), value in zip(self._input_limits, drives.values, strict=True):
            if not low <= value <= high:
                return Status.SUB_NORMAL, f"{name}: the input is outside its range"
        return _GOOD

    def _waiting_for(self, tracker: Tracker) -> str:
        drives = tracker.drives
        if drives.link:
            return drives.link.reason
        faults = [trouble.reason for trouble in drives.faults.values()]
        faults += [channel.fault for channel in tracker.channels if channel.fault]
        names = [
            name
            for name, value in zip(self._plant.inputs, drives.values, strict=True)
            if math.isnan(value)
        ]
        return "; ".join(faults) or f"waiting for {', '.join(names or self._plant.outputs)}"

    def _without_values(
        self, tracker: Tracker, time: float, judgement: Judgement
    ) -> dict[str, Estimate]:
        channels = tracker.channels
        return {
            name: Estimate(math.nan, math.nan, *judgement, _age(channel, channels, time))
            for name, channel in zip(
                self._signals, self._channels_of_signals(channels), strict=True
            )
        }


def _judge_value(name: str, signal: State, value: float, std: float) -> Judgement:
    low, high = signal.range
    if not low - BAND * std <= value <= high + BAND * std:
        return Status.OUT_OF_RANGE, f"{name}: the estimate is outside its range"
    if std > (signal.max_std or _DEFAULT_MAX_STD * (high - low)):
        return Status.SUB_NORMAL, f"{name}: the standard deviation is over its limit"
    return _GOOD


def _doubt_about_states(channels: list[Channel], time: float) -> str:
    """A state is in doubt while any reading is disputed, or while no instrument works."""
    doubts = [channel.doubt(time) for channel in channels]
    disputed = [
        doubt for doubt, channel in zip(doubts, channels, strict=True) if channel.rejections
    ]
    return disputed[0] if disputed else doubts[0] if all(doubts) else ""


def _age(channel: Channel | None, channels: list[Channel], time: float) -> float:
    age = time - (channel.accepted_at if channel else max(c.accepted_at for c in channels))
    return age if age < math.inf else math.nan
