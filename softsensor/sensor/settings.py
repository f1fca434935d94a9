"""What a user says about a sensor's signals and limits."""

from typing import Literal

from pydantic import Field

from softsensor.models.signals import NonNegative, Positive, Settings, Signal


class Input(Signal):
    """A signal that drives the plant, such as a valve's position. It holds its last value."""


class State(Signal):
    """A signal that the sensor estimates."""

    max_std: Positive | None = Field(
        default=None,
        description="Above this standard deviation the estimate is Uncertain. "
        "By default 5 % of the range.",
    )


class Output(State):
    """A signal that the sensor estimates and an instrument measures."""

    noise: Positive | None = Field(
        default=None, description="The readings' standard deviation. Learned if left out."
    )
    interval: Positive | None = Field(
        default=None, description="Seconds between the instrument's readings. Learned if left out."
    )
    fresh: Literal["change", "timestamp", "counter"] = Field(
        default="change",
        description="What marks a new reading: `change`, `timestamp` or `counter`.",
    )
    cutoff: NonNegative | None = Field(
        default=None, description="Low-flow cut-off: an estimate below it is published as zero."
    )


class Options(Settings):
    """The choices that concern a whole sensor."""

    filter: Literal["kalman"] = Field(default="kalman", description="The estimator.")
    rewind_window: Positive = Field(
        default=60.0, description="Seconds that a sample may be late. Older ones are dropped."
    )
    bad_after: NonNegative = Field(
        default=10.0,
        description="Seconds that a lost link or a bad input gives Uncertain, before it gives Bad.",
    )
