"""Drives sensors from a recording, as the service drives them from a PLC."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from softsensor.errors import InputError
from softsensor.models.kernel import Array
from softsensor.recordings.reading import Recording
from softsensor.recordings.score import Score
from softsensor.sensor.estimate import Estimate
from softsensor.sensor.events import Outcome, Report
from softsensor.sensor.hindsight import Progress
from softsensor.sensor.sensor import Sensor

MAX_ROWS = 50_000_000

Action = Callable[[float, float], None]
"""What to do with a cell, given its time and value."""
Cells = tuple[Array, Array, Action]
Row = tuple[float, list[Estimate]]


class Plan(NamedTuple):
    """The cells that the sensor sees, those that holding sees, and those that score them both."""

    seen: list[Cells]
    held: list[Cells]
    scoring: list[Cells]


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
    estimate: Callable[[float], dict[str, Estimate]] = field(init=False)
    _held: dict[str, float] = field(default_factory=dict)
    _scored_ahead: dict[str, float] = field(default_factory=dict)

    @property
    def column_names(self) -> list[str]:
        return [*self.columns.values(), *self.counters.values(), *self.truths.values()]

    def plan(self, recording: Recording, every: int) -> Plan:
        self.sensor.on_sample = self._note
        self.estimate = self.sensor.estimate
        plant, plan = self.sensor.plant, Plan([], [], [])

        def cells(column: str) -> tuple[Array, Array]:
            return recording.columns[column].times, recording.columns[column].values

        for name in plant.inputs:
            plan.seen.append((*cells(self.columns[name]), partial(self.sensor.add, name)))
        for name, column in self.counters.items():
            plan.seen.append((*cells(column), partial(self.sensor.add_count, name)))
        for name, output in plant.measured.items():
            times, values = cells(self.columns[name])
            plan.seen.append((times[::every], values[::every], partial(self.sensor.add, name)))
            if name in self.truths:
                self.scores[name] = Score(self.truths[name])
                scored_times, truths = cells(self.truths[name])
                held_from = times[::every]
            elif every > 1:
                self.scores[name] = Score("withheld readings")
                withheld = np.arange(len(times)) % every != 0
                # A delayed reading tells of an earlier time, and so does the one that is held.
                scored_times, truths = times[withheld] - output.delay, values[withheld]
                held_from = times[::every] - output.delay
            else:
                self.scores[name] = Score("each next reading")
                self._scored_ahead[name] = math.nan
                continue
            self._held[name] = math.nan
            plan.held.append((held_from, values[::every], partial(self._hold, name)))
            plan.scoring.append((scored_times, truths, partial(self._score, name)))
        return plan

    def look_back(self, plan: Plan, ticks: Array, progress: Progress) -> None:
        """Show the sensor every sample at once, and estimate in hindsight from then on."""
        for time, value, add in _merged(plan.seen):
            add(time, value)
        plan.seen.clear()
        times = np.unique(np.concatenate([ticks, *(cells[0] for cells in plan.scoring)]))
        smoothed = zip(times, self.sensor.smooth(times, progress), strict=True)

        @lru_cache(maxsize=1)
        def estimate(time: float) -> dict[str, Estimate]:
            return next(estimates for when, estimates in smoothed if when == time)

        self.estimate = estimate

    def _hold(self, output: str, _time: float, value: float) -> None:
        if self.sensor.plant.outputs[output].is_plausible(value):
            self._held[output] = value

    def _score(self, output: str, time: float, value: float) -> None:
        if self.sensor.plant.outputs[output].is_plausible(value):
            estimate = self.estimate(time)[output]
            self.scores[output].add(estimate.value - value, self._held[output] - value)

    def _note(self, report: Report) -> None:
        signal = report.signal
        self.outcomes[signal, report.outcome] += 1
        if signal in self._scored_ahead and not math.isnan(report.innovation):
            if report.outcome is not Outcome.IGNORED and not math.isnan(self._scored_ahead[signal]):
                self.scores[signal].add(
                    math.nan if report.converging else report.innovation,
                    report.value - self._scored_ahead[signal],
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
    players: Sequence[Player],
    recording: Recording,
    period: float,
    every: int = 1,
    *,
    smoothing: Progress | None = None,
) -> Iterator[Row]:
    """Each period's time and estimates. The players' scores are complete when it ends.

    With `smoothing`, which gets its progress, the estimates use later samples too.
    """
    ticks = np.round(recording.start + period * np.arange(row_count(recording, period)), 6)
    plans = [player.plan(recording, every) for player in players]
    if smoothing:
        for player, plan in zip(players, plans, strict=True):
            player.look_back(plan, np.append(ticks, recording.end), smoothing)
    # The merge is stable, so a cell scores an estimate only after all the samples of its time.
    cells = _merged(
        [cells for parts in zip(*plans, strict=True) for part in parts for cells in part]
    )
    finished = math.inf, math.nan, None
    time, value, action = next(cells, finished)
    for tick in map(float, ticks):
        while action and time <= tick:
            action(time, value)
            time, value, action = next(cells, finished)
        yield tick, [e for player in players for e in player.estimate(tick).values()]
    while action:
        action(time, value)
        time, value, action = next(cells, finished)
    for player in players:
        player.estimate(max(recording.end, tick))  # weighs the samples after the last row


def _merged(streams: Sequence[Cells]) -> Iterator[tuple[float, float, Action]]:
    rows = (
        zip(map(float, times), map(float, values), repeat(action))
        for times, values, action in streams
    )
    return iter(heapq.merge(*rows, key=itemgetter(0)))
