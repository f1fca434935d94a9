"""The options of every command that reads a recording."""

from typing import Annotated

import typer

from softsensor.recordings.reading.options import DecimalMark, ReadOptions, TimeUnit

_PANEL = "Reading the recording (needed only where the file leaves a doubt)"


def _option(name: str, text: str, metavar: str | None = None) -> object:
    return typer.Option(name, help=text, metavar=metavar, rich_help_panel=_PANEL)


DayFirstOption = Annotated[
    bool | None, _option("--day-first/--month-first", "Whether 03/04 is 3 April or 4 March.")
]
EncodingOption = Annotated[
    str | None, _option("--encoding", "The code page, such as cp1251.", "NAME")
]
DecimalOption = Annotated[DecimalMark | None, _option("--decimal", "The decimal mark.")]
TimeZoneOption = Annotated[
    str | None, _option("--time-zone", "The zone of local times, such as Europe/Berlin.", "ZONE")
]
PeriodOption = Annotated[
    float | None, _option("--period", "The time between rows, with no time column.", "SECONDS")
]
TimeColumnOption = Annotated[
    str | None, _option("--time-column", "The column that holds the times.", "COLUMN")
]
TimeUnitOption = Annotated[
    TimeUnit | None, _option("--time-unit", "The unit of times that are numbers.")
]
GoodQualityOption = Annotated[
    str | None,
    _option("--good-quality", "The good quality codes, such as 0 or 128,192, or any.", "CODES"),
]
SheetOption = Annotated[str | None, _option("--sheet", "The workbook's sheet.", "NAME")]


def read_options(
    *,
    day_first: bool | None,
    encoding: str | None,
    decimal: DecimalMark | None,
    time_zone: str | None,
    period: float | None,
    time_column: str | None,
    time_unit: TimeUnit | None,
    good_quality: str | None,
    sheet: str | None,
) -> ReadOptions:
    """With no defaults, so that a command cannot forget to pass one on."""
    return ReadOptions(
        day_first=day_first,
        encoding=encoding,
        decimal=decimal,
        time_zone=time_zone,
        period=period,
        time_column=time_column,
        time_unit=time_unit,
        good_quality=good_quality,
        sheet=sheet,
    )
