"""A whole plant on one core, beside a bare asyncua relay. It needs Linux, and two idle cores."""

import logging
from collections.abc import Iterator

import numpy as np

from benchmarks.capacity.load import Load, measure
from benchmarks.tables import print_table

_FULL = {"warm_up": 65, "seconds": 60}  # after the rewind window has filled
_BRIEF = {"warm_up": 5, "seconds": 30}


def _beside_the_relay() -> Iterator[list[object]]:
    for sensors, period in ((100, 1.0), (1000, 1.0), (200, 0.1)):
        ours = measure(Load(sensors, period, period, **_FULL))
        relay = measure(Load(sensors, period, period, **_BRIEF), relay=True)
        yield [
            sensors,
            f"{period:g} s",
            f"{ours.cpu:.1%}",
            f"{relay.cpu:.1%}",
            f"{ours.cpu / relay.cpu:.2f}",
            f"{ours.missed:.2%}",
            f"{ours.received:.1%}",
            f"{ours.good:.1%}",
            f"{1000 * (np.percentile(ours.latencies, 99) - period):+.0f} ms",
            f"{ours.megabytes:.0f}",
            f"{ours.start:.1f} s",
        ]


def _saturation() -> Iterator[list[object]]:
    for sensors in range(500, 3001, 250):
        ours = measure(Load(sensors, 0.1, 1.0, **_BRIEF))
        shares = (f"{share:.1%}" for share in (ours.cpu, ours.missed, ours.good))
        yield [sensors, *shares, f"{ours.oldest:.2f} s", "yes" if ours.said_so else "no"]
        if ours.missed > 0.2:
            return


def main() -> None:
    logging.getLogger("asyncua").setLevel(logging.ERROR)  # it warns of each revised timeout
    print_table(
        "The service beside the relay",
        [
            *("sensors", "period", "CPU", "relay's", "ratio", "missed", "received", "Good"),
            *("p99 latency less a period", "MB", "start"),
        ],
        _beside_the_relay(),
    )
    print_table(
        "Ten estimates a second, with valves that move once a second",
        ["sensors", "CPU", "missed", "Good", "oldest estimate", "logs it"],
        _saturation(),
    )
