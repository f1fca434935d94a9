"""Each model's step response, through the sensor, against SciPy's."""

import numpy as np
import pytest
from scipy import signal

from softsensor import FirstOrder, Input, Output, SecondOrder, Sensor, State, StateSpace

TIMES = np.linspace(0, 6, 61)


@pytest.mark.parametrize(
    ("model", "transfer"),
    [
        (FirstOrder(gain=2, time_constant=1.5, offset=7, dead_time=0.7), ([2], [1.5, 1])),
        (FirstOrder(gain=-2, time_constant=1.5, offset=7, learn=False), ([-2], [1.5, 1])),
        (
            SecondOrder(gain=2, natural_frequency=2, damping=0.6, offset=7, dead_time=0.25),
            ([8], [1, 2.4, 4]),
        ),
        (SecondOrder(gain=2, natural_frequency=1, damping=1, offset=7), ([2], [1, 2, 1])),
        (
            StateSpace(A=[[0, 1], [-4, -2.4]], B=[[0], [8]], C=[[1, 0]], offset=7, dead_time=1),
            ([8], [1, 2.4, 4]),
        ),
        (StateSpace(A=[[-1]], B=[[1]], C=[[1]], D=[[3]], offset=7), ([3, 4], [1, 1])),
    ],
)
def test_step_response_has_the_configured_gain_lag_offset_and_dead_time(model, transfer):
    sensor = Sensor(
        model, inputs={"u": Input(range=(0, 100))}, outputs={"y": Output(range=(-500, 500))}
    )
    sensor.add("u", -10, 0)
    sensor.add("y", -10, 7)
    sensor.add("u", 0, 33)
    dead_time = np.ravel(model.dead_time)[0]
    assert sensor.estimate(dead_time - 0.01)["y"].value == pytest.approx(7)
    values = [sensor.estimate(time + dead_time)["y"].value for time in TIMES]
    np.testing.assert_allclose(values, 7 + 33 * signal.step(transfer, T=TIMES)[1], atol=1e-8)


def two_tanks():
    model = StateSpace(
        A=[[-0.5, 0], [0.5, -0.25]],
        B=[[0.5, 0], [0, 0.1]],
        C=[[1, 0], [0, 1]],
        states=["upper", "lower"],
    )
    signals = {"range": (0, 300), "noise": 0.5}
    return Sensor(
        model,
        inputs={"feed": Input(range=(0, 100)), "bypass": Input(range=(0, 100))},
        outputs={"first": Output(**signals), "second": Output(**signals)},
        states={"upper": State(range=(0, 300))},
    )


def test_a_missing_channel_is_estimated_from_the_others_and_only_it_is_uncertain():
    sensor = two_tanks()
    sensor.add("feed", 0, 40)
    sensor.add("bypass", 0, 50)
    noise = np.random.default_rng(0).normal(0, 0.5, 100)
    for time in range(100):
        sensor.add("second", time, 100 + noise[time])
    estimates = sensor.estimate(99)
    assert {name: each.quality for name, each in estimates.items()} == {
        "first": "uncertain",
        "second": "good",
        "upper": "good",
        "lower": "good",
    }
    assert [each.value for each in estimates.values()] == pytest.approx([40, 100, 40, 100], abs=1)


def test_an_integrating_plant_is_followed():
    sensor = Sensor(
        StateSpace(A=[[0]], B=[[0.01]], C=[[1]]),
        inputs={"net_flow": Input(range=(-50, 50))},
        outputs={"level": Output(range=(0, 100), noise=0.1)},
    )
    sensor.add("net_flow", 0, 20)
    for time in range(0, 100, 10):
        sensor.add("level", time, 30 + 0.2 * time)
    level = sensor.estimate(99)["level"]
    assert (level.value, level.quality) == (pytest.approx(49.8, abs=0.1), "good")


def test_matrices_that_do_not_fit_the_signals_are_refused():
    with pytest.raises(ValueError, match=r"B must be 1 by 1.*C must be 1 by 1"):
        Sensor(
            StateSpace(A=[[-1]], B=[[1, 2]], C=[[1], [2]]),
            inputs={"u": Input(range=(0, 1))},
            outputs={"y": Output(range=(0, 1))},
        )
