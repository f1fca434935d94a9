"""Faults to inject into the flow loop, for a diagnosis to find."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

_SPIKE_SHARE = 0.3
_SPIKE_SIZES = 200.0, 700.0
_UPSCALE = 1750.0  # 21.5 mA on a range of 1600 l/h
_WORN_SHARE, _WEAR_TIME = 0.8, 300.0


class Fault(StrEnum):
    FROZEN = "frozen"
    SPIKES = "spikes"
    OUT_OF_RANGE = "out-of-range"
    DRIFT = "drift"
    PUMP_STOP = "pump-stop"


@dataclass(frozen=True)
class Injection:
    fault: Fault | None = None
    start: float = 0.0
    duration: float = math.inf

    def at(self, time: float) -> Fault | None:
        return self.fault if self.start <= time < self.start + self.duration else None

    def pump_runs(self, time: float) -> bool:
        return self.at(time) is not Fault.PUMP_STOP

    def flow_share(self, time: float) -> float:
        """Of the healthy loop's flow."""
        if self.at(time) is Fault.DRIFT:
            return 1 - (1 - _WORN_SHARE) * min((time - self.start) / _WEAR_TIME, 1.0)
        return float(self.pump_runs(time))

    def spoil(self, time: float, reading: float, last: float, random: np.random.Generator) -> float:
        match self.at(time):
            case Fault.FROZEN:
                return last
            case Fault.OUT_OF_RANGE:
                return _UPSCALE + random.normal()
            case Fault.SPIKES if random.random() < _SPIKE_SHARE:
                return reading + float(random.choice([-1, 1])) * random.uniform(*_SPIKE_SIZES)
        return reading
