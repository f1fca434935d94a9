"""The read-only OPC UA server that SCADA reads."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from asyncua import Server, ua

from softsensor.opcua.ids import date_time
from softsensor.opcua.server.deadband import mend_deadbands
from softsensor.opcua.server.nodes import AddressSpace
from softsensor.opcua.server.settings import OpcUaConfig
from softsensor.sensor.estimate import Estimate, Health, Status
from softsensor.sensor.monitor import Monitor
from softsensor.version import __version__

_STATUS_CODES = {status: ua.StatusCode(getattr(ua.StatusCodes, status)) for status in Status}
# A write costs more than an estimate does, so diagnostics go out only when they have news.
_DIAGNOSTICS_PERIOD = 1.0
_STD_CHANGE = 0.1


@dataclass(slots=True)
class _SignalNodes:
    value: ua.NodeId
    std: ua.NodeId
    age: ua.NodeId
    diagnosed: Estimate | None = None
    diagnosed_at: float = -math.inf

    def diagnostics_are_stale(self, estimate: Estimate, utc: float) -> bool:
        last = self.diagnosed
        return (
            last is None
            or abs(utc - self.diagnosed_at) >= _DIAGNOSTICS_PERIOD - 1e-3
            or estimate.status is not last.status
            or abs(estimate.std - last.std) > _STD_CHANGE * last.std
            or estimate.measurement_age < last.measurement_age
        )


class TagServer:
    def __init__(self, settings: OpcUaConfig, pki_dir: Path) -> None:
        self._server = server = Server()
        server.set_endpoint(settings.endpoint)
        server.set_server_name("softsensor")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        # By default, a user named "admin" may write to anything, with any password.
        server.allow_remote_admin(False)
        self._write = server.iserver.aspace.write_attribute_value
        self._signals: dict[str, dict[str, _SignalNodes]] = {}
        self._health_nodes: dict[str, ua.NodeId] = {}
        self._health: dict[str, Health] = {}

    async def start(self, monitors: Iterable[Monitor]) -> None:
        server = self._server
        await server.init()
        await server.set_application_uri("urn:softsensor:server")
        await server.set_build_info(
            "urn:softsensor", "softsensor", "softsensor", __version__, "", datetime.now(UTC)
        )
        space = await AddressSpace.create(server)
        for monitor in monitors:
            name = monitor.name
            await space.add_sensor(name, monitor.signals)
            self._health_nodes[name] = space.node(name, "Health")
            self._signals[name] = {
                signal: _SignalNodes(
                    space.node(name, signal),
                    space.node(name, signal, "StdDev"),
                    space.node(name, signal, "MeasurementAge"),
                )
                for signal in monitor.signals
            }
            await self.publish(monitor)
        mend_deadbands(server, space.spans)
        await server.start()

    async def stop(self) -> None:
        await self._server.stop()

    async def publish(self, monitor: Monitor) -> None:
        utc = time.time()
        stamp, now = date_time(min(monitor.utc, utc)), date_time(utc)

        async def write(node: ua.NodeId, value: ua.Variant, status: Status) -> None:
            data = ua.DataValue(
                value, _STATUS_CODES[status], SourceTimestamp=stamp, ServerTimestamp=now
            )
            await self._write(node, ua.AttributeIds.Value, data)

        for signal, nodes in self._signals[monitor.name].items():
            estimate = monitor.estimates[signal]
            await write(nodes.value, _double(estimate.value), estimate.status)
            if nodes.diagnostics_are_stale(estimate, monitor.utc):
                nodes.diagnosed, nodes.diagnosed_at = estimate, monitor.utc
                # A wide deviation is a true one: it is Bad only when there is none.
                std_status = estimate.status if math.isnan(estimate.std) else Status.GOOD
                await write(nodes.std, _double(estimate.std), std_status)
                age = estimate.measurement_age
                await write(
                    nodes.age, _double(age), Status.WAITING if math.isnan(age) else Status.GOOD
                )
        if self._health.get(monitor.name) is not monitor.health:
            self._health[monitor.name] = monitor.health
            health = ua.Variant(monitor.health.value, ua.VariantType.Int32)
            await write(self._health_nodes[monitor.name], health, Status.GOOD)


def _double(value: float) -> ua.Variant:
    return ua.Variant(value, ua.VariantType.Double)
