"""Turns a wall clock's times into elapsed time, across daylight-saving changes."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import polars as pl

from softsensor.recordings.reading.context import Context, quoted
from softsensor.recordings.reading.recording import SECOND, Integers
from softsensor.recordings.reading.stamps import DAY, Times

_HOUR = 3600 * SECOND
_SUNDAY = 7


def localised(context: Context, wall: Times, lines: pl.Series) -> Times:
    """The rows must be oldest first, as only their order tells a repeated hour's two passes."""
    zone = context.options.time_zone
    if not zone:
        _refuse_clock_change(context, wall.values, lines)
        return wall
    naive = pl.Series(wall.values).cast(pl.Datetime("us"))
    try:
        early = naive.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        late = naive.dt.replace_time_zone(zone, ambiguous="latest", non_existent="null")
    except pl.exceptions.PolarsError:
        raise context.error(
            None, f"--time-zone takes a name such as Europe/Berlin or UTC, and got {quoted(zone)}"
        ) from None
    if early.has_nulls():
        at = early.is_null().arg_true()[0]
        raise context.error(
            lines[at],
            f"the clocks of {zone} skipped {naive[at]}. "
            "Pass --time-zone UTC if this clock does not follow daylight saving",
        )
    utc, second_pass = (times.dt.epoch("us").to_numpy().copy() for times in (early, late))
    twice = np.flatnonzero(utc != second_pass)
    nights = wall.values[twice] // DAY
    for night in np.unique(nights):
        rows = twice[nights == night]
        later = rows[_turn(context, wall.values, rows, lines) :]
        utc[later] = second_pass[later]
    return Times(utc, replace(wall.form, offset=int(wall.values[0] - utc[0]) // SECOND))


def _turn(context: Context, wall: Integers, rows: Integers, lines: pl.Series) -> int:
    """How many of the repeated hour's rows came before the clock went back."""
    steps = np.diff(wall[rows])
    turns = np.flatnonzero(steps < 0 if (steps < 0).any() else steps == 0)
    line = lines[int(rows[0])]
    if len(turns) == 1:
        return int(turns[0]) + 1
    if len(turns) > 1:
        raise context.error(
            line,
            f"{_shown(wall[rows[0]])} came twice, as daylight saving ended, and the order of the "
            "rows does not say which is meant. Export the file in UTC",
        )
    starts_inside = rows[0] == 0 and rows[-1] < len(wall) - 1
    context.note(
        f"The hour from line {line} came twice, as daylight saving ended, and the file has it "
        f"once. It was taken as the {'second' if starts_inside else 'first'}."
    )
    return 0 if starts_inside else len(rows)


def _refuse_clock_change(context: Context, wall: Integers, lines: pl.Series) -> None:
    """An hour lost or repeated early on a Sunday in spring or autumn is hardly the plant's."""
    steps = np.diff(wall)
    if not (steps > 0).any() or (usual := np.median(steps[steps > 0])) > _HOUR:
        return
    back = (steps >= -_HOUR) & (steps < -_HOUR / 2 + usual) & (steps <= 0)
    if (steps == 0).mean() > 0.2:  # rows share times throughout
        back &= steps < 0
    forward = np.abs(steps - usual - _HOUR) <= max(usual / 2, SECOND)
    leaps = np.flatnonzero(back | forward)
    after = pl.Series(wall[leaps + 1]).cast(pl.Datetime("us")).dt
    in_season = after.month().is_in([3, 4, 9, 10, 11])
    at_night = ((after.weekday() == _SUNDAY) & (after.hour() <= 4) & in_season).to_numpy()
    on_the_hour = wall[leaps + 1] % _HOUR <= 2 * usual
    for at in leaps[at_night & (back[leaps] | on_the_hour)]:
        raise context.error(
            lines[int(at) + 1],
            f"the time goes from {_shown(wall[at])} to {_shown(wall[at + 1])}, as it does at a "
            "daylight-saving change. Pass --time-zone, such as Europe/Berlin, or UTC to take "
            "the times as they stand",
        )


def _shown(microseconds: np.int64) -> datetime:
    shown: datetime = np.datetime64(int(microseconds) // SECOND, "s").item()
    return shown
