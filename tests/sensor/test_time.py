import itertools
import math
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.ordering import final_estimate
from softsensor.sensor.trend import as_row
from tests.loop import Loop, new_sensor


def test_late_sample_gives_the_same_estimate_as_an_early_one():
    assert final_estimate(7, 20, seconds=120) == final_estimate(7, 0, seconds=120)


TIMES = st.integers(0, 500).map(lambda tenths: tenths / 10)
VALUES = st.sampled_from([0.0, 20.0, 50.0, 800.0, 810.0, math.nan])
EVENTS = st.dictionaries(
    st.tuples(st.sampled_from(["valve", "flow", "valve", "flow", "lost", "alive"]), TIMES),
    VALUES,
    min_size=40,
    max_size=120,
)


@given(EVENTS, st.randoms(), st.sampled_from([0.0, 0.75]))
def test_no_order_of_delivery_and_no_question_in_between_changes_the_result(events, random, dead):
    def result(order, ask):
        sensor = new_sensor({"dead_time": dead}, noise=None)
        sensor.link_alive(51)
        for kind, time in order:
            if kind == "lost":
                sensor.link_lost(time)
            elif kind == "alive":
                sensor.link_alive(time)
            else:
                sensor.add(kind, time, events[kind, time])
            if ask:
                sensor.estimate(random.uniform(0, 50))
        return repr([sensor.estimate(time) for time in (10, 25, 40, 52)])

    in_order = sorted(events, key=lambda event: event[1])
    assert result(random.sample(in_order, len(in_order)), ask=True) == result(in_order, ask=False)


def test_a_sample_counts_at_its_own_time_and_not_before():
    with_sample, without = Loop().learn(), Loop().learn()
    now = without.time
    with_sample.sensor.add("flow", now + 0.537, 820)
    before, after = now + 0.536, now + 0.537
    assert with_sample.sensor.estimate(before) == without.sensor.estimate(before)
    assert with_sample.sensor.estimate(after)["flow"].measurement_age == 0
    assert with_sample.sensor.estimate(after)["flow"].value > without.estimate.value + 2


def test_a_reading_older_than_the_window_is_counted_and_dropped():
    loop = Loop(new_sensor(options={"rewind_window": 10})).learn()
    before = loop.estimate
    loop.sensor.add("flow", loop.time - 10.5, 830)
    assert (loop.estimate, loop.outcomes[-1]) == (before, "too_late")
    with pytest.raises(ValueError, match="rewind_window"):
        loop.sensor.estimate(loop.time - 11)


def test_an_inputs_newest_value_drives_the_plant_however_late_it_comes():
    loop = Loop(new_sensor(options={"rewind_window": 10})).learn()
    loop.run(30, None)
    loop.sensor.add("valve", loop.time - 20, 80)
    assert loop.estimate.value == pytest.approx(1280, abs=20)


def test_a_rewind_reports_no_sample_twice():
    loop = Loop().learn()
    count = len(loop.outcomes)
    loop.sensor.add("flow", loop.time - 15.5, 801)
    assert loop.estimate.quality == "good"
    assert len(loop.outcomes) == count + 1


def test_old_samples_are_let_go():
    loop = Loop()
    loop.sensor.on_sample = None
    loop.run(300)
    blocks = sys.getallocatedblocks()
    loop.run(6000)
    assert sys.getallocatedblocks() - blocks < 6000


@pytest.mark.parametrize(("signal", "time"), [("flow", math.nan), ("flow", math.inf), ("flw", 0)])
def test_a_wrong_time_or_name_is_refused(signal, time):
    with pytest.raises(ValueError, match=r"finite|unknown signal 'flw'"):
        new_sensor().add(signal, time, 1.0)


@given(EVENTS, st.sampled_from([{}, {"max_std": 20.0}, {"range": (0, 700)}, {"cutoff": 30.0}]))
def test_a_trend_is_the_estimates_one_by_one(events, output):
    sensors = [Loop(new_sensor(**output)).learn().sensor for _ in range(2)]
    for sensor, ((kind, time), value) in itertools.product(sensors, events.items()):
        if kind in ("valve", "flow"):
            sensor.add(kind, 75 + 2 * time, value)
    times = np.arange(60, 190, 0.25)
    one_by_one = [as_row(sensors[0].estimate(time)) for time in times]
    np.testing.assert_allclose(sensors[1].trend(times), one_by_one, rtol=1e-9, atol=1e-9)
