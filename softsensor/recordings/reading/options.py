"""What a user can say about a file that does not say it itself."""

import math
from dataclasses import dataclass
from typing import Literal

from softsensor.errors import InputError

DecimalMark = Literal["point", "comma"]
TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]


@dataclass(frozen=True)
class ReadOptions:
    """`None` leaves the matter to the file."""

    day_first: bool | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    time_zone: str | None = None
    period: float | None = None
    time_column: str | None = None
    time_unit: TimeUnit | None = None
    good_quality: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.period is None:
            return
        if math.isnan(self.period) or not 1e-6 <= self.period <= 1e6:
            raise InputError(f"--period takes 0.000001 to 1000000 seconds, and got {self.period:g}")
        if self.time_column:
            raise InputError("--period takes the place of a time column. Drop it or --time-column")
