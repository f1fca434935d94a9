"""Drives sensors from a recording, as the service drives them from a PLC."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from softsensor.errors import InputError
from softsensor.models.kernel import Array
from softsensor.recordings.player import Player
from softsensor.recordings.reading import Recording
from softsensor.sensor.hindsight import Progress

MAX_ROWS = 50_000_000
_BLOCKS, _LONGEST_BLOCK = 20, 10_000


class Block(NamedTuple):
    times: Array
    table: Array
    """For each time and each signal: value, standard deviation, and an index into `QUALITIES`."""


def row_count(recording: Recording, period: float) -> int:
    rows = (recording.end - recording.start + 1e-7) / period + 1
    if rows > MAX_ROWS:
        days = (recording.end - recording.start) / 86400
        raise InputError(
            f"{recording.path}: from line {recording.start_line} to line {recording.end_line} is "
            f"{days:.6g} days, which at a period of {period:g} s "
            f"is over {MAX_ROWS:,} rows. Mend a stray timestamp, or raise the period"
        )
    return int(rows)


def replay(
    players: Sequence[Player],
    recording: Recording,
    period: float,
    every: int = 1,
    *,
    smoothing: Progress | None = None,
) -> Iterator[Block]:
    """A row for each period. The players' scores are complete when it ends.

    With `smoothing`, which gets its progress, the estimates use later samples too.
    """
    steps = np.arange(row_count(recording, period), dtype=np.float64)
    ticks = np.round(recording.start + period * steps, 6)
    end = max(recording.end, ticks[-1])
    for player in players:
        player.load(recording, every)
        if smoothing:
            player.look_back(np.append(ticks, end), smoothing)
    length = min(len(ticks) // _BLOCKS + 10, _LONGEST_BLOCK)
    for start in range(0, len(ticks), length):
        times = ticks[start : start + length]
        yield Block(times, np.concatenate([player.play(times) for player in players], axis=1))
    if end > ticks[-1]:
        for player in players:
            player.play(np.array([end]))  # weighs and scores the samples after the last row
