"""Reads a clean recording: a UTF-8 CSV with a `time` column and a column for each signal."""

import csv
import math
from array import array
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

from softsensor.errors import InputError, suggestion
from softsensor.recordings.times import TimeForm, form_of, number


@dataclass
class Column:
    """A column's non-empty cells, in the file's order. One that is not a number is NaN."""

    times: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    bad_cells: int = 0
    first_bad: str = ""


@dataclass
class Recording:
    path: Path
    columns: dict[str, Column]
    form: TimeForm
    start: float = math.inf
    end: float = -math.inf
    start_line: int = 0
    end_line: int = 0


def read_recording(path: Path, names: Collection[str]) -> Recording:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            recording = _read(path, _rows(path, file), names)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8 text. Save it as a UTF-8 CSV") from None
    for name, column in recording.columns.items():
        if column.bad_cells > len(column.values) / 2 and "," in column.first_bad.partition(":")[2]:
            raise InputError(f'{path}, {column.first_bad} in "{name}". Use a decimal point')
    return recording


def _rows(path: Path, file: TextIO) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(file, strict=True, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not valid CSV: {error}") from None


def _read(path: Path, rows: Iterator[tuple[int, list[str]]], names: Collection[str]) -> Recording:
    line, header = next(rows, (0, []))
    if not header:
        raise InputError(f"{path}: the file is empty")
    _check_header(f"{path}, line {line}", header, ["time", *names])
    time_index = header.index("time")
    columns = {name: Column() for name in names}
    wanted = [(header.index(name), column) for name, column in columns.items()]

    recording = None
    for line, cells in rows:
        try:
            if len(cells) < len(header) or any(cells[len(header) :]):
                cells = _fitted(cells, len(header))
            recording = recording or Recording(path, columns, form_of(cells[time_index]))
            time = recording.form.read(cells[time_index])
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        if time < recording.start:
            recording.start, recording.start_line = time, line
        if time > recording.end:
            recording.end, recording.end_line = time, line
        for index, column in wanted:
            if cell := cells[index]:
                value = number(cell)
                column.times.append(time)
                column.values.append(value)
                if math.isnan(value):
                    column.bad_cells += 1
                    column.first_bad = column.first_bad or f'line {line}: "{cell}" is not a number'
    if recording is None:
        raise InputError(f"{path}: the file has a header and no rows")
    return recording


def _fitted(cells: list[str], width: int) -> list[str]:
    """Some writers leave out a row's last empty cells. Too many cells could shift a column."""
    if len(cells) > width:
        raise ValueError(f"{len(cells)} cells under a header of {width}")
    return cells + [""] * (width - len(cells))


def _check_header(place: str, header: list[str], names: list[str]) -> None:
    if len(header) == 1 and any(separator in header[0] for separator in ";\t|"):
        raise InputError(f"{place}: the columns are not separated by commas")
    problems = [
        f'{place}: two columns are named "{name}"'
        if name in header
        else f'{place}: no column is named "{name}". {suggestion(name, header)}'
        for name in dict.fromkeys(names)
        if header.count(name) != 1
    ]
    if problems:
        raise InputError("\n".join(problems))
