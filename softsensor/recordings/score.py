"""How an estimate compares with holding the last reading."""

import math
from dataclasses import dataclass


@dataclass
class Score:
    against: str
    """What the errors are measured from, in words."""
    count: int = 0
    unscored: int = 0
    """Points at which there was no estimate, or no reading to hold."""
    _estimate_squares: float = 0.0
    _holding_squares: float = 0.0

    def add(self, estimate_error: float, holding_error: float) -> None:
        if math.isnan(estimate_error + holding_error):
            self.unscored += 1
        else:
            self.count += 1
            self._estimate_squares += estimate_error * estimate_error
            self._holding_squares += holding_error * holding_error

    @property
    def rmse(self) -> float:
        return math.sqrt(self._estimate_squares / self.count) if self.count else math.nan

    @property
    def holding_rmse(self) -> float:
        return math.sqrt(self._holding_squares / self.count) if self.count else math.nan

    @property
    def gain(self) -> float:
        """How many times smaller the estimate's error is."""
        return self.holding_rmse / self.rmse if self.rmse else math.nan
