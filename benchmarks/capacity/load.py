"""One run: a PLC, the service or the relay on a core of its own, a SCADA and a Prometheus."""

import asyncio
import contextlib
import json
import os
import re
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from asyncua import Client, ua

from benchmarks.capacity.tags import URI
from benchmarks.rig import command, endpoint, free_port, http_get, running

_SCRAPE_EVERY = 15
_PROBES = 50  # sensors whose latency is measured
_SENSOR = """
[sensors.S{loop}]
source = "plc"
period = {period}
model = {{ type = "second_order", gain = 20.8, natural_frequency = 2.0, damping = 0.6 }}
inputs.valve = {{ tag = "nsu={uri};s=valve{loop}", unit = "%", range = [0, 100] }}
outputs.flow = {{ tag = "nsu={uri};s=flow{loop}", unit = "l/h", range = [0, 1600] }}
"""


class Load(NamedTuple):
    sensors: int
    period: float
    valve_period: float
    warm_up: float
    seconds: float


@dataclass
class Result:
    start: float = np.nan
    """Seconds from the launch until the last sensor has a value at the subscriber."""
    cpu: float = np.nan
    """The share of one core."""
    megabytes: float = np.nan
    received: float = np.nan
    """The share of all ticks whose estimate reached the subscriber."""
    good: float = np.nan
    missed: float = np.nan
    oldest: float = np.nan
    """The most seconds from an estimate's own time to its being published."""
    latencies: list[float] = field(default_factory=list)
    said_so: bool = False


class _Scada:
    def __init__(self) -> None:
        self.served: set[ua.NodeId] = set()
        self.start_counting()

    def start_counting(self) -> None:
        self.count = self.good = 0
        self.oldest = 0.0
        self.reflected: dict[tuple[ua.NodeId, float], float] = {}
        """When a reading of this stamp was first in an estimate."""

    def take(self, node: ua.NodeId, data: ua.DataValue) -> None:
        if data.StatusCode.is_bad():
            return
        own, published = data.SourceTimestamp, data.ServerTimestamp or data.SourceTimestamp
        if node.Identifier.endswith("Age"):
            stamp = round(own.timestamp() - data.Value.Value, 3)
            self.reflected.setdefault((node, stamp), published.timestamp())
            return
        self.served.add(node)
        self.count += 1
        self.good += data.StatusCode.is_good()
        if own:
            self.oldest = max(self.oldest, (published - own).total_seconds())

    def datachange_notification(self, node, _value, data) -> None:
        self.take(node.nodeid, data.monitored_item.Value)


def _missed_and_made(port: int) -> np.ndarray:
    text = http_get(port, "/metrics")
    names = "missed_ticks_total", "step_seconds_count"
    values = (re.findall(rf"^softsensor_{name}\S* (\S+)$", text, re.M) for name in names)
    return np.array([sum(map(float, each)) for each in values])


async def _watch(
    load: Load, process: psutil.Process, opcua: int, http: int | None, result: Result
) -> dict[tuple[ua.NodeId, float], float]:
    scada, names = _Scada(), [f"S{loop}.flow" for loop in range(load.sensors)]
    probes = [f"{name}.MeasurementAge" for name in names[:: max(load.sensors // _PROBES - 1, 1)]]
    async with Client(endpoint(opcua), timeout=60, watchdog_intervall=60) as client:
        namespace = await client.get_namespace_index("urn:softsensor")
        subscription = await client.create_subscription(100, scada)
        nodes = [client.get_node(ua.NodeId(n, namespace)) for n in names + probes * bool(http)]
        await subscription.subscribe_data_change(nodes, queuesize=10, sampling_interval=0)
        async with asyncio.timeout(120):
            while len(scada.served) < load.sensors:
                await asyncio.sleep(0.05)
        result.start = time.time() - process.create_time()
        await asyncio.sleep(load.warm_up)

        scrapes = [await asyncio.to_thread(_missed_and_made, http)] if http else []
        scada.start_counting()
        began, cpu = time.monotonic(), sum(process.cpu_times()[:2])
        for due in range(_SCRAPE_EVERY, round(load.seconds) + 1, _SCRAPE_EVERY):
            await asyncio.sleep(began + due - time.monotonic())
            if http:
                scrapes.append(await asyncio.to_thread(_missed_and_made, http))
        elapsed = time.monotonic() - began
        result.cpu = (sum(process.cpu_times()[:2]) - cpu) / elapsed
        result.megabytes = process.memory_info().rss / 1e6
        result.received = scada.count * load.period / load.sensors / elapsed
        result.good, result.oldest = scada.good / max(scada.count, 1), scada.oldest
        if http:
            missed, made = scrapes[-1] - scrapes[0]
            result.missed = missed / (missed + made)
        return dict(scada.reflected)


@contextlib.contextmanager
def _children_on(core: int) -> Iterator[None]:
    """What is started in the block inherits this core. We go on with the last one."""
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, {(os.cpu_count() or 1) - 1})


def measure(load: Load, *, relay: bool = False) -> Result:
    plc, opcua, http, result = free_port(), free_port(), free_port(), Result()
    os.environ["PYTHONPATH"] = str(Path(__file__).parents[2])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config, sent, log = folder / "plant.toml", folder / "sent.json", folder / "service.log"
        config.write_text(
            f'opcua.endpoint = "{endpoint(opcua)}"\nhttp.port = {http}\n'
            f'sources.plc.endpoint = "{endpoint(plc)}"\n'
            + "".join(
                _SENSOR.format(loop=loop, period=load.period, uri=URI)
                for loop in range(load.sensors)
            ),
            encoding="utf-8",
        )
        plant = command("benchmarks.capacity.plc", plc, load.sensors, load.valve_period, sent)
        subject = (
            command("benchmarks.capacity.relay", plc, opcua, load.sensors, load.period)
            if relay
            else command("softsensor", "run", config)
        )
        with contextlib.ExitStack() as stack:
            with _children_on((os.cpu_count() or 1) - 1):
                stack.enter_context(running(plant, plc, folder / "plc.log"))
            with _children_on(0):
                process = psutil.Process(stack.enter_context(running(subject, opcua, log)).pid)
            reflected = asyncio.run(_watch(load, process, opcua, None if relay else http, result))
        result.said_so = "too busy" in log.read_text(encoding="utf-8")
        stamps, arrivals = np.array(json.loads(sent.read_text(encoding="utf-8"))).T
    began = min(reflected.values(), default=0.0)
    for (_, stamp), published in reflected.items():
        if stamp > began:  # else it may have been in an estimate before the counting began
            result.latencies.append(published - arrivals[np.abs(stamps - stamp).argmin()])
    return result
