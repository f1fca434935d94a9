"""The options of every command that reads a recording."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any

import typer

from softsensor.recordings.reading.options import ReadOptions

_PANEL = "Reading the recording (needed only where the file leaves a doubt)"


def _option(name: str, text: str, metavar: str | None = None) -> object:
    return typer.Option(name, help=text, metavar=metavar, rich_help_panel=_PANEL)


_OPTIONS = {
    "day_first": _option("--day-first/--month-first", "Whether 03/04 is 3 April or 4 March."),
    "encoding": _option("--encoding", "The code page, such as cp1251.", "NAME"),
    "decimal": _option("--decimal", "The decimal mark."),
    "time_zone": _option("--time-zone", "The zone of local times, such as Europe/Berlin.", "ZONE"),
    "period": _option("--period", "The time between rows, with no time column.", "SECONDS"),
    "time_column": _option("--time-column", "The column that holds the times.", "COLUMN"),
    "time_unit": _option("--time-unit", "The unit of times that are numbers."),
    "good_quality": _option(
        "--good-quality", "The good quality codes, such as 0 or 128,192, or any.", "CODES"
    ),
    "sheet": _option("--sheet", "The workbook's sheet.", "NAME"),
}


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer an option for each field of `ReadOptions`, in place of `options`."""

    @functools.wraps(command)
    def gathering(**given: Any) -> None:
        options = ReadOptions(**{name: given.pop(name) for name in _OPTIONS})
        command(**given, options=options)

    own = dict(inspect.signature(command).parameters)
    options = own.pop("options")
    added = [
        options.replace(
            name=field.name,
            default=field.default,
            annotation=Annotated[field.type, _OPTIONS[field.name]],
        )
        for field in fields(ReadOptions)
    ]
    gathering.__signature__ = inspect.Signature([*own.values(), *added])  # type: ignore[attr-defined]
    return gathering
