"""All that is fixed about a sensor: its model, filter and signals."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from softsensor.filters import Belief, Filter, KalmanFilter, Measurement
from softsensor.filters.readout import Readout
from softsensor.models.description import ModelDescription
from softsensor.models.model import Model
from softsensor.sensor.settings import Input, Options, Output, State


@dataclass(frozen=True)
class Plant:
    model: Model
    filter: Filter
    readout: Readout
    inputs: Mapping[str, Input]
    outputs: Mapping[str, Output]
    states: Mapping[str, State | None]
    """The model's named states, with None for one whose range is not known."""
    options: Options

    @classmethod
    def build(
        cls,
        description: ModelDescription,
        inputs: Mapping[str, Input],
        outputs: Mapping[str, Output],
        states: Mapping[str, State],
        options: Options,
    ) -> Self:
        problems = [*mismatches(description, [*inputs], [*outputs], [*states])]
        if problems:
            raise ValueError("; ".join(f"{'.'.join(key)}: {cause}" for key, cause in problems))
        model = description.build(inputs, outputs)
        named = {name: states.get(name) for name in description.state_names}
        return cls(
            model, KalmanFilter(model), Readout(model), dict(inputs), dict(outputs), named, options
        )

    @property
    def signals(self) -> dict[str, State | None]:
        """All that is estimated: the outputs, then the named states."""
        return {**self.outputs, **self.states}

    def response_after(self, seconds: float) -> float:
        """Roughly how much of a step of the inputs shows in the outputs by then, from 0 to 1."""
        time_constant = self.model.settling_time / 4
        if self.model.has_feedthrough or seconds >= time_constant:
            return 1.0 if seconds > 0 else 0.0
        return seconds / time_constant

    def corrected(self, belief: Belief, readings: Mapping[int, tuple[float, float]]) -> Belief:
        """The belief after some outputs' readings, each a value and its variance."""
        pairs = [readings.get(output, (math.nan, 1.0)) for output in range(len(self.outputs))]
        return self.filter.correct(belief, Measurement(*zip(*pairs, strict=True)))


def mismatches(
    description: ModelDescription,
    inputs: Sequence[str],
    outputs: Sequence[str],
    states: Sequence[str],
) -> Iterator[tuple[tuple[str, ...], str]]:
    """Every reason why the signals and the model do not fit: the key at fault, and the cause."""
    for cause in description.mismatches(inputs, outputs):
        yield ("model",), cause
    if not inputs or not outputs:
        yield ("inputs" if not inputs else "outputs",), "at least one is needed"
    names = [*inputs, *outputs, *description.state_names]
    for name in dict.fromkeys(name for name in names if names.count(name) > 1):
        yield ("model",), f'two signals are named "{name}"'
    for name in states:
        if name not in description.state_names:
            yield ("states", name), "the model names no such state"
