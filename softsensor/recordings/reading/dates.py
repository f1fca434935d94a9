"""Reads the date in a timestamp, and settles day against month."""

import re
from collections.abc import Mapping
from datetime import date

from softsensor.recordings.reading.context import Context, quoted
from softsensor.recordings.reading.labels import key

_EPOCH = date(1970, 1, 1)
# The starts of the names in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTHS = (
    *("jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr"),
    *("may|mai|mag|mei", "jun|juin|giu", "jul|juil|lug", "aug|aoû|ago"),
    *("sep|set", "oct|okt|out|ott", "nov", "dec|dez|déc|dic"),
)


def read_dates(
    context: Context, first_lines: Mapping[str, int], known_days: Mapping[int, float]
) -> dict[str, int]:
    """Each date's days since 1970. `known_days` has those that the file gives again, by line."""
    asked = context.options.day_first
    readings = {
        day_first: {text: _date(text, day_first) for text in first_lines}
        for day_first in ((True, False) if asked is None else (asked,))
    }
    whole = {
        day_first: {text: (day - _EPOCH).days for text, day in reading.items() if day}
        for day_first, reading in readings.items()
        if all(reading.values())
    }
    if not whole:
        raise _no_reading(context, first_lines, readings)
    for text in first_lines:
        if re.fullmatch(r"\d\d?\W+\d\d?\W+\d\d", text):
            context.note("Dates have a year of two digits, which was taken to come last.")
    if len(whole) == 1 or whole[True] == whole[False]:
        return next(iter(whole.values()))

    text = next(text for text in first_lines if whole[True][text] != whole[False][text])
    line = first_lines[text]
    agreeing = [
        day_first
        for day_first, days in whole.items()
        if any(abs(days[t] - known_days.get(at, -1e9)) <= 1 for t, at in first_lines.items())
    ]
    if len(agreeing) == 1:
        order = "day" if agreeing[0] else "month"
        context.note(f"Dates were read {order} first, as the file's day numbers show.")
        return whole[agreeing[0]]
    if "." in text:  # no country puts the month first between dots
        context.note("Dates with dots were read day first; --month-first changes that.")
        return whole[True]
    either = " or ".join(f"{d.day} {d:%B}" for r in readings.values() if (d := r[text]))
    raise context.error(
        line, f"{quoted(text)} could be {either}. Pass --day-first or --month-first"
    )


def _no_reading(
    context: Context,
    first_lines: Mapping[str, int],
    readings: Mapping[bool, Mapping[str, date | None]],
) -> Exception:
    failures = [next(t for t, day in reading.items() if not day) for reading in readings.values()]
    text = max(failures, key=first_lines.__getitem__)
    if not (_date(text, True) or _date(text, False)):
        cause = "is not a date. Mend the row"
    elif len(readings) == 1:
        option = "--day-first" if context.options.day_first else "--month-first"
        cause = f"is not a date with {option}. Drop that option"
    else:
        other = min(failures, key=first_lines.__getitem__)
        cause = (
            f"and {quoted(other)} on line {first_lines[other]} have day and month "
            "in opposite orders. Export the file again"
        )
    return context.error(first_lines[text], f"{quoted(text)} {cause}")


def _date(text: str, day_first: bool) -> date | None:
    first, second, third = re.findall(r"\d+|[^\W\d_]+", text)
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isdigit() and (day_first or not second.isdigit()):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    named = (number for number, names in enumerate(_MONTHS, 1) if re.match(names, key(month)))
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return date(century + int(year), next(named, 0) or int(month), int(day))
    except ValueError:
        return None
