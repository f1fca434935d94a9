"""The peer, as a process: `PLC_PORT PORT LOOPS PERIOD`.

It is asyncua alone. It subscribes to the same tags as the service, and writes one value for each
loop in each period, under the node id of the estimate.
"""

import asyncio
import itertools
import sys
import time
from datetime import UTC, datetime

from asyncua import Client, ua

from benchmarks.capacity.tags import URI, serve_tags, tags
from benchmarks.rig import endpoint


class _Latest(dict[str, float]):
    def datachange_notification(self, node, value, _data) -> None:
        self[node.nodeid.Identifier] = value


async def _run(plc: int, port: int, loops: int, period: float) -> None:
    names = [f"S{loop}.flow" for loop in range(loops)]
    server, nodes = await serve_tags(port, "urn:softsensor", names)
    async with Client(endpoint(plc), timeout=30, watchdog_intervall=30) as client:
        namespace, latest = await client.get_namespace_index(URI), _Latest()
        subscription = await client.create_subscription(50, latest)
        await subscription.subscribe_data_change(
            [client.get_node(ua.NodeId(tag, namespace)) for tag in tags(loops)], queuesize=10
        )
        start = time.monotonic()
        for tick in itertools.count():
            await asyncio.sleep(start + tick * period - time.monotonic())
            stamp = datetime.now(UTC)
            for loop, node in enumerate(nodes):
                value = latest.get(f"flow{loop}", 0.0) + tick % 2  # an equal one would not be sent
                await server.write_attribute_value(node, ua.DataValue(value, SourceTimestamp=stamp))


if __name__ == "__main__":
    asyncio.run(_run(*map(int, sys.argv[1:4]), float(sys.argv[4])))
