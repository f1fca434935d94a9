"""Wires sources, sensors and outlets together, and keeps the time."""

import asyncio
import contextlib
import errno
import logging
import os
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence

from softsensor import host_clock
from softsensor.config.schema import Config, SensorConfig
from softsensor.errors import StartError
from softsensor.opcua.delivery import Feed
from softsensor.opcua.server import TagServer
from softsensor.opcua.source import Source
from softsensor.sensor.monitor import Monitor
from softsensor.sensor.sensor import Sensor
from softsensor.web import server as http
from softsensor.web.app import create_app

log = logging.getLogger(__name__)

_LONGEST_TURN = 0.005  # seconds of estimating, before the sockets get their turn


class Service:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.monitors: dict[str, Monitor] = {}
        feeds: dict[str, list[Feed]] = defaultdict(list)
        for name, settings in config.sensors.items():
            sensor, source = settings.build(), settings.source or ""
            self.monitors[name] = Monitor(name, sensor, source=source, period=settings.period)
            feeds[source] += feeds_of(settings, sensor)
        self._sources = [
            Source(name, source.endpoint, source.publishing_interval, feeds[name])
            for name, source in config.sources.items()
            if name in feeds
        ]
        self._tags = TagServer(config.opcua.endpoint)

    @property
    def http_url(self) -> str:
        host, port = self._config.http.host, self._config.http.port
        return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Serve for as long as the block lasts."""
        config = self._config
        by_period: dict[float, list[Monitor]] = defaultdict(list)
        for monitor in self.monitors.values():
            monitor.step(host_clock.now(), host_clock.utc_at_zero())
            by_period[monitor.period].append(monitor)

        async with contextlib.AsyncExitStack() as stack:
            with listening_on(self.http_url):
                listener = stack.enter_context(http.listen(config.http.host, config.http.port))
            with listening_on(config.opcua.endpoint):
                await self._tags.start(self.monitors.values())
            stack.push_async_callback(self._tags.stop)
            app = create_app(self.monitors, [source.link for source in self._sources])
            await stack.enter_async_context(http.serving(app, listener))
            log.info("serving %s and %s", config.opcua.endpoint, self.http_url)

            # If one of these dies, so must the service, or its last values would stay Good.
            group = await stack.enter_async_context(asyncio.TaskGroup())
            jobs = [source.run() for source in self._sources]
            jobs += [self._tick(period, monitors) for period, monitors in by_period.items()]
            for job in jobs:
                stack.callback(group.create_task(job).cancel)
            yield

    async def _tick(self, period: float, monitors: Sequence[Monitor]) -> None:
        # On round UTC times, which trend and compare well. Later jumps of UTC move no tick.
        start = host_clock.now()
        start -= (start + host_clock.utc_at_zero()) % period
        tick, overloaded = 0, False
        while True:
            tick += 1
            await asyncio.sleep(start + tick * period - host_clock.now())
            missed = max(0, int((host_clock.now() - start) / period) - tick)
            if missed and not overloaded:
                log.warning("too busy: skipped %d estimates of period %g s", missed, period)
            tick, overloaded = tick + missed, missed > 0
            await self._step(monitors, start + tick * period, missed)

    async def _step(self, monitors: Sequence[Monitor], time: float, missed: int) -> None:
        utc_at_zero = host_clock.utc_at_zero()
        turn_began = host_clock.now()
        for monitor in monitors:
            began = host_clock.now()
            monitor.step(min(time, began), utc_at_zero)
            await self._tags.publish(monitor)
            ended = host_clock.now()
            monitor.steps += 1
            monitor.step_seconds += ended - began
            monitor.missed_ticks += missed
            if ended - turn_began > _LONGEST_TURN:
                await asyncio.sleep(0)
                turn_began = host_clock.now()


@contextlib.contextmanager
def listening_on(address: str) -> Iterator[None]:
    """Turns a failure to bind into a one-line error."""
    try:
        yield
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            cause = "the port is in use"
        else:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
        raise StartError(f"cannot listen on {address}: {cause}") from None


def feeds_of(settings: SensorConfig, sensor: Sensor) -> Iterator[Feed]:
    for name, signal in settings.inputs.items():
        if signal.tag:
            yield Feed(signal.tag, sensor, name, "input")
    for name, output in settings.outputs.items():
        if output.tag:
            yield Feed(output.tag, sensor, name, "output", output.fresh == "timestamp")
        if output.counter_tag:
            yield Feed(output.counter_tag, sensor, name, "counter")
