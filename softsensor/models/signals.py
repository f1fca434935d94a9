"""Named signals, and the strict base class of everything that a user configures."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, Strict

# Strict, so that `gain = true` or `gain = "20,8"` is an error and not a guess.
Number = Annotated[float, Strict(), Field(allow_inf_nan=False, ge=-1e30, le=1e30)]
NonNegative = Annotated[float, Strict(), Field(allow_inf_nan=False, ge=0, le=1e30)]
Flag = Annotated[bool, Strict()]


def _not_vanishing(value: float) -> float:
    if value < 1e-30:  # its square, or its inverse, would leave the floats
        raise ValueError("is too small to compute with")
    return value


def _low_then_high(ends: tuple[float, ...]) -> tuple[float, ...]:
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise ValueError("must be [low, high], with low below high")
    _not_vanishing(ends[1] - ends[0])
    return ends


Positive = Annotated[
    float, Strict(), Field(allow_inf_nan=False, gt=0, le=1e30), AfterValidator(_not_vanishing)
]
Range = Annotated[tuple[Number, ...], AfterValidator(_low_then_high)]


class Settings(BaseModel):
    """Immutable settings that refuse unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Signal(Settings):
    """A quantity with a known range, which scales every default."""

    range: Range = Field(description="`[low, high]`, in the signal's own unit.")
    unit: str = Field(default="", description="The engineering unit, such as `l/h`.")

    @property
    def span(self) -> float:
        return self.range[1] - self.range[0]

    def is_plausible(self, value: float) -> bool:
        """False for NaN, and for the numbers like 1e20 that historians write for "no value"."""
        low, high = self.range
        margin = 10 * (high - low)
        return low - margin <= value <= high + margin
