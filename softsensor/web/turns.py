"""Long replies are made in short turns, so that no estimate waits for one."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

from softsensor import host_clock

T = TypeVar("T")
_TURN = 0.002  # seconds


async def in_turns(items: Iterable[T]) -> AsyncIterator[T]:
    """The items as they are now: a reload can change their collection between two turns."""
    began = host_clock.now()
    for item in [*items]:
        yield item
        if host_clock.now() - began > _TURN:
            await asyncio.sleep(0)
            began = host_clock.now()
