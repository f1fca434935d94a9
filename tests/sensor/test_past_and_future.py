import filterpy.kalman
import numpy as np
import pytest

from benchmarks.flow_case import flow_sensor, run, scans
from benchmarks.speed import matrices
from benchmarks.tables import rmse
from softsensor.filters import Belief, KalmanFilter, Measurement
from softsensor.filters.linearise import Leg
from softsensor.filters.smoother import Smoother
from tests.filters.test_kalman import MODELS
from tests.loop import Loop, new_sensor


def test_the_smoother_agrees_with_filterpys():
    model, inputs = MODELS["curve"], [47.0]
    kalman, beliefs = KalmanFilter(model), [Belief.prior(model, inputs)]
    for reading in np.random.default_rng(0).normal(800, 8, 20):
        beliefs.append(
            kalman.correct(kalman.predict(beliefs[-1], inputs, 0.5), Measurement([reading], [64]))
        )
    F, _, Q, _ = matrices(model, inputs, inputs, 0.5)
    means, covariances = (
        np.array([b.mean for b in beliefs]),
        np.array([b.covariance for b in beliefs]),
    )
    means, covariances, *_ = filterpy.kalman.rts_smoother(means, covariances, [F] * 21, [Q] * 21)
    smoother, smoothed = Smoother(model), beliefs[-1]
    for belief in beliefs[-2::-1]:
        smoothed = smoother.step_back(belief, Leg.after(belief, inputs, 0.5), smoothed)
    assert smoothed.mean == pytest.approx(means[0], abs=1e-3)
    assert smoothed.covariance == pytest.approx(covariances[0], rel=1e-4, abs=1e-2)


@pytest.mark.parametrize("name", ["kalman", "cekfs"])
def test_hindsight_is_more_accurate_and_its_band_is_honest(name):
    recording, sensor = scans(100, seconds=400), flow_sensor(name)
    for time, valve, _, readings in recording:
        sensor.add("valve", time, valve)
        if 5 in readings:
            sensor.add("flow", time, readings[5])
    smoothed = [row["flow"] for row in sensor.smooth([scan.time for scan in recording])]
    errors = np.array(
        [e.value - scan.true_flow for e, scan in zip(smoothed, recording, strict=True)]
    )
    assert rmse(errors[1000:]) < 0.85 * rmse(run(flow_sensor(name), recording, 5).errors[1000:])
    assert 0.9 < np.mean(np.abs(errors) < 1.96 * np.array([e.std for e in smoothed])) < 0.995


def test_a_sensor_that_has_let_samples_go_refuses_to_smooth():
    with pytest.raises(ValueError, match="no longer has all its samples"):
        Loop().learn().sensor.smooth([0.0])


def test_a_forecast_is_the_later_estimate_with_the_moves_inside_the_dead_time():
    loop = Loop(new_sensor({"dead_time": 2.0}, forecast=3.0))
    loop.run(20)
    loop.move(55.0)
    now = loop.sensor.estimate(loop.time)
    later = loop.sensor.estimate(loop.time + 3)["flow"]
    assert now["flow.Forecast"][:2] == pytest.approx(later[:2], rel=1e-6)
    assert later.value > now["flow"].value + 40
    assert later.std > now["flow"].std


def test_a_delayed_reading_counts_when_it_was_taken():
    prompt, delayed = Loop().learn(), new_sensor(delay=7.0)
    for report in prompt.reports:
        delayed.add(report.signal, report.time + 7 * (report.signal == "flow"), report.value)
    assert delayed.estimate(prompt.time)["flow"] == prompt.estimate
    assert delayed.estimate(prompt.time + 10)["flow"].quality == "good"
    assert delayed.estimate(prompt.time + 11)["flow"].quality == "uncertain"
