"""A PLC with many flow loops, as a process: `PORT LOOPS VALVE_PERIOD SENT_FILE`.

Every valve moves once in its period, as under a controller, and every flow is read once a second.
When it is stopped, it writes down when each scan's values were sent.
"""

import asyncio
import itertools
import json
import signal
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from asyncua import ua
from asyncua.server.uaprocessor import UaProcessor

from benchmarks.capacity.tags import URI, serve_tags, tags

SCANS = 10  # a second


def _note_sending(sent: dict[float, float]) -> None:
    send = UaProcessor.send_response

    def send_and_note(self, handle, header, response, *rest):
        send(self, handle, header, response, *rest)
        if isinstance(response, ua.PublishResponse):
            for data in response.Parameters.NotificationMessage.NotificationData:
                for stamp in {item.Value.SourceTimestamp for item in data.MonitoredItems} - {None}:
                    sent.setdefault(stamp.timestamp(), time.time())

    UaProcessor.send_response = send_and_note


async def _run(port: int, loops: int, valve_period: float) -> None:
    server, nodes = await serve_tags(port, URI, tags(loops))
    random = np.random.default_rng(0)
    phases, start = random.uniform(0, 2 * np.pi, loops), time.monotonic()
    strides = [round(valve_period * SCANS), SCANS]
    for scan in itertools.count():
        await asyncio.sleep(start + scan / SCANS - time.monotonic())
        angles, stamp = phases + 0.02 * (time.monotonic() - start), datetime.now(UTC)
        valves = 50 + 25 * np.sin(angles)
        flows = 800 + 400 * np.sin(angles - 0.012) + random.normal(0, 8, loops)
        for first, values, stride in zip((0, loops), (valves, flows), strides, strict=True):
            for loop in range(scan % stride, loops, stride):
                data = ua.DataValue(ua.Variant(float(values[loop])), SourceTimestamp=stamp)
                await server.write_attribute_value(nodes[first + loop], data)


if __name__ == "__main__":
    sent: dict[float, float] = {}
    _note_sending(sent)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        asyncio.run(_run(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])))
    except KeyboardInterrupt:
        Path(sys.argv[4]).write_text(json.dumps(sorted(sent.items())), encoding="utf-8")
