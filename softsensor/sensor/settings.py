"""What a user says about a sensor's signals and limits."""

from typing import Annotated, Literal

from pydantic import Field, Strict

from softsensor.filters.choice import FilterName
from softsensor.filters.mhe import DEFAULT_HORIZON
from softsensor.models.signals import (
    Flag,
    Measured,
    NonNegative,
    Number,
    Positive,
    Settings,
    Signal,
    Variable,
)

LONG_REWIND = 86400.0
_SLOW_INTERVAL = 60.0


class Input(Signal):
    """A signal that drives the plant, such as a valve's position. It holds its last value."""


class State(Variable):
    """A signal that the sensor estimates."""

    max_std: Positive | None = Field(
        default=None,
        description="Above this standard deviation the estimate is Uncertain. "
        "By default 5 % of the range.",
    )


class Output(State, Measured):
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
    delay: NonNegative = Field(
        default=0.0, description="Seconds by which a reading is older than its timestamp."
    )
    measured: Flag = Field(
        default=True, description="False for an output with no instrument, and so no tag or column."
    )
    forecast: Positive | None = Field(
        default=None,
        description="Also publish `NAME.Forecast`: the output this many seconds ahead, "
        "with the inputs held.",
    )
    cutoff: NonNegative | None = Field(
        default=None, description="Low-flow cut-off: an estimate below it is published as zero."
    )
    lab: Flag = Field(
        default=False,
        description="True for an output that only lab samples measure. It needs no tag: "
        "they are posted to the REST API.",
    )
    max_drift: Positive | None = Field(
        default=None,
        description="How far the learned curve may be from the commissioned one. "
        "By default 5 % of the range.",
    )

    @property
    def dated(self) -> bool:
        """Each reading comes with the time that it was drawn, so each is new."""
        return self.lab

    @property
    def slow(self) -> bool:
        return self.dated or (self.interval or 0) >= _SLOW_INTERVAL


class Options(Settings):
    """The choices that concern a whole sensor."""

    filter: FilterName | None = Field(
        default=None,
        description="`kalman`, `ekf`, `ukf`, `cekf`, `cekfs` or `mhe`. By default `kalman` for a "
        "linear model and `cekfs` for a nonlinear one.",
    )
    horizon: Annotated[int, Strict(), Field(ge=0, le=50)] = Field(
        default=DEFAULT_HORIZON,
        description="`cekfs` and `mhe` use this many measurements plus one.",
    )
    initial: dict[str, Number] = Field(
        default_factory=dict,
        description="The first guess, by state. A nonlinear model's default is mid-range.",
    )
    rewind_window: Positive = Field(
        default=60.0,
        description="Seconds that a sample may be late. Older ones are dropped. The default is a "
        "day for a slow sensor: one with `lab`, `time_tag`, an `interval` of a minute or more, or "
        "a `period` of 5 s or more.",
    )
    bad_after: NonNegative = Field(
        default=10.0,
        description="Seconds that a lost link or a bad input gives Uncertain, before it gives Bad.",
    )

    @property
    def slow(self) -> bool:
        return False
