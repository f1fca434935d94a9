"""The clock that live sensors run on. It never jumps, even when the host's UTC does."""

import time

now = time.perf_counter  # `time.monotonic` ticks only every 16 ms on Windows before Python 3.13


def utc_at_zero() -> float:
    """What to add to a time on this clock to get UTC, in seconds since 1970."""
    return time.time() - now()
