"""Drives sensors from a recording, as the service drives them from a PLC."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import repeat
from operator import itemgetter

import numpy as np

from softsensor.errors import InputError
from softsensor.models.kernel import Array
from softsensor.recordings.reading import Column, Recording
from softsensor.recordings.score import Score
from softsensor.sensor.estimate import Estimate
from softsensor.sensor.events import Outcome, Report
from softsensor.sensor.sensor import Sensor

MAX_ROWS = 50_000_000

Action = Callable[[float, float], None]
"""What to do with a cell, given its time and value."""
Cells = tuple[Array, Array, Action]
Row = tuple[float, list[Estimate]]


@dataclass
class Player:
    """A sensor and the columns that feed it."""

    sensor: Sensor
    columns: Mapping[str, str]
    """The column of each input and output."""
    counters: Mapping[str, str] = field(default_factory=dict)
    truths: Mapping[str, str] = field(default_factory=dict)
    """For an output, a column of true values to score it against."""
    scores: dict[str, Score] = field(default_factory=dict)
    outcomes: Counter[tuple[str, Outcome]] = field(default_factory=Counter)
    _held: dict[str, float] = field(default_factory=dict)
    _scored_ahead: dict[str, float] = field(default_factory=dict)

    @property
    def column_names(self) -> list[str]:
        return [*self.columns.values(), *self.counters.values(), *self.truths.values()]

    def plan(self, recording: Recording, every: int) -> tuple[list[Cells], list[Cells]]:
        """The cells that the sensor sees, and the cells that score it."""
        self.sensor.on_sample = self._note
        seen: list[Cells] = []
        scoring: list[Cells] = []
        for name in self.sensor.plant.inputs:
            cells = _in_time_order(recording.columns[self.columns[name]])
            seen.append((*cells, partial(self.sensor.add, name)))
        for name, column in self.counters.items():
            seen.append(
                (*_in_time_order(recording.columns[column]), partial(self.sensor.add_count, name))
            )
        for name in self.sensor.plant.outputs:
            times, values = _in_time_order(recording.columns[self.columns[name]])
            seen.append((times[::every], values[::every], partial(self._show, name)))
            self._held[name] = math.nan
            if name in self.truths:
                self.scores[name] = Score(self.truths[name])
                truth = _in_time_order(recording.columns[self.truths[name]])
                scoring.append((*truth, partial(self._score, name)))
            elif every > 1:
                self.scores[name] = Score("withheld readings")
                withheld = np.arange(len(times)) % every != 0
                scoring.append((times[withheld], values[withheld], partial(self._score, name)))
            else:
                self.scores[name] = Score("each next reading")
                self._scored_ahead[name] = math.nan
        return seen, scoring

    def _show(self, output: str, time: float, value: float) -> None:
        self.sensor.add(output, time, value)
        if self.sensor.plant.outputs[output].is_plausible(value):
            self._held[output] = value

    def _score(self, output: str, time: float, value: float) -> None:
        if self.sensor.plant.outputs[output].is_plausible(value):
            estimate = self.sensor.estimate(time)[output]
            self.scores[output].add(estimate.value - value, self._held[output] - value)

    def _note(self, report: Report) -> None:
        signal = report.signal
        self.outcomes[signal, report.outcome] += 1
        if signal in self._scored_ahead and not math.isnan(report.innovation):
            if report.outcome is not Outcome.IGNORED and not math.isnan(self._scored_ahead[signal]):
                self.scores[signal].add(
                    report.innovation, report.value - self._scored_ahead[signal]
                )
            self._scored_ahead[signal] = report.value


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
    players: Sequence[Player], recording: Recording, period: float, every: int = 1
) -> Iterator[Row]:
    """Each period's time and estimates. The players' scores are complete when it ends."""
    plans = [player.plan(recording, every) for player in players]
    # The merge is stable, so a cell scores an estimate only after all the samples of its time.
    streams = [cells for part in (0, 1) for plan in plans for cells in plan[part]]
    cells = heapq.merge(*map(_stream, streams), key=itemgetter(0))
    finished = math.inf, math.nan, None
    time, value, action = next(cells, finished)
    for row in range(row_count(recording, period)):
        tick = round(recording.start + row * period, 6)
        while action and time <= tick:
            action(time, value)
            time, value, action = next(cells, finished)
        yield tick, [e for player in players for e in player.sensor.estimate(tick).values()]
    while action:
        action(time, value)
        time, value, action = next(cells, finished)
    for player in players:
        player.sensor.estimate(recording.end)  # weighs the samples after the last row


def _in_time_order(column: Column) -> tuple[Array, Array]:
    return column.times, column.values


def _stream(cells: Cells) -> Iterator[tuple[float, float, Action]]:
    times, values, action = cells
    return zip(map(float, times), map(float, values), repeat(action))
