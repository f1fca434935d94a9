"""Reads times that are written out: dates, times of day, or both."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from softsensor.recordings.reading.context import Context, quoted
from softsensor.recordings.reading.dates import read_dates
from softsensor.recordings.reading.recording import SECOND, Integers, TimeForm
from softsensor.recordings.reading.shapes import CLOCK, STAMP, iso_time, shape

DAY = 86_400 * SECOND
_SLICE = 50_000  # rows taken apart at once, which bounds the memory
_HOURS_AHEAD = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_FULL_ISO = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-5][0-9](?:\.[0-9]+)?"


class Times(NamedTuple):
    """Microseconds: since 1970 for a calendar, in UTC where the form has an offset."""

    values: Integers
    form: TimeForm


def read_stamps(
    context: Context, cells: pl.Series, lines: pl.Series, known_days: Mapping[int, float]
) -> Times:
    first = cells[0]
    if shape(first) == "clock":
        return _times_of_day(context, cells, lines)
    separator = " " if re.match(r"\d{4}-?\d\d-?\d\d ", first) else "T"
    if (iso := _plain_iso(cells, separator)) is not None:
        return iso

    pieces = (_parts(_spelt_out(cells.slice(at, _SLICE))) for at in range(0, len(cells), _SLICE))
    parts = pl.concat(pieces).with_columns(line=lines)
    zones = {zone: _offset(zone) for zone in parts["zone"].drop_nulls().unique()}
    offsets = parts["zone"].cast(pl.String).replace_strict(zones, default=None).cast(pl.Int64)
    zoned = parts["zone"].is_not_null()
    wrong = parts["date"].is_null() | (parts["time"].fill_null(2 * DAY) > DAY)
    if (wrong := wrong | (zoned & offsets.is_null())).any():
        raise _not_a_time(context, cells, lines, wrong.arg_true()[0])
    if (odd := zoned != zoned[0]).any():
        at = odd.arg_true()[0]
        raise context.error(
            lines[at],
            f"of {quoted(cells[at])} and the first time, only one has a time zone. Mend the row",
        )
    first_lines = dict(parts.group_by("date", maintain_order=True).agg(pl.first("line")).rows())
    days = read_dates(context, first_lines, known_days)
    midnights = parts["date"].cast(pl.String).replace_strict(days, return_dtype=pl.Int64) * DAY
    values = midnights + parts["time"] - offsets.fill_null(0) * SECOND
    return Times(values.to_numpy(), TimeForm(True, separator, offsets[0], first.endswith("Z")))


def _plain_iso(cells: pl.Series, separator: str) -> Times | None:
    """The clean form needs no taking apart, and is read several times faster."""
    if (first := iso_time(cells[0])) is None:
        return None
    offset = first.utcoffset()
    ending, code = ("$", "") if offset is None else ("(?:Z|[+-][0-9]{2}:[0-9]{2})$", "%#z")
    if not cells.str.contains(_FULL_ISO + ending).all():
        return None
    pattern = f"%Y-%m-%d{separator}%H:%M:%S%.f{code}"
    times = cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    if times.has_nulls():
        return None
    seconds = None if offset is None else int(offset.total_seconds())
    form = TimeForm(True, separator, seconds, cells[0].endswith("Z"))
    return Times(times.dt.epoch("us").to_numpy(), form)


def _spelt_out(cells: pl.Series) -> pl.Series:
    """Rewrites 20260304120000 and ISO 8601's rarer forms in the usual one."""
    rare = ~cells.str.contains(STAMP)
    if not rare.any():
        return cells
    texts = [re.sub(r"^(\d{8})(\d{6})$", r"\1T\2", cell) for cell in cells.filter(rare)]
    usual = [time.isoformat() if (time := iso_time(text)) else "" for text in texts]
    return cells.clone().scatter(rare.arg_true(), usual)


def _parts(cells: pl.Series) -> pl.DataFrame:
    parts = cells.str.extract_groups(STAMP).struct.unnest()
    return parts.select(pl.col("date", "zone").cast(pl.Categorical), time=_since_midnight())


def _since_midnight() -> pl.Expr:
    """Null for a time that no clock shows."""
    hour, minute, second = (
        pl.col(part).cast(pl.Int64).fill_null(0) for part in ("hour", "minute", "second")
    )
    fraction = pl.col("fraction").str.pad_end(6, "0").str.slice(0, 6).cast(pl.Int64).fill_null(0)
    half = pl.col("half").str.to_lowercase()
    possible = (minute < 60) & (second <= 60) & (half.is_null() | (hour <= 12))
    hour = pl.when(half.is_null()).then(hour).otherwise(hour % 12 + 12 * (half == "p").cast(int))
    return pl.when(possible).then(((hour * 60 + minute) * 60 + second) * SECOND + fraction)


def _offset(zone: str) -> int | None:
    if match := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone):
        seconds = 3600 * int(match[2]) + 60 * int(match[3] or 0)
        return None if seconds >= 86_400 else -seconds if match[1] == "-" else seconds
    hours = _HOURS_AHEAD.get(zone.upper())
    return None if hours is None else 3600 * hours


def _times_of_day(context: Context, cells: pl.Series, lines: pl.Series) -> Times:
    parts = cells.str.extract_groups(CLOCK).struct.unnest()
    times = parts.select(pl.when(pl.col("hour").is_not_null()).then(_since_midnight())).to_series()
    if times.has_nulls():
        raise _not_a_time(context, cells, lines, times.is_null().arg_true()[0])
    values = times.to_numpy()
    if values.max() <= DAY:
        leaps = np.diff(values, prepend=values[0])
        days = np.cumsum((leaps < -DAY // 2).astype(np.int64) - (leaps > DAY // 2))
        values = values + (days - days.min()) * DAY
    context.note(
        f"Times such as {quoted(cells[0])} have no date. They were read as hours and minutes "
        "that run on past midnight, and are written as seconds."
    )
    return Times(values, TimeForm())


def _not_a_time(context: Context, cells: pl.Series, lines: pl.Series, at: int) -> Exception:
    like = quoted(cells[0]) if at else "12.5 or 2026-03-04 12:00:00"
    way_out = "Mend the row" if at else "Mend the row, or pass --time-column or --period"
    return context.error(
        lines[at], f"the time {quoted(cells[at])} is not a time such as {like}. {way_out}"
    )
