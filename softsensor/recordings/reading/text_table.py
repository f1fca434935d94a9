"""CSV, TSV and their kin, read a batch at a time so that unwanted columns cost no memory."""

import contextlib
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import polars as pl

from softsensor.recordings.reading.context import Context
from softsensor.recordings.reading.encoding import find_encoding
from softsensor.recordings.reading.shapes import shape
from softsensor.recordings.reading.table import HEAD_ROWS, Batch, Row, frame_of

_SEPARATORS = ",;\t|"
_BLOCK = 1 << 19  # characters
_LONGEST_LINE = 1 << 20


class TextTable:
    def __init__(self, context: Context, source: Path, start: bytes) -> None:
        self._context, self._source = context, source
        self._encoding, self.guessed_encoding = find_encoding(context, source, start)
        with self._open() as file:
            lines = list(islice(iter(lambda: file.readline(_LONGEST_LINE), ""), HEAD_ROWS))
        if lines and (hint := re.fullmatch(r'"?sep=([,;\t|])"?\s*', lines[0], re.IGNORECASE)):
            self.separator, lines[0] = hint[1], "\n"
        else:
            self.separator = _separator(lines)
        self.head = _rows(lines, self.separator)

    def _open(self) -> TextIO:
        return self._source.open(encoding=self._encoding, errors="replace")

    def frames(self, first_line: int, width: int, wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        with self._open() as file:
            for _ in range(first_line - 1):
                file.readline()
            line = first_line
            while text := file.read(_BLOCK) + file.readline():
                frame = _regular_frame(text, line, self.separator, width, wanted)
                if frame is None:
                    batch, line = self._any_rows(text, line, file)
                    yield frame_of(self._context, batch, width, wanted)
                else:
                    line += frame.height
                    yield frame

    def _any_rows(self, text: str, first_line: int, rest: TextIO) -> tuple[Batch, int]:
        """The rows that start in `text`, and the next one's line. A cell can hold line ends."""
        block = io.StringIO(text).readlines()
        reader = csv.reader(
            chain(block, rest), delimiter=self.separator, strict=True, skipinitialspace=True
        )
        lines, rows, done = [], [], 0
        try:
            while done < len(block):
                rows.append(next(reader))
                lines.append(first_line + done)
                done = reader.line_num
        except csv.Error as error:
            raise self._context.error(
                first_line + done, f"not valid CSV: {error}. Mend the row's quotes"
            ) from None
        return (lines, rows), first_line + done


def _regular_frame(
    text: str, line: int, separator: str, width: int, wanted: Sequence[int]
) -> pl.DataFrame | None:
    """polars is the faster, but cannot name a faulty line. So it gets only full, unquoted rows."""
    height = text.count("\n")
    if '"' in text or separator == " " or text.count(separator) != height * (width - 1):
        return None
    try:
        cells = pl.read_csv(
            text.encode(),
            has_header=False,
            separator=separator,
            quote_char=None,
            schema={str(index): pl.String for index in range(width)},
            truncate_ragged_lines=False,
        )
    except pl.exceptions.PolarsError:
        return None
    frame = cells.select(
        pl.int_range(line, line + pl.len(), dtype=pl.UInt32).alias("line"),
        *(pl.col(str(index)).str.strip_chars().fill_null("") for index in wanted),
    )
    has_blank_row = cells.select(pl.all_horizontal(pl.all().is_null()).any()).item()
    return frame if frame.height == height and not has_blank_row else None


def _rows(lines: Sequence[str], separator: str) -> list[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    with contextlib.suppress(csv.Error):  # reported with its line when the body is read
        for cells in reader:
            if any(trimmed := [cell.strip() for cell in cells]):
                rows.append(Row(line, trimmed))
            line = reader.line_num + 1
    return rows


def _separator(lines: Sequence[str]) -> str:
    """That which sets the most numbers and times free, and splits a header too."""

    def merit(separator: str) -> tuple[int, bool]:
        split = [row.cells for row in _rows(lines, separator) if len(row.cells) > 1]
        shapes = [[shape(cell) for cell in cells[:50] if cell] for cells in split]
        if not any(row.count("text") > len(row) / 2 for row in shapes):
            return 0, False
        return sum(len(row) - row.count("text") for row in shapes), True

    # A lone column is best left whole, and a semicolon is least likely to be inside its cells.
    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if not merits[best][0] and merit(" ")[0] > len(lines):
        return " "
    return best if merits[best][1] else ";"
