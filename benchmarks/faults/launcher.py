"""`softsensor`, with a wall clock that is off by the last number on its standard input."""

import sys
import threading
import time

_true_time = time.time
_offset = 0.0


def _follow_offsets() -> None:
    global _offset
    for line in sys.stdin:
        _offset = float(line)


if __name__ == "__main__":
    time.time = lambda: _true_time() + _offset
    threading.Thread(target=_follow_offsets, daemon=True).start()

    from softsensor.cli.main import main

    main()
