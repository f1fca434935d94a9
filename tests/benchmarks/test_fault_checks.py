"""Each check of the fault run fails on a record that breaks its promise, and no other does."""

import pytest

from benchmarks.faults import plant
from benchmarks.faults.checks import checks
from benchmarks.faults.record import Gauges, Record, Seen, Span, Write


def sound_record():
    """An outage from 20 s to 30 s, and a kill from 60 s to 64 s."""
    record = Record(outages=[Span(20, 30)], kills=[Span(60, 64)], gauges=[Gauges(100, 20, 10)] * 6)
    record.before_kill, record.after_kill = Span(48, 60), Span(64, 76)
    for time in (tick / 10 for tick in [*range(600), *range(640, 900)]):
        value, good = plant.flow_at(time) + 5, not 22 < time < 32
        status = "Good" if good else "UncertainNoCommunicationLastUsableValue"
        record.estimates["BY_URI"].append(Seen(time + 0.1, time, value, status))
        record.writes += [
            Write(time, "own", "Estimate", value),
            Write(time, "own", "Heartbeat", 1),
        ] * good
    return record


def change(start, end, how):
    def spoil(record):
        seen = [
            how(each) if start <= each.stamp < end else each for each in record.estimates["BY_URI"]
        ]
        record.estimates["BY_URI"] = [each for each in seen if each]

    return spoil


def by_index(*seen):
    return lambda record: record.estimates["BY_INDEX"].append(Seen(*seen))


def grow(*gauges):
    return lambda record: record.gauges.append(Gauges(*gauges))


@pytest.mark.parametrize(
    ("promise", "spoil"),
    [
        ("largest error of a Good", by_index(36, 36, plant.flow_at(36) + plant.DECOY_FLOW, "Good")),
        ("largest error of a Good", by_index(43, 43, plant.flow_at(39), "Good")),
        ("oldest Good", by_index(43, 40, plant.flow_at(40), "Good")),
        ("in the future", by_index(40, 41, plant.flow_at(41), "Good")),
        ("showing of a lost link", change(22, 26, lambda seen: seen._replace(status="UncertainSubNormal"))),
        ("showing of a lost link", change(28, 28.2, lambda seen: seen._replace(status="Good"))),
        ("after an outage", change(32, 42, lambda seen: seen._replace(status="UncertainSubNormal"))),
        ("longest pause", change(40, 43, lambda _: None)),
        ("writes to a decoy", lambda record: record.writes.append(Write(1, "decoy", "Quality", 0))),
        ("the PLC used", lambda record: record.writes.extend(Write(91 + beat / 2, "own", "Heartbeat", 1) for beat in range(16))),
        ("RMSE after", change(64, 76, lambda seen: seen._replace(value=seen.value + 3))),
        ("after a restart", change(64, 75.5, lambda seen: seen._replace(status="UncertainSubNormal"))),
        ("not restored", lambda record: setattr(record, "states_lost", 1)),
        ("of memory", grow(104, 20, 10)),
        ("of tasks", grow(100, 23, 10)),
        ("of file handles", grow(100, 20, 13)),
        ("tracebacks", lambda record: setattr(record, "tracebacks", 1)),
    ],
)  # fmt: skip
def test_a_broken_promise_fails_its_check(promise, spoil):
    spoil(record := sound_record())
    (broken,) = (check for check in checks(record) if not check.holds)
    assert promise in broken.promise
