"""The PLC, as a process: `python -m benchmarks.faults.plc PORT`.

It loads, and then waits for a number on standard input. It serves its tags that many namespaces
further on than usual, with decoys of the same ids before them. Later numbers are its clock's
offset. It prints each write that it gets.
"""

import asyncio
import gc
import json
import logging
import sys
import threading
import time
from datetime import UTC, datetime

from asyncua import Server, ua
from asyncua.common.callback import CallbackType, ServerItemCallback

from benchmarks.faults import plant
from benchmarks.rig import endpoint
from plant_sim.flow import SCANS_PER_SECOND

_READ = {"Valve": ua.VariantType.Float, "Flow": ua.VariantType.Float}
_WRITTEN = {
    "Estimate": ua.VariantType.Float,
    "Heartbeat": ua.VariantType.Int16,
    "Quality": ua.VariantType.Byte,
}


class Plc:
    def __init__(self) -> None:
        self._server = Server()
        self._clock_offset = 0.0
        self._namespaces: list[int] = []

    async def run(self, port: int) -> None:
        server = self._server
        await server.init()
        server.set_endpoint(endpoint(port))
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.disable_clock()
        plant.scan_at(0)
        shift = int(sys.stdin.readline())
        for uri in [*(f"urn:decoy:{number}" for number in range(shift)), plant.URI]:
            self._namespaces.append(namespace := await server.register_namespace(uri))
            for name, kind in (_READ | _WRITTEN).items():
                node = ua.NodeId(name, namespace)
                variable = await server.nodes.objects.add_variable(node, name, 0, kind)
                await variable.set_writable(name in _WRITTEN)
        server.subscribe_server_callback(CallbackType.PostWrite, self._report)
        threading.Thread(target=self._follow_offsets, daemon=True).start()
        scan = int(plant.now() * SCANS_PER_SECOND)
        for earlier in range(scan - plant.METER_INTERVAL * SCANS_PER_SECOND, scan + 1):
            await self._scan(earlier)
        async with server:
            print(json.dumps([plant.now(), "", "ready", 0]), flush=True)
            while True:
                scan += 1
                await asyncio.sleep(scan / SCANS_PER_SECOND - plant.now())
                await self._scan(scan)

    def _follow_offsets(self) -> None:
        for line in sys.stdin:
            self._clock_offset = float(line)

    async def _scan(self, number: int) -> None:
        seconds = number / SCANS_PER_SECOND
        scan = plant.scan_at(seconds)
        stamp = datetime.fromtimestamp(
            time.time() - plant.now() + seconds + self._clock_offset, UTC
        )
        if number % SCANS_PER_SECOND == 0:
            node = ua.NodeId(ua.ObjectIds.Server_ServerStatus_CurrentTime)
            await self._server.write_attribute_value(node, ua.DataValue(ua.Variant(stamp)))
        for namespace in self._namespaces:
            is_decoy = namespace != self._namespaces[-1]
            values = {"Valve": scan.valve + is_decoy * plant.DECOY_VALVE}
            if plant.METER_INTERVAL in scan.readings:
                values["Flow"] = scan.readings[plant.METER_INTERVAL] + is_decoy * plant.DECOY_FLOW
            for name, value in values.items():
                data = ua.DataValue(ua.Variant(value, _READ[name]), SourceTimestamp=stamp)
                await self._server.write_attribute_value(ua.NodeId(name, namespace), data)

    def _report(self, event: ServerItemCallback, _: object) -> None:
        for write in event.request_params.NodesToWrite if event.is_external else ():
            where = "own" if write.NodeId.NamespaceIndex == self._namespaces[-1] else "decoy"
            line = [plant.now(), where, write.NodeId.Identifier, write.Value.Value.Value]
            print(json.dumps(line), flush=True)


if __name__ == "__main__":
    logging.disable()
    gc.disable()  # halves its start, and it never lives long
    asyncio.run(Plc().run(int(sys.argv[1])))
