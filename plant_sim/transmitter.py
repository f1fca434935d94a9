"""What can happen to a reading between the instrument and its tag."""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Faults:
    delay: float = 0.0
    jitter: float = 0.0
    """A further random delay of up to this many seconds, which can reorder readings."""
    loss: float = 0.0
    restamp: bool = False
    """Write the held value again on every scan, with the scan's time."""


class Update(NamedTuple):
    stamp: float
    value: float


class Transmitter:
    def __init__(self, faults: Faults, seed: int, interval: int) -> None:
        self.held: float | None = None
        self._faults = faults
        self._random = np.random.default_rng([seed, interval])
        self._under_way: list[tuple[float, Update]] = []

    def scan(self, time: float, reading: float | None) -> list[Update]:
        """Take this scan's reading, if there is one, and give what is written to the tag now."""
        faults = self._faults
        if reading is not None and self._random.random() >= faults.loss:
            arrival = time + faults.delay + self._random.uniform(0, faults.jitter)
            heapq.heappush(self._under_way, (arrival, Update(time, reading)))
        updates = []
        while self._under_way and self._under_way[0][0] <= time + 1e-9:
            updates.append(heapq.heappop(self._under_way)[1])
            self.held = updates[-1].value
        if faults.restamp and self.held is not None:
            return [Update(time, self.held)]
        return updates
