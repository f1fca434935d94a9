"""The read-only OPC UA server that SCADA reads."""

import contextlib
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
        self._health: dict[str, tuple[Health, str]] = {}
        self.certificate_expiry: float | None = None
        """When our certificate ends, in UTC seconds."""

    async def start(self, monitors: Iterable[Monitor]) -> None:
        server = self._server
        await server.init()
        await server.set_application_uri("urn:softsensor:server")
        await server.set_build_info(
            "urn:softsensor", "softsensor", "softsensor", __version__, "", datetime.now(UTC)
        )
        self._space = await AddressSpace.create(server)
        for monitor in monitors:
            await self.show(monitor)
        mend_deadbands(server, self._space.spans)
        await server.start()

    async def stop(self) -> None:
        await self._server.stop()

    async def show(self, monitor: Monitor) -> None:
        """Adds a sensor's nodes, or takes over those of the sensor that had its name."""
        space, name = self._space, monitor.name
        await space.add_sensor(name, monitor.signals)
        self._health.pop(name, None)
        self._signals[name] = {
            signal: _SignalNodes(
                space.node(name, signal),
                space.node(name, signal, "StdDev"),
                space.node(name, signal, "MeasurementAge"),
            )
            for signal in monitor.signals
        }
        self.publish(monitor)

    async def remove(self, name: str) -> None:
        del self._signals[name], self._health[name]
        await self._space.remove_sensor(name)

    def publish(self, monitor: Monitor) -> None:
        utc = time.time()
        stamp, now = date_time(min(monitor.utc, utc)), date_time(utc)

        def write(node: ua.NodeId, value: ua.Variant, status: Status) -> None:
            data = ua.DataValue(
                value, _STATUS_CODES[status], SourceTimestamp=stamp, ServerTimestamp=now
            )
            with contextlib.suppress(StopIteration):  # it never waits
                self._write(node, ua.AttributeIds.Value, data).send(None)

        for signal, nodes in self._signals[monitor.name].items():
            estimate = monitor.estimates[signal]
            write(nodes.value, _double(estimate.value), estimate.status)
            if nodes.diagnostics_are_stale(estimate, monitor.utc):
                nodes.diagnosed, nodes.diagnosed_at = estimate, monitor.utc
                # A wide deviation is a true one: it is Bad only when there is none.
                std_status = estimate.status if math.isnan(estimate.std) else Status.GOOD
                write(nodes.std, _double(estimate.std), std_status)
                age = estimate.measurement_age
                write(nodes.age, _double(age), Status.WAITING if math.isnan(age) else Status.GOOD)
        if self._health.get(monitor.name) != (monitor.health, monitor.reason):
            self._health[monitor.name] = monitor.health, monitor.reason
            health = ua.Variant(monitor.health.value, ua.VariantType.Int32)
            write(self._space.node(monitor.name, "Health"), health, Status.GOOD)
            reason = ua.Variant(monitor.reason, ua.VariantType.String)
            write(self._space.node(monitor.name, "Health", "Reason"), reason, Status.GOOD)


def _double(value: float) -> ua.Variant:
    return ua.Variant(value, ua.VariantType.Double)
