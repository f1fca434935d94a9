import math

import pytest

from softsensor.opcua.source.clock import SourceClock
from softsensor.opcua.source.pulse import Pulse

UTC_AT_ZERO = 1.8e9


def feed(clock, times, offset, delay=0.0, tag="valve"):
    """Returns where the last sample is placed, less where it belongs."""
    for time in times:
        stamp, arrival = UTC_AT_ZERO + time + offset, time + delay
        clock.observe(tag, stamp, arrival)
    return clock.place(stamp, arrival, UTC_AT_ZERO) - time


@pytest.mark.parametrize("offset", [300, -17 * 3600, -UTC_AT_ZERO])
def test_a_wrong_clock_is_measured_and_a_late_sample_keeps_its_own_time(offset):
    clock = SourceClock()
    feed(clock, range(10), offset, delay=0.01)
    assert clock.offset(UTC_AT_ZERO) == pytest.approx(offset, abs=0.02)
    assert feed(clock, [10], offset, delay=4) == pytest.approx(0, abs=0.02)


def test_clocks_that_agree_are_believed_exactly():
    assert feed(SourceClock(), range(10), 0, delay=0.08) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("jump", [3600, -3600, 5, -5])
def test_a_jump_is_followed_within_three_samples(jump):
    clock = SourceClock()
    feed(clock, range(10), 300)
    assert feed(clock, range(10, 13), 300 + jump) == pytest.approx(0, abs=1e-3)


def test_one_stamp_from_the_far_future_moves_nothing():
    clock = SourceClock()
    feed(clock, range(10), 300)
    assert feed(clock, [10], 1e6) == 0
    assert feed(clock, [11], 300, delay=0.5) == pytest.approx(0, abs=1e-3)


def test_a_tag_that_is_always_late_is_not_taken_for_a_jump():
    clock = SourceClock()
    feed(clock, [0], 300)
    assert feed(clock, range(1, 100, 5), 300, delay=3, tag="flow") == pytest.approx(0, abs=1e-3)


def test_drift_is_followed():
    clock = SourceClock()
    errors = [feed(clock, [time], 300 - 1e-4 * time) for time in range(0, 86400, 5)]
    assert max(map(abs, errors)) < 0.02


@pytest.mark.parametrize(
    ("beats", "due"),
    [([0], math.inf), ([0, 0.5, 1, 1.5], 2.5), ([0, 2, 7, 12], 17), ([0, 1, 4, 5, 9], 10)],
    ids=["never", "quickly", "every 5 s", "held up twice"],
)
def test_a_servers_time_is_expected_as_often_as_it_reports_it(beats, due):
    pulse = Pulse()
    for arrival in beats:
        pulse.beat(arrival)
    assert pulse.due == due
