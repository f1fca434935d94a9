"""What a running sensor and its source show to the outside: latest values, counts and history."""

import logging
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from softsensor.sensor.diagnosis import health_of
from softsensor.sensor.estimate import Estimate, Health, Status
from softsensor.sensor.events import Outcome, Report
from softsensor.sensor.history import History
from softsensor.sensor.sensor import Sensor

log = logging.getLogger(__name__)

HISTORY_ROWS = 3000
_OUTCOMES, _STATUSES = tuple(Outcome), tuple(Status)


@dataclass
class Link:
    name: str
    endpoint: str
    connected: bool = False
    reason: str = ""
    connections: int = 0
    publishing_interval: float | None = None
    clock_offset: float | None = None
    sampling_interval: float | None = None
    """The longest that the server granted to a tag."""
    writes: Counter[Literal["written", "refused"]] = field(default_factory=Counter)
    write_fault: str = ""
    """Why write-back does not work."""


class PastEstimate(NamedTuple):
    utc: float
    value: float
    std: float
    status: Status


class PastReading(NamedTuple):
    utc: float
    value: float
    outcome: Outcome


class Monitor:
    def __init__(self, name: str, sensor: Sensor, *, source: str, period: float) -> None:
        self.name = name
        self.sensor = sensor
        self.source = source
        self.period = period
        self.signals = sensor.plant.published
        self.estimates: dict[str, Estimate] = {}
        self.utc = math.nan
        self.health, self.reason = Health.FAILURE, ""
        self.has_served = False
        self.samples: Counter[tuple[str, Outcome]] = Counter()
        self.innovations: dict[str, float] = {}
        self.steps = 0
        self.step_seconds = 0.0
        self.missed_ticks = 0

        self._present = [*sensor.plant.signals]  # a doubtful forecast is no fault
        self.time = self._utc_at_zero = math.nan
        self._estimates = {name: History(HISTORY_ROWS, 4) for name in self.signals}
        self._readings = {name: History(HISTORY_ROWS // 5, 3) for name in sensor.plant.outputs}
        sensor.on_sample = self.count

    def note_step(self, began: float, ended: float) -> None:
        self.steps += 1
        self.step_seconds += ended - began

    def record(self, estimates: dict[str, Estimate], time: float, utc_at_zero: float) -> None:
        first, self.estimates = not self.estimates, estimates
        self.time, self._utc_at_zero, self.utc = time, utc_at_zero, time + utc_at_zero
        for name, estimate in self.estimates.items():
            status = _STATUSES.index(estimate.status)
            self._estimates[name].append((time, estimate.value, estimate.std, status))
        health, reason = health_of((estimates[name] for name in self._present), {})
        if (health, reason) != (self.health, self.reason):
            self.health, self.reason = health, reason
            self.has_served |= health is not Health.FAILURE
            if not first:  # the state before the first tick is no news
                level = logging.INFO if health is Health.NORMAL else logging.WARNING
                log.log(level, "sensor %s: %s%s", self.name, health.name, reason and f": {reason}")

    def past_estimates(self, signal: str, seconds: float) -> Iterator[PastEstimate]:
        for time, value, std, status in self._estimates[signal].since(self.time - seconds).tolist():
            yield PastEstimate(time + self._utc_at_zero, value, std, _STATUSES[int(status)])

    def past_readings(self, output: str, seconds: float) -> Iterator[PastReading]:
        for time, value, outcome in self._readings[output].since(self.time - seconds).tolist():
            yield PastReading(time + self._utc_at_zero, value, _OUTCOMES[int(outcome)])

    def count(self, report: Report) -> None:
        self.samples[report.signal, report.outcome] += 1
        if report.outcome in (Outcome.ACCEPTED, Outcome.REJECTED, Outcome.REPEATED):
            readings = self._readings.get(report.signal)
            if readings is not None:
                readings.append((report.time, report.value, _OUTCOMES.index(report.outcome)))
                self.innovations[report.signal] = report.innovation
