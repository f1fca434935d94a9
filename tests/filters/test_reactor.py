import numpy as np
import pytest

from benchmarks import reactor
from softsensor import Cstr, Options, Sensor


@pytest.mark.parametrize(
    ("name", "horizon", "row"),
    [
        ("cekf", 0, "CEKF"),
        ("mhe", 0, "CEKF"),
        *[(*case, "MHE, N = 2") for case in reactor.CASES[3:]],
    ],
)
def test_the_published_estimates_beat_the_papers(name, horizon, row):
    assert (reactor.itae(reactor.run(name, horizon).errors) <= reactor.PAPER[row]).all()


@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_cekfs_recovers_from_random_guesses_and_is_not_good_before(noise):
    for run in reactor.from_random_guesses("cekfs", 4, noise, count=15):
        assert np.abs(run.errors[-1]).max() < 0.05
        assert run.good[-1].all()
        assert run.wrong_and_good < 0.01


def test_a_filter_that_stays_lost_is_never_good():
    run = reactor.run("ukf", 0)
    assert np.abs(run.errors).max(axis=1)[:30].min() > 0.5
    assert run.wrong_and_good == 0


@pytest.mark.parametrize("name", ["cekfs", "mhe"])
def test_the_smoother_runs_again_once_the_filter_has_diverged(name):
    """The reactor is swapped for one that is at the other end of its cycle."""
    readings, truths = reactor.recording(noise=1.0)
    sensor = Sensor(Cstr(), options=Options(filter=name))
    sensor.add("qc", 0, 2.3)
    for step, row in enumerate([*range(30), *range(60, 87)]):
        sensor.add("x1", step / 10, readings[row, 0])
        sensor.add("x2", step / 10, readings[row, 1])
        x3 = sensor.estimate(step / 10)["x3"]
        assert x3.quality != "good" or abs(x3.value - truths[row, 2]) < 4 * x3.std
    assert (x3.value, x3.quality) == (pytest.approx(truths[row, 2], abs=0.08), "good")
