import pytest

from softsensor import Input, Output, SecondOrder, Sensor
from tests.loop import Loop


def test_a_spike_is_rejected_and_the_sensor_is_not_good_while_it_doubts():
    loop = Loop().learn()
    estimate = loop.run(1, 1500.0)
    assert (estimate.value, estimate.quality) == (pytest.approx(800, abs=15), "uncertain")
    assert loop.outcomes[-1] == "rejected"
    assert loop.run(1).quality == "good"


def test_a_held_spike_does_not_agree_with_itself():
    assert Loop().learn().run(30, 1500.0).value == pytest.approx(800, abs=20)


def test_readings_that_agree_on_a_change_are_followed():
    loop = Loop().learn()
    loop.gain *= 0.7
    for _ in range(5):
        estimate = loop.run(1)
        assert estimate.quality != "good" or abs(estimate.value - loop.flow) < 4 * estimate.std
    assert (estimate.value, estimate.quality) == (pytest.approx(560, abs=20), "good")


def test_a_spike_as_the_very_first_reading_is_outlived():
    loop = Loop()
    loop.run(1, 15000.0)
    assert loop.run(10)[::2][:2] == (pytest.approx(800, abs=20), "Good")


def test_a_spike_where_the_curve_is_unknown_is_undone_and_leaves_no_mark():
    loop = Loop(valve=30.0)
    loop.run(10)
    loop.move(80.0)
    loop.run(6, None)
    loop.run(1, 600.0)
    assert loop.outcomes[-1] == "accepted"
    assert loop.run(2)[::2][:2] == (pytest.approx(1280, abs=20), "Good")
    loop.move(30.0)
    assert loop.run(6, None).value == pytest.approx(480, abs=20)
    loop.run(5)
    loop.move(80.0)
    assert loop.run(6, None).value == pytest.approx(1280, abs=20)


def test_spikes_to_either_side_do_not_pass_for_a_swing_of_the_plant():
    model = SecondOrder(gain=16.0, natural_frequency=2.0, damping=0.6)
    signals = {"valve": Input(range=(0, 100))}, {"flow": Output(range=(0, 1600), noise=8.0)}
    loop = Loop(Sensor(model, inputs=signals[0], outputs=signals[1]))
    loop.run(30)
    for spike in (1390.0, 240.0, 290.0):
        estimate = loop.run(1, spike)
        assert (estimate.value, estimate.quality) == (pytest.approx(800, abs=20), "uncertain")
