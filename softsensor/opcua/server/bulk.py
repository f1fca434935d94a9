"""Serves a request for many nodes a few at a time, so that the estimates go on meanwhile.

asyncua decodes, serves and encodes all in one go, and keeps none of the limits that it announces.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import fields
from typing import Any, NamedTuple, get_type_hints

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import Primitives, from_binary, struct_to_binary

from softsensor.opcua.server import limits
from softsensor.opcua.server.refusal import Codes, Refusal
from softsensor.opcua.server.samples import array
from softsensor.opcua.server.sessions import Session

_LONGEST_TURN = 0.002  # seconds


class Bulk(NamedTuple):
    """A service whose parameters end in a list of operations, each of which has a result."""

    operation: type
    perform: Callable[[Session, Any], Awaitable[Sequence[object]]]
    most: int = limits.OPERATIONS


SERVICES = {
    "Read": Bulk(ua.ReadValueId, Session.read),
    "Write": Bulk(ua.WriteValue, Session.write),
    "HistoryRead": Bulk(ua.HistoryReadValueId, Session.history_read, limits.HISTORY_NODES),
    "Browse": Bulk(ua.BrowseDescription, Session.browse),
    "TranslateBrowsePathsToNodeIds": Bulk(
        ua.BrowsePath,
        lambda session, asked: session.translate_browsepaths_to_nodeids(asked.BrowsePaths),
    ),
    "CreateMonitoredItems": Bulk(ua.MonitoredItemCreateRequest, Session.create_monitored_items),
    "ModifyMonitoredItems": Bulk(ua.MonitoredItemModifyRequest, Session.modify_monitored_items),
    "DeleteMonitoredItems": Bulk(ua.UInt32, Session.delete_monitored_items),
    "SetMonitoringMode": Bulk(ua.UInt32, Session.set_monitoring_mode),
}


async def serve(service: str, session: Session, handle: int, body: Buffer) -> bytes:
    """The encoded response."""
    bulk, parameters = SERVICES[service], getattr(ua, f"{service}Parameters")
    types = get_type_hints(parameters, localns={"ua": ua})
    shared = [from_binary(types[field.name], body) for field in fields(parameters)[:-1]]
    count = Primitives.Int32.unpack(body)
    if count > bulk.most:
        raise Refusal(Codes.BadTooManyOperations)
    results: list[bytes] = []
    size, turn_began = 0, time.perf_counter()
    for _ in range(count):
        asked = parameters(*shared, [from_binary(bulk.operation, body)])
        (result,) = await bulk.perform(session, asked)
        results.append(struct_to_binary(result))
        size += len(results[-1])
        if size > limits.REPLY_BYTES:
            raise Refusal(Codes.BadResponseTooLarge)
        if time.perf_counter() - turn_began > _LONGEST_TURN:
            await asyncio.sleep(0)
            turn_began = time.perf_counter()
    response = getattr(ua, f"{service}Response")()
    response.ResponseHeader.RequestHandle = handle
    empty = array([])  # it ends in its results and its diagnostics
    return struct_to_binary(response)[: -2 * len(empty)] + array(results) + empty
