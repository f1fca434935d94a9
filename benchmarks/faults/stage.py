"""The PLC and the service as processes, the cable between them, and a SCADA that records."""

import asyncio
import contextlib
import json
import signal
import sys
import time
from collections.abc import AsyncIterator
from pathlib import Path

from asyncua import Client, ua
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.faults import plant
from benchmarks.faults.cable import Cable
from benchmarks.faults.record import Record, Seen, Write
from benchmarks.rig import endpoint, free_port, http_get
from softsensor.opcua.source.wire import status_name

SENSORS = {"BY_URI": f"nsu={plant.URI}", "BY_INDEX": "ns=2"}
# In seconds.
_PATIENCE = 60.0  # for a process to start
_SESSION_TIMEOUT = 10  # so that a subscriber that vanished in one round is gone by the next

_ROOT = Path(__file__).parents[2]
_SENSOR = """
[sensors.{name}]
source = "plc"
model = {{ type = "second_order", gain = 20.8, natural_frequency = 2.0, damping = 0.6 }}
inputs.valve = {{ tag = "{namespace};s=Valve", range = [0, 100] }}
outputs.flow = {{ tag = "{namespace};s=Flow", range = [0, 1600] }}
"""
_WRITE_BACK = f"""
[sensors.BY_URI.write.flow]
tag = "nsu={plant.URI};s=Estimate"
heartbeat_tag = "nsu={plant.URI};s=Heartbeat"
quality_tag = "nsu={plant.URI};s=Quality"
"""


class Stage:
    def __init__(self, folder: Path) -> None:
        self.record = Record()
        self.state_dir, self.log = folder / "state", folder / "service.log"
        self._config = folder / "plant.toml"
        self._plc_port, self.opcua_port, self._http_port = free_port(), free_port(), free_port()
        self.cable = Cable(self._plc_port)
        self._subscriber = contextlib.AsyncExitStack()
        self._processes: dict[str, asyncio.subprocess.Process] = {}
        self._utc_at_zero = time.time() - plant.now()

    @contextlib.asynccontextmanager
    async def running(self, save_every: float) -> AsyncIterator[None]:
        async with self.cable.plugged(), contextlib.AsyncExitStack() as ends:
            ends.push_async_callback(self._end)
            await self._load_next_plc()
            await self.start_service(save_every)
            await self.start_plc(shift=0)
            yield

    async def _end(self) -> None:
        for process in self._processes.values():
            await _kill(process)
        await self._subscriber.aclose()

    async def _load_next_plc(self) -> None:
        """Ahead of its turn, so that an outage lasts as long as it is meant to."""
        process = await _spawn("plc", self._plc_port, stdout=asyncio.subprocess.PIPE)
        self._processes["next plc"] = process

    async def start_plc(self, shift: int) -> float:
        """Returns when it began to listen."""
        process = self._processes["plc"] = self._processes["next plc"]
        process.stdin.write(b"%d\n" % shift)
        ready = Write(*json.loads(await asyncio.wait_for(process.stdout.readline(), _PATIENCE)))
        self._noting = asyncio.create_task(self._note_writes(process.stdout))
        await self._load_next_plc()
        return ready.time

    async def kill_plc(self) -> None:
        await _kill(self._processes["plc"])
        await self._noting

    async def start_service(self, save_every: float) -> None:
        """Returns once a subscriber gets its estimates."""
        sensors = (_SENSOR.format(name=name, namespace=ns) for name, ns in SENSORS.items())
        self._config.write_text(
            f'save_every = {save_every}\nopcua.endpoint = "{endpoint(self.opcua_port)}"\n'
            f'http.port = {self._http_port}\nsources.plc.endpoint = "{endpoint(self.cable.port)}"\n'
            f"{''.join(sensors)}{_WRITE_BACK}",
            encoding="utf-8",
        )
        with self.log.open("ab") as log:
            process = await _spawn("launcher", "run", self._config, stdout=log, stderr=log)
        self._processes["service"] = process
        async with asyncio.timeout(_PATIENCE):
            while process.returncode is None:
                with contextlib.suppress(ConnectionError):
                    await self._subscriber.enter_async_context(subscriber(self.opcua_port, self))
                    return
                await asyncio.sleep(0.05)
        raise RuntimeError(f"the service did not start: {self.log.read_text(encoding='utf-8')}")

    async def kill_service(self) -> None:
        await _kill(self._processes["service"])
        await self._subscriber.aclose()

    async def freeze_while_saving(self) -> None:
        """Stops the service with a state file half made."""
        process = self._processes["service"]
        async with asyncio.timeout(_PATIENCE):
            while True:
                if any(self.state_dir.glob("*.draft")):
                    process.send_signal(signal.SIGSTOP)
                    await asyncio.sleep(0.02)
                    if any(self.state_dir.glob("*.draft")):
                        return
                    process.send_signal(signal.SIGCONT)
                await asyncio.sleep(0)

    def set_plc_clock(self, offset: float) -> None:
        self._processes["plc"].stdin.write(b"%f\n" % offset)

    def set_host_clock(self, offset: float) -> None:
        self._processes["service"].stdin.write(b"%f\n" % offset)
        self.record.host_offsets.append((plant.now(), offset))

    async def metrics(self) -> dict[str, float]:
        """Each summed over its labels."""
        sums: dict[str, float] = {}
        for family in text_string_to_metric_families(await self._get("/metrics")):
            for sample in family.samples:
                name = sample.name.removeprefix("softsensor_")
                sums[name] = sums.get(name, 0.0) + sample.value
        return sums

    async def sensors_started_afresh(self) -> int:
        replies = [json.loads(await self._get(f"/api/v1/sensors/{name}")) for name in SENSORS]
        return sum(not reply["state"]["restored"] for reply in replies)

    async def _get(self, route: str) -> str:
        return await asyncio.to_thread(http_get, self._http_port, route)

    def datachange_notification(self, node, value, notification) -> None:
        data = notification.monitored_item.Value
        stamp = data.SourceTimestamp.timestamp() - self._utc_at_zero
        sensor = node.nodeid.Identifier.removesuffix(".flow")
        seen = Seen(plant.now(), stamp, value, status_name(data.StatusCode.value))
        self.record.estimates[sensor].append(seen)

    async def _note_writes(self, lines: asyncio.StreamReader) -> None:
        async for line in lines:
            self.record.writes.append(Write(*json.loads(line)))


async def _spawn(module: str, *arguments: object, **streams: object) -> asyncio.subprocess.Process:
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", f"benchmarks.faults.{module}", *map(str, arguments)),
        stdin=asyncio.subprocess.PIPE,
        cwd=_ROOT,
        **streams,
    )


async def _kill(process: asyncio.subprocess.Process) -> None:
    with contextlib.suppress(ProcessLookupError):
        process.kill()
    await process.wait()


@contextlib.asynccontextmanager
async def subscriber(port: int, handler: object) -> AsyncIterator[None]:
    """To every estimate, with the longest queues that it can get."""
    client = Client(endpoint(port), timeout=_PATIENCE, watchdog_intervall=3600)
    client.session_timeout = 1000 * _SESSION_TIMEOUT
    await client.connect()
    try:
        namespace = await client.get_namespace_index("urn:softsensor")
        subscription = await client.create_subscription(100, handler)
        nodes = [client.get_node(ua.NodeId(f"{name}.flow", namespace)) for name in SENSORS]
        await subscription.subscribe_data_change(
            nodes,
            queuesize=100_000,
            sampling_interval=0,
        )
        yield
    finally:
        with contextlib.suppress(Exception):
            await asyncio.wait_for(client.disconnect(), 1)
        client.disconnect_socket()
