"""Hands a source's notifications to its sensors, as samples on our own clock."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from asyncua import ua

from softsensor import host_clock
from softsensor.opcua.source.clock import LONGEST_TRUSTED_LEAP, SourceClock
from softsensor.opcua.source.hookup import Feed, Hookup
from softsensor.opcua.tags import Tag
from softsensor.sensor.channel import HEARTBEAT_PERIOD

_JUST_AFTER = 1e-6
_REORDERED = 0.5  # seconds: less than this is the offset's estimate moving, not a late sample


@dataclass(eq=False)
class Item:
    """A tag with all its uses, so that the server is asked for it once."""

    text: str
    tag: Tag
    wants_restamps: bool
    feeds: list[Feed] = field(default_factory=list)
    holds: bool = False
    reported: bool = False
    """The server has sent its first value in this session."""
    value: object = None
    fault: str = ""
    stamp: float = -math.inf
    time: float = -math.inf


class Delivery:
    def __init__(self) -> None:
        self.items: list[Item] = []
        self._hookups: list[Hookup] = []
        # Behind a gateway, the device's stamps and the server's come from different clocks.
        self._device_clock, self._server_clock = SourceClock(), SourceClock()
        self._alive_at = -math.inf
        self._interrupted = "not connected yet"
        self._interrupted_at = -math.inf

    def set_sensors(self, hookups: Iterable[Hookup], time: float) -> None:
        known = set(self._hookups)
        self._hookups = list(hookups)
        before = {(item.tag, item.wants_restamps): item for item in self.items}
        items: dict[tuple[Tag, bool], Item] = {}
        newcomers: list[tuple[Item, Feed]] = []
        for hookup in self._hookups:
            for feed in hookup.feeds:
                key = Tag.parse(feed.tag), feed.wants_restamps
                if key not in items:
                    items[key] = before.get(key) or Item(feed.tag, *key)
                    items[key].feeds, items[key].holds = [], False
                item = items[key]
                item.feeds.append(feed)
                item.holds |= feed.holds
                if hookup not in known:
                    newcomers.append((item, feed))
        self.items = list(items.values())
        for hookup in self._hookups:
            if hookup not in known:
                hookup.sensor.link_lost(time, self._interrupted or "waiting for its tags")
        if self._interrupted:
            self._interrupted_at = max(self._interrupted_at, time)
        self._alive_at = -math.inf  # the next response tells the newcomers that the link works
        for item, feed in newcomers:
            if item.fault or (item.reported and not self._interrupted):
                item.time = max(item.time, time + _JUST_AFTER)
                feed.take(item.time, item.value, item.fault)

    @property
    def clock_offset(self) -> float | None:
        utc_at_zero = host_clock.utc_at_zero()
        offset = self._device_clock.offset(utc_at_zero)
        return self._server_clock.offset(utc_at_zero) if offset is None else offset

    def start_session(self) -> None:
        self._device_clock.forget()
        self._server_clock.forget()
        for item in self.items:
            item.reported = False

    def interrupt(self, time: float, reason: str) -> None:
        self._interrupted = reason
        # After all that was delivered, or the sensors would take that for the link's return.
        time = max(time, self._alive_at, *(item.time for item in self.items)) + _JUST_AFTER
        self._interrupted_at = time
        for hookup in self._hookups:
            hookup.sensor.link_lost(time, reason)

    def refuse(self, item: Item, time: float, fault: str) -> None:
        item.fault = f"{item.text} {fault}"
        self._send(item, time)

    def deliver(
        self, changes: Sequence[tuple[Item, ua.DataValue]], arrival: float, *, current: bool = True
    ) -> None:
        """Take one publish response. Even an empty one shows that nothing else has changed."""
        stamped = [(item, data, *self._stamp_of(data)) for item, data in changes]
        for item, _, clock, stamp in stamped:
            if stamp is not None and item.reported:
                if item.holds and stamp < item.stamp - 1.0:
                    clock.forget()  # a variable's updates come in order, so its clock went back
                clock.observe(item, stamp, arrival)
        utc_at_zero = host_clock.utc_at_zero()
        for item, data, clock, stamp in stamped:
            item.value = data.Value.Value if data.Value else None
            good = data.StatusCode is None or data.StatusCode.value >> 30 == 0
            item.fault = (
                "" if good else f"{item.text} has the status {status_name(data.StatusCode)}"
            )
            self._send(item, self._time_of(item, clock, stamp, arrival, utc_at_zero))

        if not current:
            return
        if self._interrupted:
            for item in self.items:
                if item.reported and item.time <= self._interrupted_at:
                    self._send(item, arrival)  # the session lived on, so it is not sent again
        if self._interrupted or arrival - self._alive_at >= 0.8 * HEARTBEAT_PERIOD:
            self._interrupted, self._alive_at = "", arrival
            for hookup in self._hookups:
                hookup.sensor.link_alive(arrival)

    def _stamp_of(self, data: ua.DataValue) -> tuple[SourceClock, float | None]:
        for clock, stamp in (
            (self._device_clock, data.SourceTimestamp),
            (self._server_clock, data.ServerTimestamp),
        ):
            if stamp is not None and 1601 < stamp.year < 9999:  # the ends stand for "no time"
                return clock, stamp.timestamp()
        return self._server_clock, None

    def _time_of(
        self,
        item: Item,
        clock: SourceClock,
        stamp: float | None,
        arrival: float,
        utc_at_zero: float,
    ) -> float:
        first, previous_stamp = not item.reported, item.stamp
        item.reported = True
        # A first value carries the stamp of its last change, which can be days ago.
        if first or stamp is None:
            item.stamp = -math.inf
            return max(arrival, item.time + _JUST_AFTER)
        time = clock.place(stamp, arrival, utc_at_zero)
        if item.holds:
            # The newest update is the input's present value, whatever its stamp claims.
            time = time if time > arrival - LONGEST_TRUSTED_LEAP else arrival
        elif not item.fault and (stamp < previous_stamp or time < item.time - _REORDERED):
            return time  # a late reading
        item.stamp = stamp
        return max(time, item.time + _JUST_AFTER)

    def _send(self, item: Item, time: float) -> None:
        item.time = max(item.time, time)
        for feed in item.feeds:
            feed.take(time, item.value, item.fault)


def status_name(status: ua.StatusCode | None) -> str:
    """The low 16 bits are flags, which asyncua does not strip before it looks the name up."""
    return str(ua.StatusCode(ua.UInt32(status.value & 0xFFFF0000)).name) if status else "Good"
