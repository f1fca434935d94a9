"""Keeps one session with a PLC, for as long as the service runs.

asyncua's own reconnection reuses node ids, which after a namespace shift are other variables',
and never retries a first connection. So every session here starts from nothing.
"""

import asyncio
import contextlib
import logging
from collections.abc import Iterable
from pathlib import Path

from asyncua import Client
from asyncua.client.ua_client import UaClientState

from softsensor import host_clock
from softsensor.opcua.session import GIVE_UP_AFTER, close, connect, in_words
from softsensor.opcua.source.delivery import Delivery
from softsensor.opcua.source.hookup import Hookup
from softsensor.opcua.source.settings import SourceConfig
from softsensor.opcua.source.subscription import Changes, Subscription
from softsensor.sensor.monitor import Link

log = logging.getLogger(__name__)

# In seconds.
_RETRY = 1.0
_RETRY_TAGS = 5.0
_DOUBT_AFTER = 2.0  # of silence, the estimates stop being Good
_WATCH_PERIOD = 0.1


class Source:
    def __init__(self, name: str, settings: SourceConfig, pki_dir: Path) -> None:
        self.link = Link(name, settings.endpoint, reason="not connected yet")
        self._settings, self._pki_dir = settings, pki_dir
        self._interval = settings.publishing_interval
        self._delivery = Delivery()
        self._sensors_changed = asyncio.Event()
        self._pinned_uris: dict[int, str] = {}
        self._subscription: Subscription | None = None
        self._delivery.interrupt(host_clock.now(), f"source {name}: {self.link.reason}")

    def set_sensors(self, hookups: Iterable[Hookup]) -> None:
        """Serve just these from now on. A hookup that was served before notices nothing."""
        self._delivery.set_sensors(hookups, host_clock.now())
        self._sensors_changed.set()

    async def run(self) -> None:
        """Connect and reconnect, until cancelled."""
        while True:
            client = None
            try:
                client = await connect(self._settings, self._pki_dir)
                await self._follow(client)
            except Exception as error:  # whatever a server does, the answer is a new session
                self._lose(in_words(error))
            finally:
                self._subscription = None
                if client:
                    await close(client)
            await asyncio.sleep(_RETRY)

    async def _follow(self, client: Client) -> None:
        self._delivery.start_session()
        subscription = Subscription(client, self._delivery, self._pinned_uris, self._on_response)
        await subscription.create(self._interval)
        self._subscription = subscription
        self.link.publishing_interval = subscription.publishing_interval
        await subscription.match_tags(self._interval)
        retries = asyncio.create_task(self._retry_tags(subscription))
        try:
            while not retries.done():
                self._watch(client, subscription)
                await asyncio.sleep(_WATCH_PERIOD)
            retries.result()
        finally:
            retries.cancel()

    async def _retry_tags(self, subscription: Subscription) -> None:
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_RETRY_TAGS):
                    await self._sensors_changed.wait()
            self._sensors_changed.clear()
            await subscription.match_tags(self._interval)

    def _watch(self, client: Client, subscription: Subscription) -> None:
        if client.state is not UaClientState.CONNECTED:
            raise ConnectionError("the connection was closed")
        if subscription.ended:
            raise ConnectionError(f"the server ended the subscription: {subscription.ended}")
        if subscription.silence > GIVE_UP_AFTER:
            raise ConnectionError("the server has gone silent")
        if subscription.silence > _DOUBT_AFTER:
            self._lose("the server has gone silent")
        self.link.clock_offset = self._delivery.clock_offset

    def _on_response(self, subscription: Subscription, changes: Changes, arrival: float) -> None:
        if subscription is not self._subscription or subscription.ended:
            return
        if changes or subscription.silence <= _DOUBT_AFTER:
            current = subscription.was_late <= _DOUBT_AFTER
            self._delivery.deliver(changes, arrival, current=current)
            if current and not self.link.connected:
                self.link.connected, self.link.reason = True, ""
                self.link.connections += 1
                log.info("source %s: connected to %s", self.link.name, self.link.endpoint)

    def _lose(self, reason: str) -> None:
        link = self.link
        if link.connected or reason != link.reason:
            log.warning("source %s: no link to %s: %s", link.name, link.endpoint, reason)
            link.connected, link.reason = False, reason
            self._delivery.interrupt(host_clock.now(), f"source {link.name}: {reason}")
