"""Puts a PLC's timestamps on our own clock, however wrong the PLC's is.

A sample's lag is its arrival less its stamp: the clocks' offset plus a delay that is never
negative. So the least recent lag is the best estimate of the offset.
"""

import math
from collections import deque
from collections.abc import Hashable
from datetime import datetime

_MEMORY = 120.0  # seconds: long enough to hold a prompt sample, short enough to follow drift
_SYNCHRONISED = 0.15  # a least lag below this is delay between clocks that agree
_JUMP = 1.0
_AGREEMENT = 0.5
_CONFIRMING_SAMPLES, _CONFIRMING_SECONDS = 3, 1.0
LONGEST_TRUSTED_LEAP = 30.0


def seconds_of(value: object) -> float | None:
    """A DateTime as seconds since 1970. Its first and last years stand for "no time"."""
    return value.timestamp() if isinstance(value, datetime) and 1601 < value.year < 9999 else None


class SourceClock:
    def __init__(self) -> None:
        self._least: deque[tuple[float, float]] = deque()  # (arrival, lag), lags rising
        self._usual: dict[Hashable, float] = {}
        self._suspects: list[tuple[float, float]] = []

    def forget(self) -> None:
        self._least.clear()
        self._usual.clear()
        self._suspects.clear()

    def observe(self, tag: Hashable, stamp: float, arrival: float) -> None:
        lag = arrival - stamp
        least = self._least[0][1] if self._least else lag
        # One tag may always be late, as an analyser is. A jump makes a tag later than usual.
        behind = lag > max(self._usual.get(tag, least), least) + _JUMP
        if behind or lag < least - LONGEST_TRUSTED_LEAP:
            self._suspect(arrival, lag)
            if tag in self._usual or not behind:
                return
        else:
            self._suspects.clear()
        self._usual[tag] = min(self._usual.get(tag, math.inf), lag)
        if behind:
            return
        while self._least and self._least[-1][1] >= lag:
            self._least.pop()
        self._least.append((arrival, lag))
        while self._least[0][0] < arrival - _MEMORY:
            self._least.popleft()

    def place(self, stamp: float, arrival: float, utc_at_zero: float) -> float:
        """When a sample was taken, on our clock. `utc_at_zero` is UTC when our clock read zero."""
        offset = self.offset(utc_at_zero)
        return arrival if offset is None else min(stamp - offset - utc_at_zero, arrival)

    def offset(self, utc_at_zero: float) -> float | None:
        """How far the source's clock is ahead of UTC, in seconds. None before any sample."""
        if not self._least:
            return None
        delay = self._least[0][1] + utc_at_zero
        return 0.0 if 0 <= delay <= _SYNCHRONISED else -delay

    def _suspect(self, arrival: float, lag: float) -> None:
        """Samples that agree on a new lag, with none at the old one between them, mean a jump."""
        if self._suspects and abs(lag - self._suspects[0][1]) > _AGREEMENT:
            self._suspects.clear()
        self._suspects.append((arrival, lag))
        lasted = arrival - self._suspects[0][0]
        if len(self._suspects) >= _CONFIRMING_SAMPLES and lasted >= _CONFIRMING_SECONDS:
            new_lag = min(lag for _, lag in self._suspects)
            self.forget()
            self._least.append((arrival, new_lag))
