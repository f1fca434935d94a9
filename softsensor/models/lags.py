"""First- and second-order plants: a static curve, then a lag of unit gain."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from softsensor.models.description import ModelDescription, Signals
from softsensor.models.kernel import Array
from softsensor.models.linear import Drive, LinearModel, LinearSystem
from softsensor.models.model import Model
from softsensor.models.signals import Flag, NonNegative, Number, Positive


class _Lag(ModelDescription):
    gain: Number = Field(description="Output units per input unit. It can be negative.")
    offset: Number = Field(default=0.0, description="The output at zero input.")
    dead_time: NonNegative = Field(default=0.0, description="Seconds before the input acts.")
    learn: Flag = Field(default=True, description="Learn the static curve from the measurements.")

    @abstractmethod
    def _dynamics(self) -> tuple[Array, Array]:
        """A and B of the lag, whose first state is its output."""

    def _shape_mismatches(
        self, inputs: list[str], outputs: list[str], states: list[str]
    ) -> Iterator[str]:
        for kind, names in (("input", inputs), ("output", outputs)):
            if len(names) != 1:
                yield f'takes one {kind}, not {len(names)}. For several, use "state_space"'

    def _build(self, signals: Signals) -> Model:
        inputs, outputs = signals.inputs, signals.outputs
        (signal,), (output,) = inputs.values(), outputs.values()
        a, b = self._dynamics()
        system = LinearSystem(
            a,
            b,
            c=np.eye(1, len(a)),
            d=np.zeros((1, 1)),
            offset=np.array([self.offset]),
            state_scales=np.full(len(a), output.span),
        )
        drive = Drive(signal, self.gain, output.span, self.dead_time, self.learn)
        return LinearModel(system, [drive], signals, disturb_outputs=False)


class FirstOrder(_Lag):
    """gain / (time_constant s + 1)"""

    type: Literal["first_order"] = "first_order"
    time_constant: Positive = Field(description="Seconds to 63 % of a step.")

    def _dynamics(self) -> tuple[Array, Array]:
        rate = 1 / self.time_constant
        return np.array([[-rate]]), np.array([[rate]])


class SecondOrder(_Lag):
    """gain ω² / (s² + 2 damping ω s + ω²)"""

    type: Literal["second_order"] = "second_order"
    natural_frequency: Positive = Field(description="ω, in rad/s.")
    damping: Positive = Field(description="The damping ratio; below 1 the output overshoots.")

    def _dynamics(self) -> tuple[Array, Array]:
        # The second state is the rate over ω, so that both have the output's unit and size.
        omega = self.natural_frequency
        return omega * np.array([[0, 1], [-1, -2 * self.damping]]), np.array([[0], [omega]])
