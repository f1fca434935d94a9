"""Tells from a server's own time that it still samples. It can keep answering after it stops."""

import math

_USUAL_PERIOD = 1.0  # seconds
_BEATS_TO_LEARN = 4


class Pulse:
    def __init__(self) -> None:
        self.sampling_interval = 0.0
        self._first: list[float] = []
        self._period = self._last = math.inf

    def beat(self, arrival: float) -> None:
        self._last = arrival
        if len(self._first) < _BEATS_TO_LEARN:
            self._first.append(arrival)
            if len(self._first) == _BEATS_TO_LEARN:
                _, second, third, fourth = self._first  # the first is the value that it held
                learned = min(third - second, fourth - third)
                self._period = max(_USUAL_PERIOD, self.sampling_interval, learned)

    @property
    def due(self) -> float:
        """When the next beat is. Never, until the server has shown that it reports its time."""
        return self._last + self._period
