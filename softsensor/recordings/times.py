"""A recording's time column: read as seconds from its first row, written back in the same form."""

import math
import re
from datetime import datetime, timedelta
from typing import Protocol

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def number(text: str) -> float:
    """A plain finite number, else NaN. `float` alone would also take "1_0" and "infinity"."""
    value = float(text) if _NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


class TimeForm(Protocol):
    def read(self, text: str) -> float:
        """Seconds since the first row, to the microsecond. Raises `ValueError` with the cause."""

    def write(self, seconds: float) -> str: ...


def form_of(first: str) -> TimeForm:
    return _IsoTimes(first) if math.isnan(number(first)) else _Seconds(first)


class _Seconds:
    def __init__(self, first: str) -> None:
        self._origin = number(first)

    def read(self, text: str) -> float:
        seconds = number(text)
        if math.isnan(seconds):
            raise ValueError(f'the time "{text}" is not a number of seconds, as the first is')
        return round(seconds - self._origin, 6)

    def write(self, seconds: float) -> str:
        return f"{self._origin + seconds:.6f}".rstrip("0").rstrip(".")


class _IsoTimes:
    def __init__(self, first: str) -> None:
        self._origin = _parse(first)
        self._separator = " " if " " in first else "T"
        self._zulu = first.endswith("Z")

    def read(self, text: str) -> float:
        time = _parse(text)
        if (time.tzinfo is None) != (self._origin.tzinfo is None):
            raise ValueError(f'of "{text}" and the first time, only one has a time zone')
        return (time - self._origin).total_seconds()

    def write(self, seconds: float) -> str:
        time = self._origin + timedelta(seconds=seconds)
        # Always with a fraction: spreadsheets and pandas take the form from the first row.
        text = time.isoformat(
            self._separator, "microseconds" if time.microsecond % 1000 else "milliseconds"
        )
        return text.replace("+00:00", "Z") if self._zulu else text


def _parse(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(
            f'the time "{text}" is neither seconds nor ISO 8601, such as 2026-03-04T12:00:00'
        ) from None
