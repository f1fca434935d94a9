"""The Smar didactic flow loop: a pump, a control valve and an orifice meter."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.signal import cont2discrete

from plant_sim.injection import Injection

SCANS_PER_SECOND = 10
INTERVALS = (1, 3, 5)
"""Seconds between the readings of each of the three meters."""

_NATURAL_FREQUENCY, _DAMPING = 2.0, 0.6
_DISTURBANCE_STD, _DISTURBANCE_TIME = 15.0, 60.0
_READING_STD = 8.0
_PUBLISHED_POSITIONS, _PUBLISHED_HOLD = (20.0, 80.0, 50.0), 20.0
_SMAR_CURVE = PchipInterpolator([0, 20, 50, 80, 100], [0, 400, 800, 1200, 1350])


class Curve(StrEnum):
    """The valve's static characteristic."""

    SMAR = "smar"
    EQUAL_PERCENTAGE = "equal-percentage"
    QUICK_OPENING = "quick-opening"


_STATIC_FLOW: dict[Curve, Callable[[float], float]] = {
    Curve.SMAR: lambda position: float(_SMAR_CURVE(position)),
    Curve.EQUAL_PERCENTAGE: lambda position: 1500 * math.pow(12, position / 100 - 1),
    Curve.QUICK_OPENING: lambda position: 1400 * math.sqrt(position / 100),
}


class Scan(NamedTuple):
    time: float
    valve: float
    true_flow: float
    readings: dict[int, float]
    """The readings taken in this scan, by their meter's interval."""


@dataclass(frozen=True)
class FlowSettings:
    seed: int = 0
    curve: Curve = Curve.SMAR
    published_start: bool = True
    """Begin with the published 20, 80, 50 % experiment, ahead of the random steps."""
    injection: Injection = field(default_factory=Injection)


class FlowLoop:
    def __init__(self, settings: FlowSettings) -> None:
        self.manual_position: float | None = None
        """Once set, it takes over from the schedule."""
        self.pump = 1.0
        """The share of its usual flow that the pump delivers."""
        self._settings = settings
        self._static_flow = lru_cache(maxsize=1)(_STATIC_FLOW[settings.curve])

    def scans(self) -> Iterator[Scan]:
        """The loop's scans, without end. A scan's valve position acts from that scan on."""
        steps, process, meters, faults = np.random.default_rng(self._settings.seed).spawn(4)
        injection, held = self._settings.injection, dict[int, float]()
        period = 1 / SCANS_PER_SECOND
        omega = _NATURAL_FREQUENCY
        lag = np.array([[0, 1], [-(omega**2), -2 * _DAMPING * omega]]), np.array([[0], [omega**2]])
        transition, gain, *_ = cont2discrete((*lag, np.eye(2), np.zeros((2, 1))), period)
        kept = math.exp(-period / _DISTURBANCE_TIME)

        disturbance = process.normal(0, _DISTURBANCE_STD)
        state = None
        for scan, scheduled in enumerate(self._schedule(steps)):
            valve = scheduled if self.manual_position is None else self.manual_position
            time = scan / SCANS_PER_SECOND
            pump = self.pump * injection.flow_share(time)
            # A shut valve, or a stopped pump, passes nothing at all.
            drive = pump * self._static_flow(valve) + disturbance if valve > 0 and pump else 0.0
            if state is None:
                state = np.array([drive, 0.0])
            flow = max(float(state[0]), 0.0)
            readings = {}
            for interval in INTERVALS:
                if scan % (interval * SCANS_PER_SECOND) == 0:
                    reading = _read(flow, meters)
                    reading = injection.spoil(time, reading, held.get(interval, reading), faults)
                    readings[interval] = held[interval] = reading
            yield Scan(time, valve, flow, readings)
            state = transition @ state + gain[:, 0] * drive
            renewal = process.normal(0, _DISTURBANCE_STD * math.sqrt(1 - kept**2))
            disturbance = kept * disturbance + renewal

    def _schedule(self, random: np.random.Generator) -> Iterator[float]:
        if self._settings.published_start:
            for position in _PUBLISHED_POSITIONS:
                yield from [position] * round(_PUBLISHED_HOLD * SCANS_PER_SECOND)
        while True:
            position = round(random.uniform(10, 90), 2)
            yield from [position] * round(random.uniform(8, 30) * SCANS_PER_SECOND)


def _read(flow: float, random: np.random.Generator) -> float:
    """The meter has a low-flow cut-off, so it reads a steady zero at a shut valve."""
    noise = random.normal(0, _READING_STD)
    return flow + noise if flow > _READING_STD else 0.0
