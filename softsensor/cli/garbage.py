"""Keeps Python's full garbage collections from costing estimates.

One stops the process while it walks every sensor's window of samples: a third of a second, in a
large plant. Python would start one every few seconds, though samples are freed without it.
"""

import asyncio
import gc
import time

_SHARE_OF_TIME = 0.0002
_SOONEST = 10.0  # seconds
_NEVER = 2**31 - 1
_NEW_OBJECTS = 50_000  # beyond those freed; then the young ones alone are walked


async def collect_seldom() -> None:
    """Until cancelled. What exists by now, such as the address space, is never walked again."""
    usual = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(_NEW_OBJECTS, _NEVER, _NEVER)
    try:
        took = 0.0
        while True:
            await asyncio.sleep(max(_SOONEST, took / _SHARE_OF_TIME))
            began = time.thread_time()
            gc.collect()
            took = time.thread_time() - began
    finally:
        gc.set_threshold(*usual)
