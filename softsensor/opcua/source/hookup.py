"""What joins one sensor to a source."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol


class Intake(Protocol):
    """The side of a sensor that takes samples."""

    def add(self, signal: str, time: float, value: object) -> None: ...
    def add_bad(self, signal: str, time: float, reason: str) -> None: ...
    def add_count(self, output: str, time: float, count: float) -> None: ...
    def set_enabled(self, time: float, enabled: bool, reason: str = "") -> None: ...
    def link_lost(self, time: float, reason: str) -> None: ...
    def link_alive(self, time: float) -> None: ...


Take = Callable[[float, object, str], None]
"""Takes a tag's time, its value, and why that cannot be used, if so."""


class Feed(NamedTuple):
    """One use of a tag by a sensor."""

    tag: str
    take: Take
    holds: bool = False
    """Its newest update is its present value, as an input's is. A reading can be a late one."""
    wants_restamps: bool = False


@dataclass(eq=False)
class Hookup:
    """All that a source does for one sensor."""

    sensor: Intake
    feeds: list[Feed] = field(default_factory=list)
