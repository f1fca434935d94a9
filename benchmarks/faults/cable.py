"""A cable between two loopback ports, which can be slow or silent."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from benchmarks.rig import free_port


class Cable:
    def __init__(self, target: int) -> None:
        self.port = free_port()
        self.delay = 0.0
        """Seconds that each packet takes."""
        self.open = asyncio.Event()
        """While it is clear, nothing passes, not even a close. Nothing is lost."""
        self.open.set()
        self._target = target
        self._joins: set[asyncio.Task[None]] = set()

    @contextlib.asynccontextmanager
    async def plugged(self) -> AsyncIterator["Cable"]:
        server = await asyncio.start_server(self._accept, "127.0.0.1", self.port)
        try:
            yield self
        finally:
            server.close()
            for join in self._joins:
                join.cancel()

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._joins.add(join := asyncio.create_task(self._join(reader, writer)))
        join.add_done_callback(self._joins.discard)

    async def _join(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target)
            await asyncio.gather(self._pump(reader, far_writer), self._pump(far_reader, writer))

    async def _pump(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer):
            with contextlib.suppress(OSError):
                while data := await reader.read(65536):
                    await asyncio.sleep(self.delay)
                    await self.open.wait()
                    writer.write(data)
            await self.open.wait()
