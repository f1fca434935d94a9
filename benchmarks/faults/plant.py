"""The flow loop, repeating one cycle exactly, noise and all.

So every process knows the true flow at any time, and two cycles differ only by their faults.
"""

import functools
import itertools
import time

from plant_sim.flow import SCANS_PER_SECOND, FlowLoop, FlowSettings, Scan

now = time.monotonic  # one clock for all processes of a host

URI = "urn:plc"
METER_INTERVAL = 1
CYCLE = 12
"""Seconds."""
_POSITIONS = (20.0, 50.0, 35.0)
# What a decoy adds to each tag. It is a plausible loop, but never near the real one.
DECOY_VALVE, DECOY_FLOW = 40.0, 720.0


@functools.cache
def _cycle() -> list[Scan]:
    loop, length = FlowLoop(FlowSettings()), CYCLE * SCANS_PER_SECOND
    scans, kept = loop.scans(), []
    for position in itertools.chain(_POSITIONS, _POSITIONS):
        loop.manual_position = position
        kept += itertools.islice(scans, length // len(_POSITIONS))
    return kept[length:]


def scan_at(seconds: float) -> Scan:
    cycle = _cycle()
    return cycle[int(seconds * SCANS_PER_SECOND + 1e-6) % len(cycle)]


def flow_at(seconds: float) -> float:
    share = (seconds * SCANS_PER_SECOND + 1e-6) % 1
    later = scan_at(seconds + 1 / SCANS_PER_SECOND)
    return (1 - share) * scan_at(seconds).true_flow + share * later.true_flow


def distance(value: float, since: float, until: float) -> float:
    """From a value to the nearest that the true flow came in this time."""
    scans = range(int(since * SCANS_PER_SECOND), int(until * SCANS_PER_SECOND) + 2)
    return min(abs(value - scan_at(scan / SCANS_PER_SECOND).true_flow) for scan in scans)
