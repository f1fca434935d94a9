"""What is known about a sensor's inputs, and about the link that brings them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

_NOTICEABLE_MOVE = 0.005  # of the range; less is a position transmitter's noise


class Trouble(NamedTuple):
    reason: str
    since: float


@dataclass(slots=True)
class Drives:
    spans: Sequence[float]
    dead_times: Sequence[float]
    values: list[float]
    """As they act on the plant, after their dead times. NaN until first seen."""
    rested_at: list[float]
    unseen: dict[int, float]
    """The inputs that may be driving the plant with values we missed, and until when."""
    faults: dict[int, Trouble]
    link: Trouble | None = None
    pending: tuple[tuple[float, int, float], ...] = ()
    """Values still inside their dead time: when each will act, on which input."""
    blind_since: float = math.inf
    moved_at: float = -math.inf
    disabled: str = ""
    """Why the plant is not running as modelled."""

    @classmethod
    def unknown(cls, spans: Sequence[float], dead_times: Sequence[float]) -> Self:
        unseen = dict.fromkeys(range(len(spans)), math.inf)
        return cls(spans, dead_times, [math.nan] * len(spans), [math.nan] * len(spans), unseen, {})

    def copy(self) -> "Drives":
        return Drives(
            self.spans,
            self.dead_times,
            self.values.copy(),
            self.rested_at.copy(),
            self.unseen.copy(),
            self.faults.copy(),
            self.link,
            self.pending,
            self.blind_since,
            self.moved_at,
            self.disabled,
        )

    def see(self, time: float, index: int, value: float) -> None:
        """An input has a usable value, which will act after its dead time."""
        if self.dead_times[index]:
            acts = time + self.dead_times[index], index, value
            self.pending = (*(change for change in self.pending if change[0] > time), acts)
        if self.unseen.get(index) == math.inf:
            self.unseen[index] = time + self.dead_times[index]
            self.faults.pop(index, None)
            self.blind_since = min(self.blind_since, time)
            if math.isnan(self.values[index]):
                self.values[index] = self.rested_at[index] = value

    def move(self, time: float, index: int, value: float) -> float:
        """Apply an input's value. Returns how far it moved, in ranges."""
        span = self.spans[index]
        travel = abs(value - self.values[index]) / span
        self.values[index] = value
        if abs(value - self.rested_at[index]) > _NOTICEABLE_MOVE * span:
            self.rested_at[index], self.moved_at = value, time
        return travel

    def fail(self, time: float, index: int, reason: str) -> None:
        earlier = self.faults.get(index)
        self.faults[index] = Trouble(reason, earlier.since if earlier else time)
        self.unseen[index] = math.inf
        self.blind_since = min(self.blind_since, time)

    def lose_link(self, time: float, reason: str) -> None:
        self.link = Trouble(reason, self.link.since if self.link else time)
        self.unseen = dict.fromkeys(range(len(self.values)), math.inf)
        self.blind_since = min(self.blind_since, time)

    def differ_from(self, earlier: Sequence[float]) -> bool:
        return any(
            abs(now - then) > _NOTICEABLE_MOVE * span
            for now, then, span in zip(self.values, earlier, self.spans, strict=True)
        )
