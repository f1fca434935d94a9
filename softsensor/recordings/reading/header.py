"""Finds the header among titles, group names and units."""

import re
from collections import Counter
from dataclasses import dataclass

from softsensor.recordings.reading import labels
from softsensor.recordings.reading.context import Context, counted
from softsensor.recordings.reading.shapes import Shape, shape
from softsensor.recordings.reading.table import Row

_LONGEST_UNIT = 16


@dataclass
class Header:
    line: int
    names: list[str]
    above: Row
    below: list[Row]
    """The rows between the names and the data."""
    sample: list[Row]
    """The first rows of data."""

    def shape(self, index: int) -> Shape | None:
        """What most of a column's first cells are. None if they are empty."""
        shapes = Counter(shape(cell) for row in self.sample if (cell := row.cell(index)))
        if shapes["stamp"]:
            shapes["stamp"] += shapes.pop("date", 0)
        return max(shapes, key=shapes.__getitem__) if shapes.total() else None

    def label(self, index: int) -> str:
        """A column's name, or the word for time that another row of the header has for it."""
        texts = [self.names[index], *(row.cell(index) for row in (*self.below, self.above))]
        if self.names[index] and labels.means_time(texts[-1]):
            texts.pop()  # a name outranks the heading of its group
        return next(filter(labels.means_time, texts), self.names[index])

    def unit(self, index: int) -> str:
        for row in self.below:
            describes = any(labels.means_value(c) or len(c) > _LONGEST_UNIT + 8 for c in row.cells)
            if not describes and 0 < len(cell := row.cell(index)) <= _LONGEST_UNIT:
                return re.sub(r"^\[(.*)\]$|^\((.*)\)$", r"\1\2", cell)
        return ""


def find_header(context: Context, head: list[Row]) -> Header:
    if not head:
        raise context.error(None, "the file is empty")
    wanted = set(map(labels.key, context.names))

    def merit(row: Row) -> tuple[bool, int, bool, int]:
        found = len(wanted.intersection(map(labels.key, row.cells)))
        timed = any(map(labels.means_time, row.cells))
        long = timed and all(any(map(m, row.cells)) for m in (labels.means_tag, labels.means_value))
        return timed and (long or found == len(wanted)), found, timed, sum(map(bool, row.cells))

    def could_be_names(row: Row) -> bool:
        _, found, timed, _ = merit(row)
        return not _holds_data(row) or (timed and found > 0) or found > 1

    candidates = list(filter(could_be_names, head))
    if not candidates:
        raise context.error(head[0].line, "no row names the columns. Add a header above the data")
    names = max(candidates, key=merit)
    at = head.index(names)
    first = next((i for i in range(at + 1, len(head)) if _holds_data(head[i])), None)
    if first is None:
        if len(head) > at + 2:
            raise context.error(head[at + 1].line, "no row under the header has a number or a time")
        raise context.error(None, "the file has a header and no rows")
    if skipped := head[:at]:
        context.note(
            f"The header is on line {names.line}; left out {counted(len(skipped), 'row')} above it."
        )
    if below := head[at + 1 : first]:
        context.note(
            f"{counted(len(below), 'row')} with no number, from line {below[0].line}, "
            "counted as part of the header."
        )
    width = max(len(row.cells) for row in (names, *below))
    padded = [names.cell(index) for index in range(width)]
    return Header(names.line, padded, head[at - 1] if at else Row(0, []), below, head[first:])


def _holds_data(row: Row) -> bool:
    return any(shape(cell) != "text" for cell in row.cells if cell)
