"""A bounded record of recent rows of numbers."""

from collections.abc import Sequence

import numpy as np

from softsensor.models.kernel import Array


class History:
    """A ring of rows whose first number is their time."""

    def __init__(self, capacity: int, width: int) -> None:
        self._rows = np.zeros((capacity, width))
        self._written = 0

    def append(self, row: Sequence[float]) -> None:
        self._rows[self._written % len(self._rows)] = row
        self._written += 1

    def since(self, time: float) -> Array:
        """The rows at or after `time`, oldest first."""
        rows = self._rows[: self._written]
        recent = rows[rows[:, 0] >= time]
        return recent[np.argsort(recent[:, 0], kind="stable")]
