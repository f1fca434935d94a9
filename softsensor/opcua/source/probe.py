"""Subscribes to a source's tags as the service would, for just long enough to report on them."""

import asyncio
import contextlib
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asyncua import Client

from softsensor import host_clock
from softsensor.opcua.session import visit
from softsensor.opcua.source.clock import seconds_of
from softsensor.opcua.source.delivery import Delivery, Item
from softsensor.opcua.source.hookup import Hookup
from softsensor.opcua.source.readout import Readout, read_out
from softsensor.opcua.source.settings import SourceConfig
from softsensor.opcua.source.subscription import SERVER_TIME, Subscription
from softsensor.opcua.source.targets import Target, prepare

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
    targets: list[Target]


async def probe(
    source: SourceConfig, pki_dir: Path, hookups: Sequence[Hookup], pinned_uris: dict[int, str]
) -> SourceReport:
    interval = source.publishing_interval
    delivery = Delivery()
    delivery.set_sensors(hookups, host_clock.now())
    targets = [Target(outlet) for hookup in hookups for outlet in hookup.outlets]
    async with visit(source, pki_dir) as client:
        subscription = await Subscription.create(client, interval, delivery, pinned_uris)
        await subscription.match_tags(interval)
        granted = subscription.granted
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(PATIENCE):
                while granted and delivery.clock_offset is None:
                    await subscription.receive()
        readouts = await read_out(client, [grant.node for grant in granted.values()])
        server_offset = await _server_offset(client)
        await prepare(client, subscription.namespaces, targets, delivery.items)
    reports = {
        item: TagReport(item.text, readout, grant.sampling_interval, _problem(item, readout))
        for (item, grant), readout in zip(granted.items(), readouts, strict=True)
    }
    tags = [reports.get(item) or _refused(item) for item in delivery.items]
    return SourceReport(
        subscription.publishing_interval, server_offset, delivery.clock_offset, tags, targets
    )


def _refused(item: Item) -> TagReport:
    return TagReport(item.text, None, None, item.fault.removeprefix(f"{item.text} "))


def _problem(item: Item, readout: Readout) -> str:
    if readout.status.startswith(_UNREADABLE):
        return f"cannot be read: {readout.status}"
    if readout.type == "DateTime" and all(feed.is_time for feed in item.feeds):
        return ""
    return "" if readout.numeric else f"is of the type {readout.type}, not a number"


async def _server_offset(client: Client) -> float | None:
    asked = time.time()
    (readout,) = await read_out(client, [SERVER_TIME])
    shown = seconds_of(readout.value)
    return None if shown is None else shown - (asked + time.time()) / 2
