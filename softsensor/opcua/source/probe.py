"""Subscribes to a source's tags as the service would, for just long enough to report on them."""

import asyncio
import contextlib
import time
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from asyncua import Client, ua

from softsensor import host_clock
from softsensor.opcua.ids import node_id
from softsensor.opcua.session import visit
from softsensor.opcua.source.delivery import Delivery, Item
from softsensor.opcua.source.hookup import Hookup
from softsensor.opcua.source.readout import Readout, read_out
from softsensor.opcua.source.settings import SourceConfig
from softsensor.opcua.source.subscription import Changes, Subscription

PATIENCE = 6.0
"""Seconds to wait for a tag to change. Only a new sample's stamp shows the device's clock."""
_UNREADABLE = ("BadNodeId", "BadAttributeIdInvalid", "BadNotReadable", "BadUserAccessDenied")


class TagReport(NamedTuple):
    text: str
    readout: Readout | None
    sampling_interval: float | None
    problem: str
    """Why no sensor can use the tag. A Bad status can pass, so it is none."""


class SourceReport(NamedTuple):
    publishing_interval: float
    server_offset: float | None
    """Seconds by which the server's own clock is ahead of ours."""
    stamp_offset: float | None
    """The same for the samples' timestamps, which behind a gateway come from another clock."""
    tags: list[TagReport]


async def probe(source: SourceConfig, pki_dir: Path, hookups: Iterable[Hookup]) -> SourceReport:
    interval = source.publishing_interval
    delivery = Delivery()
    delivery.set_sensors(hookups, host_clock.now())
    stamped = asyncio.Event()

    def on_response(_: Subscription, changes: Changes, arrival: float) -> None:
        delivery.deliver(changes, arrival)
        if delivery.clock_offset is not None:
            stamped.set()

    async with visit(source, pki_dir) as client:
        subscription = Subscription(client, delivery, {}, on_response)
        await subscription.create(interval)
        await subscription.match_tags(interval)
        granted = subscription.granted
        if granted:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(stamped.wait(), PATIENCE)
        readouts = await read_out(client, [node for node, _ in granted.values()])
        server_offset = await _server_offset(client)
    reports = {
        item: TagReport(item.text, readout, sampling_interval, _problem(readout))
        for (item, (_, sampling_interval)), readout in zip(granted.items(), readouts, strict=True)
    }
    tags = [reports.get(item) or _refused(item) for item in delivery.items]
    return SourceReport(
        subscription.publishing_interval, server_offset, delivery.clock_offset, tags
    )


def _refused(item: Item) -> TagReport:
    return TagReport(item.text, None, None, item.fault.removeprefix(f"{item.text} "))


def _problem(readout: Readout) -> str:
    if readout.status.startswith(_UNREADABLE):
        return f"cannot be read: {readout.status}"
    return "" if readout.numeric else f"is of the type {readout.type}, not a number"


async def _server_offset(client: Client) -> float | None:
    asked = time.time()
    (readout,) = await read_out(client, [node_id(ua.ObjectIds.Server_ServerStatus_CurrentTime)])
    if not isinstance(readout.value, datetime) or not 1601 < readout.value.year < 9999:
        return None
    return readout.value.timestamp() - (asked + time.time()) / 2
