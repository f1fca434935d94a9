"""The nonlinear filters on the reactor, beside filterpy's and do-mpc's."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from time import perf_counter

import numpy as np

from benchmarks import peers
from benchmarks.reactor import itae, recording
from benchmarks.tables import print_table
from softsensor import Cstr
from softsensor.filters import Belief, Measurement, make_filter
from softsensor.models.kernel import Array

_ROUNDS = 5


def ours(name: str, horizon: int = 0) -> peers.Step:
    model = Cstr().build()
    estimator, belief, steps = (
        make_filter(name, model, horizon),
        Belief.prior(model, [2.3]),
        count(),
    )

    def step(readings: Array) -> Array:
        nonlocal belief
        if next(steps):
            belief = estimator.predict(belief, (2.3,), 0.1)
        belief = estimator.correct(belief, Measurement(readings.tolist(), (1e-8, 1e-6)))
        return belief.mean

    return step


def _timed(set_up: Callable[[], peers.Step], noise: float) -> tuple[float, float]:
    """Microseconds a step, the first ones included, and the ITAE summed over the states."""
    step, (readings, truths) = set_up(), recording(noise)
    began = perf_counter()
    estimates = [step(row) for row in readings]
    return 1e6 * (perf_counter() - began) / len(readings), itae(estimates - truths).sum()


def _rows() -> Iterator[list[object]]:
    for name, own, peer_name, peer in (
        ("`ekf`", partial(ours, "ekf"), "filterpy", peers.filterpy_ekf),
        ("`ukf`", partial(ours, "ukf"), "filterpy", peers.filterpy_ukf),
        ("`cekf`", partial(ours, "cekf"), "our `ekf`", partial(ours, "ekf")),
        ("`mhe`, N = 2", partial(ours, "mhe", 2), "do-mpc", partial(peers.do_mpc_mhe, 2)),
        ("`mhe`, N = 10", partial(ours, "mhe", 10), "do-mpc", partial(peers.do_mpc_mhe, 10)),
    ):
        for noise in (0.0, 1.0) if peer_name == "do-mpc" else (0.0,):
            rounds = [(*_timed(own, noise), *_timed(peer, noise)) for _ in range(_ROUNDS)]
            time, error, peer_time, peer_error = sorted(rounds, key=lambda r: r[2] / r[0])[
                _ROUNDS // 2
            ]
            times = f"{time:.0f}", f"{peer_time:.0f}", f"{peer_time / time:.1f}"
            label = f"{name}, noisy" if noise else name
            yield [label, peer_name, *times, f"{error:.2g}", f"{peer_error:.2g}"]


def _integration_errors() -> list[str]:
    truths = recording()[1]
    ends = (
        np.frombuffer(Cstr().build().ends(truths[:-1].tobytes(), [2.3], 0.1)).reshape(-1, 4),
        [peers.integrate(x, 0.1) for x in truths[:-1]],
    )
    return [f"{np.abs(end / truths[1:] - 1).mean():.1e}" for end in ends]


def main() -> None:
    print_table(
        "Reactor: microseconds a step, and ITAE summed over the states",
        ["filter", "peer", "ours", "the peer's", "times faster", "our ITAE", "the peer's ITAE"],
        _rows(),
    )
    print_table("Mean relative error of one step", ["ours", "filterpy's"], [_integration_errors()])
