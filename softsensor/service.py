"""Wires sources, sensors and outlets together."""

import asyncio
import contextlib
import errno
import logging
import os
import sys
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator
from concurrent.futures import ThreadPoolExecutor

from softsensor import host_clock
from softsensor.background import BackgroundSensor
from softsensor.config.feeds import hookup_of
from softsensor.config.schema import Config
from softsensor.errors import StartError
from softsensor.opcua.server.tag_server import TagServer
from softsensor.opcua.source.hookup import Hookup, Intake
from softsensor.opcua.source.supervisor import Source
from softsensor.sensor.monitor import Monitor
from softsensor.ticker import Ticker
from softsensor.web import server as http
from softsensor.web.app import create_app

log = logging.getLogger(__name__)

_WORKERS = 32  # threads start only as they are needed
_SWITCH_INTERVAL = 0.0005


class Service:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._tags = TagServer(config.opcua, config.pki_dir)
        self._workers = ThreadPoolExecutor(_WORKERS, "solver")
        self._tickers: dict[float, Ticker] = {}
        self.monitors: dict[str, Monitor] = {}
        hookups: dict[str, list[Hookup]] = defaultdict(list)
        for name, settings in config.sensors.items():
            monitor = Monitor(
                name, settings.build(), source=settings.source or "", period=settings.period
            )
            self.monitors[name] = monitor
            hookups[monitor.source].append(hookup_of(settings, self._schedule(monitor), monitor))
        self._sources = [
            Source(name, source, config.pki_dir)
            for name, source in config.sources.items()
            if name in hookups
        ]
        for source in self._sources:
            source.set_sensors(hookups[source.link.name])

    def _schedule(self, monitor: Monitor) -> Intake:
        """A Kalman step is quicker than handing it to a thread. Any other filter's can be slow."""
        period = monitor.period
        ticker = self._tickers.setdefault(period, Ticker(period, self._tags.publish))
        if monitor.sensor.plant.options.filter == "kalman":
            ticker.in_loop.append(monitor)
            return monitor.sensor
        # The event loop waits this long for the interpreter after each of its system calls.
        sys.setswitchinterval(_SWITCH_INTERVAL)
        ticker.in_background.append(BackgroundSensor(monitor, self._workers))
        return ticker.in_background[-1]

    @property
    def http_url(self) -> str:
        host, port = self._config.http.host, self._config.http.port
        return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Serve for as long as the block lasts."""
        config = self._config
        now = host_clock.now()
        for monitor in self.monitors.values():
            monitor.record(monitor.sensor.estimate(now), now, host_clock.utc_at_zero())

        async with contextlib.AsyncExitStack() as stack:
            stack.callback(self._workers.shutdown, wait=False, cancel_futures=True)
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
            jobs += [ticker.run() for ticker in self._tickers.values()]
            for job in jobs:
                stack.callback(group.create_task(job).cancel)
            yield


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
