"""Keeps events in time order, so that the order they arrive in does not matter."""

import math
from bisect import bisect_left, bisect_right
from typing import Generic, Protocol, Self, TypeVar

from softsensor.sensor.events import Event, Key, Moment

_MOST_MOMENTS = 200_000  # some 100 MB: a busy sensor's long window is cut short


class Follower(Protocol):
    def apply(self, time: float, moment: Moment) -> None: ...
    def copy(self) -> Self: ...


FollowerT = TypeVar("FollowerT", bound=Follower)


class Timeline(Generic[FollowerT]):
    """Plays moments to a follower. A late event rewinds it to a checkpoint and plays them again."""

    def __init__(self, follower: FollowerT, window: float, checkpoint_every: int) -> None:
        self.horizon = -math.inf
        """Events and questions from before this time are too late."""
        self._window = window
        self._every = checkpoint_every
        self._follower = follower
        self._times: list[float] = []
        self._moments: list[Moment] = []
        self._played = 0
        # Checkpoint n is the follower before moment n * checkpoint_every.
        self._checkpoints = [follower.copy()]

    @property
    def moments(self) -> list[tuple[float, Moment]]:
        return list(zip(self._times, self._moments, strict=True))

    @property
    def latest(self) -> FollowerT:
        """The follower, as far as it has been played."""
        return self._follower

    @property
    def next_time(self) -> float:
        """That of the first moment that has not been played."""
        return self._times[self._played] if self._played < len(self._times) else math.inf

    def add(self, time: float, key: Key, event: Event) -> None:
        """Add an event at or after the horizon. It replaces one of the same time and key."""
        times = self._times
        index = len(times) if not times or time > times[-1] else bisect_left(times, time)
        if index < self._played:
            self._rewind(index)
        if index < len(times) and times[index] == time:
            self._moments[index][key] = event
        else:
            times.insert(index, time)
            self._moments.insert(index, {key: event})

    def at(self, time: float) -> FollowerT:
        """The follower after every moment up to and at `time`. It is valid until the next call."""
        if time - self._window > self.horizon:
            self.horizon = time - self._window
        follower, times = self.glance(time), self._times
        if self._played > _MOST_MOMENTS:
            self.horizon = max(self.horizon, times[self._played - _MOST_MOMENTS])
        if len(self._checkpoints) > 1 and times[self._every - 1] < self.horizon:
            self._forget()
        return follower

    def glance(self, time: float) -> FollowerT:
        """The same, but it makes nothing too late."""
        times = self._times
        end = bisect_right(times, time)
        if end < self._played:
            self._rewind(end)
        while self._played < end:
            self._follower.apply(times[self._played], self._moments[self._played])
            self._played += 1
            if self._played % self._every == 0:
                self._checkpoints.append(self._follower.copy())
        return self._follower

    def _rewind(self, index: int) -> None:
        kept = index // self._every
        del self._checkpoints[kept + 1 :]
        self._follower = self._checkpoints[kept].copy()
        self._played = kept * self._every

    def _forget(self) -> None:
        checkpoints = bisect_left(self._times, self.horizon) // self._every
        moments = checkpoints * self._every
        del self._checkpoints[:checkpoints], self._times[:moments], self._moments[:moments]
        self._played -= moments
