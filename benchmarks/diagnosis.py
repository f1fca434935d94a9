"""How soon each injected fault is found, and whether anything is found in a healthy loop."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from benchmarks.flow_case import SEEDS, flow_sensor
from benchmarks.tables import print_table, rmse
from plant_sim.flow import INTERVALS, SCANS_PER_SECOND, Curve, FlowLoop, FlowSettings
from plant_sim.injection import Fault, Injection
from softsensor import Estimate, Finding

COMMISSIONED_AT, FAULT_AT = 600.0, 700.2
FINDING_OF = {
    Fault.FROZEN: Finding.FROZEN,
    Fault.SPIKES: Finding.SPIKES,
    Fault.OUT_OF_RANGE: Finding.OUT_OF_RANGE,
    Fault.DRIFT: Finding.CURVE_DRIFT,
    Fault.PUMP_STOP: Finding.DISABLED,
}
_PLAIN_MOVE = 10.0  # per cent


class Second(NamedTuple):
    time: float
    valve: float
    truth: float
    estimate: Estimate
    findings: dict[Finding, str]


def seconds(
    settings: FlowSettings, interval: int, duration: float, filter_name: str = "kalman"
) -> Iterator[Second]:
    """As on a live link: only changes arrive, and a sign of life twice a second."""
    sensor, valve, reading, enabled = flow_sensor(filter_name), None, None, True
    sensor.drops_heartbeats = True
    scans = islice(FlowLoop(settings).scans(), int(duration * SCANS_PER_SECOND))
    for count, scan in enumerate(scans):
        if scan.valve != valve:
            sensor.add("valve", scan.time, valve := scan.valve)
        if scan.readings.get(interval, reading) != reading:
            sensor.add("flow", scan.time, reading := scan.readings[interval])
        if settings.injection.pump_runs(scan.time) != enabled:
            sensor.set_enabled(scan.time, enabled := not enabled)
        if count % 5 == 0:
            sensor.link_alive(scan.time)
        if count % SCANS_PER_SECOND == 0:
            if scan.time == COMMISSIONED_AT:
                sensor.accept_curves(scan.time)
            estimate = sensor.estimate(scan.time)["flow"]
            yield Second(scan.time, valve, scan.true_flow, estimate, sensor.findings(scan.time))


class Trial(NamedTuple):
    readings: float
    """Until the fault is named. For a frozen transmitter, from a plain move of the valve."""
    others: set[Finding]
    rmse_during: float
    rmse_after: float
    """In the minute after the repair."""


def trial(fault: Fault, interval: int, seed: int, filter_name: str = "kalman") -> Trial:
    lasts = 600.0 if fault is Fault.DRIFT else 300.0
    settings = FlowSettings(seed, injection=Injection(fault, FAULT_AT, lasts))
    run = [*seconds(settings, interval, FAULT_AT + lasts + 60, filter_name)]
    during = [each for each in run if FAULT_AT < each.time < FAULT_AT + lasts]
    start = FAULT_AT
    if fault is Fault.FROZEN:
        scans = islice(FlowLoop(settings).scans(), round(FAULT_AT * SCANS_PER_SECOND), None)
        start = next(s.time for s in scans if abs(s.valve - during[0].valve) > _PLAIN_MOVE)
    found = next((each.time for each in during if FINDING_OF[fault] in each.findings), math.inf)
    errors = np.array([each.estimate.value - each.truth for each in run])
    return Trial(
        max(math.ceil(found / interval) - start // interval, 0) if found < math.inf else found,
        {finding for each in during for finding in each.findings} - {FINDING_OF[fault]},
        rmse(errors[-60 - len(during) : -60]),
        rmse(errors[-55:]),
    )


def false_alarms(interval: int, seed: int, curve: Curve, hours: float = 24) -> int:
    """The seconds in which a healthy loop had a finding."""
    run = seconds(FlowSettings(seed, curve), interval, hours * 3600)
    return sum(bool(each.findings) for each in run)


def _rows() -> Iterator[list[object]]:
    for fault in Fault:
        for interval in INTERVALS:
            readings, others, during, after = zip(
                *(trial(fault, interval, seed) for seed in SEEDS), strict=True
            )
            also = ", ".join(sorted(set().union(*others))) or "none"
            yield [fault, interval, f"{max(readings):g}", also, *map(_mean, (during, after))]


def _mean(errors: tuple[float, ...]) -> str:
    return f"{np.mean(errors):.0f}"


def main() -> None:
    print_table(
        "Injected faults, five seeds: the most readings until found, and the mean RMSE in l/h",
        ["fault", "every", "readings", "other findings", "RMSE during", "RMSE after"],
        _rows(),
    )
    print_table(
        "Seconds with a finding in 24 healthy hours",
        ["curve", *(f"every {interval} s" for interval in INTERVALS)],
        [[curve, *(false_alarms(n, n, curve) for n in INTERVALS)] for curve in Curve],
    )
