"""The flow benchmark's targets, on seeds that the benchmark does not use."""

import numpy as np
import pytest

from benchmarks.flow_case import flow_sensor, run, scans
from plant_sim.flow import Curve
from tests.loop import Loop, new_sensor


@pytest.mark.parametrize("interval", [1, 3, 5])
@pytest.mark.parametrize("curve", Curve)
def test_flow_is_far_better_than_holding_and_its_band_is_honest(curve, interval):
    target = ({1: 7, 3: 12, 5: 15} if curve is Curve.SMAR else {1: 6, 3: 10, 5: 12})[interval]
    runs = [run(flow_sensor(), scans(seed, curve), interval) for seed in range(100, 105)]
    assert np.mean([r.holding_rmse for r in runs]) > target * np.mean([r.rmse for r in runs])
    for each in runs:
        assert 0.90 <= each.in_band <= 0.99
        assert each.good_share > 0.9
        assert each.wrong_and_good < 0.01


@pytest.mark.parametrize("noise", [4.0, 100.0])
def test_noise_left_out_is_learned_well_enough_to_match_a_sensor_that_was_told(noise):
    errors = {}
    for told in (noise, None):
        loop = Loop(new_sensor(noise=told), noise=noise).learn()
        loop.run(200)
        errors[told] = np.std([loop.run(1).value - loop.flow for _ in range(400)])
        assert loop.outcomes[-400:].count("rejected") < 4
    assert errors[None] < 1.3 * errors[noise] < noise


def test_the_band_widens_for_a_plant_that_wanders_more_than_assumed():
    loop = Loop().learn()
    inside = []
    for _ in range(900):
        loop.gain += 0.02 * (16 - loop.gain) + loop.random.normal(0, 0.5)
        estimate = loop.run(1, "true" if loop.time % 3 == 0 else None)
        inside.append(abs(estimate.value - loop.flow) < 1.96 * estimate.std)
    assert np.mean(inside[300:]) > 0.88
