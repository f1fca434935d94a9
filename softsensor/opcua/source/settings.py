"""What a config says about a source and its tags. Free of asyncua, which is slow to import."""

from typing import Annotated

from pydantic import AfterValidator, Field, Strict

from softsensor.models.signals import Flag, Number, Range, Settings
from softsensor.opcua.security.settings import Access
from softsensor.opcua.tags import Tag


def _tag(text: str) -> str:
    Tag.parse(text)
    return text


def _two_points(ends: tuple[float, ...]) -> tuple[float, ...]:
    if len(ends) != 2 or abs(ends[1] - ends[0]) < 1e-30:
        raise ValueError("must be two different numbers")
    return ends


TagText = Annotated[str, AfterValidator(_tag)]
_Ends = Annotated[tuple[Number, ...], AfterValidator(_two_points)]


class SourceConfig(Access):
    publishing_interval: Annotated[float, Strict(), Field(ge=0.001, le=60)] = Field(
        default=0.05, description="Seconds between the updates asked of the server."
    )


class Scale(Settings):
    """The straight line through two of a tag's numbers and the values that they stand for."""

    raw: _Ends = Field(description="Two of the tag's numbers.")
    value: _Ends = Field(description="What they stand for, in the signal's unit.")

    def to_value(self, raw: float) -> float:
        return _along(raw, self.raw, self.value)

    def to_raw(self, value: float) -> float:
        return _along(value, self.value, self.raw)


def _along(x: float, xs: tuple[float, ...], ys: tuple[float, ...]) -> float:
    return ys[0] + (x - xs[0]) * (ys[1] - ys[0]) / (xs[1] - xs[0])


UNSCALED = Scale(raw=(0.0, 1.0), value=(0.0, 1.0))


class WriteConfig(Settings):
    tag: TagText = Field(description="The PLC's tag that takes the estimate.")
    heartbeat_tag: TagText = Field(
        description="A tag that changes after each estimate that was written, and only then."
    )
    quality_tag: TagText | None = Field(
        default=None,
        description="A tag for the quality: 192 Good, 64 Uncertain, 0 Bad. A Boolean is true for "
        "Good.",
    )
    limits: Range | None = Field(
        default=None,
        description="`[low, high]`: nothing outside is written. By default the signal's range.",
    )
    scale: Scale = Field(default=UNSCALED, description="For a tag in raw counts, as an input's.")
    uncertain: Flag = Field(default=False, description="Write Uncertain estimates too.")

    @property
    def by_key(self) -> dict[str, str]:
        tags = {"tag": self.tag, "heartbeat_tag": self.heartbeat_tag}
        return tags | {"quality_tag": self.quality_tag} if self.quality_tag else tags
