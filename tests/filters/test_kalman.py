import filterpy.kalman
import numpy as np
import pytest

from benchmarks.speed import matrices
from softsensor import FirstOrder, Input, Output, SecondOrder, StateSpace
from softsensor.filters import Belief, KalmanFilter, Measurement

VALVE, FLOW = Input(range=(0, 100)), Output(range=(0, 1600))
MODELS = {
    "curve": SecondOrder(gain=20.8, natural_frequency=2, damping=0.6).build(
        {"u": VALVE}, {"y": FLOW}
    ),
    "line": FirstOrder(gain=16, time_constant=2, learn=False).build({"u": VALVE}, {"y": FLOW}),
    "two by two": StateSpace(A=[[-1, 0], [1, -2]], B=[[9, 1], [0, 8]], C=[[1, 0], [1, 1]]).build(
        {"u": VALVE, "v": VALVE}, {"y": FLOW, "z": FLOW}
    ),
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_agrees_with_filterpy_over_uneven_steps_and_missing_channels(model):
    random = np.random.default_rng(0)
    outputs = model.equations.output_count
    inputs = random.uniform(0, 100, len(model.dead_times))
    ours, belief = KalmanFilter(model), Belief.prior(model, inputs)
    x, P = belief.mean, belief.covariance
    for _ in range(100):
        before, inputs, dt = inputs, random.uniform(0, 100, len(inputs)), random.uniform(0, 3)
        values, present = random.uniform(0, 1600, outputs), random.random(outputs) < 0.7
        belief = ours.predict(belief, inputs, dt)
        belief = ours.correct(
            belief, Measurement(np.where(present, values, np.nan), [64] * outputs)
        )

        F, push, Q, H = matrices(model, before, inputs, dt)
        x, P = filterpy.kalman.predict(x, P, F, Q, u=1, B=push[:, 0])
        if present.any():
            x, P = filterpy.kalman.update(
                x, P, values[present], 64 * np.eye(present.sum()), H[present]
            )
        np.testing.assert_allclose(belief.mean, x, atol=1e-9 * 1600)
        np.testing.assert_allclose(belief.covariance, P, rtol=1e-7, atol=1e-7)


def test_a_belief_can_be_gone_back_to():
    model = MODELS["curve"]
    kalman, first = KalmanFilter(model), Belief.prior(model, [20.0])
    once = kalman.predict(first, [80.0], 1.0)
    kalman.correct(kalman.predict(once, [10.0], 2.0), Measurement([5.0], [1.0]))
    assert kalman.predict(first, [80.0], 1.0).packed == once.packed != first.packed


def test_covariance_stays_positive_over_a_long_run_with_a_very_good_instrument():
    model = MODELS["curve"]
    kalman, belief = KalmanFilter(model), Belief.prior(model, [50.0])
    for step in range(200_000):
        belief = kalman.predict(belief, [50.0 + step // 50_000], 0.1)
        belief = kalman.correct(belief, Measurement([800.0], [1e-6]))
    assert np.linalg.eigvalsh(belief.covariance).min() > 0
