"""Reopens a curve that the plant has crept away from.

The knots drift slowly, and the gate notices only jumps. Between the two, wear would pass for a
disturbance that never decays.
"""

import math
from typing import NamedTuple

_LEAST = 0.025  # of the range
_UNUSUAL = 2.5  # of the disturbance's usual deviations
_USUAL_OVER = 60  # disturbance times


class Wear(NamedTuple):
    """In ranges of the output."""

    time: float
    usual_variance: float
    departure: float = 0.0
    """The recent mean of what the curve does not explain."""

    def after(self, time: float, unexplained: float, variance: float, memory: float) -> "Wear":
        # However long the gap, one reading is not a trend.
        elapsed = min((time - self.time) / memory, 0.25)
        return Wear(
            time,
            self.usual_variance + (variance - self.usual_variance) * elapsed / _USUAL_OVER,
            self.departure + (unexplained - self.departure) * elapsed,
        )

    @property
    def is_plain(self) -> bool:
        return abs(self.departure) > max(_LEAST, _UNUSUAL * math.sqrt(self.usual_variance))
