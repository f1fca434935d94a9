"""A running source whose sensors change, and the enable tag."""

import asyncio
import contextlib
from pathlib import Path

from asyncua import ua

from benchmarks.rig import endpoint
from softsensor.config.feeds import hookup_of
from softsensor.config.schema import SensorConfig
from softsensor.opcua.source.settings import SourceConfig
from softsensor.opcua.source.supervisor import Source
from softsensor.sensor.monitor import Monitor
from tests.sockets.stand import URI, eventually, sensor


class Listener:
    """Stands where a sensor would, and keeps all that it is told."""

    def __init__(self, table):
        self.calls = []
        settings = SensorConfig.model_validate(table)
        self.monitor = Monitor("A", settings.build(), source="plc", period=settings.period)
        self.hookup = hookup_of(settings, self, self.monitor)

    def __getattr__(self, method):
        return lambda *arguments: self.calls.append((method, *arguments))

    def told(self, method, signal=None):
        return [c[1:] for c in self.calls if c[0] == method and signal in (None, c[1])]

    def values(self, signal):
        return [value for _, _, value in self.told("add", signal)]


async def until(check):
    async def ask():
        return check()

    return await eventually(ask)


@contextlib.asynccontextmanager
async def following(port, *listeners):
    source = Source("plc", SourceConfig(endpoint=endpoint(port)), Path())
    source.set_sensors(listener.hookup for listener in listeners)
    task = asyncio.create_task(source.run())
    try:
        yield source
    finally:
        task.cancel()
        await asyncio.wait([task])


def monitored(plc):
    (subscription,) = plc.server.iserver.subscription_service.subscriptions.values()
    return len(subscription.monitored_item_srv._monitored_items)


async def test_sensors_come_and_go_unnoticed_by_those_that_stay(plc):
    stays = Listener(sensor())
    async with following(plc.port, stays) as source:
        await until(lambda: stays.values("valve") and stays.values("flow"))
        before = monitored(plc)
        twin, other = Listener(sensor()), Listener(sensor("B"))
        source.set_sensors([stays.hookup, twin.hookup, other.hookup])
        await until(lambda: twin.told("link_alive") and other.values("valve"))
        assert twin.calls[0][0] == "link_lost"
        assert twin.values("valve") == [50]
        assert monitored(plc) == before + 2

        source.set_sensors([stays.hookup])
        await until(lambda: monitored(plc) == before)
        await plc.write("A.valve", 60.0)
        await until(lambda: stays.values("valve") == [50, 60])
        assert twin.values("valve") == [50]
        assert len(stays.told("link_lost")) == source.link.connections == 1


async def test_a_sensor_is_enabled_only_while_its_tag_says_so(plc):
    heard = Listener(sensor() | {"enable_tag": f"nsu={URI};s=A.count"})
    assert "no value yet" in heard.told("set_enabled")[0][2]
    async with following(plc.port, heard):
        await until(lambda: "is off" in heard.told("set_enabled")[-1][2])
        for value, status, reason in [
            (1.0, ua.StatusCodes.BadSensorFailure, "BadSensorFailure"),
            ("on", ua.StatusCodes.Good, "not a number"),
            (False, ua.StatusCodes.Good, "is off"),
        ]:
            await plc.write("A.count", True)
            await until(lambda: heard.told("set_enabled")[-1][1])
            await plc.write("A.count", value, status)
            await until(lambda: not heard.told("set_enabled")[-1][1])
            assert reason in heard.told("set_enabled")[-1][2]
