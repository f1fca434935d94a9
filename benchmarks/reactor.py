"""The reactor from a wrong first guess, scored on the estimates as a sensor publishes them."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from benchmarks.tables import print_table
from plant_sim.cstr import Reactor
from softsensor import Cstr, Options, Sensor
from softsensor.models.kernel import Array

STATES = ("x1", "x2", "x3", "x4")
TIMES = np.arange(101) / 10
PAPER = {
    "EKF": (79.9, 88.6, 1190, 396),
    "CEKF": (7.57e-4, 3.81e-3, 0.218, 0.060),
    "MHE, N = 2": (3.73e-5, 1.68e-4, 0.0318, 9.56e-3),
}
CASES = (("ekf", 0), ("ukf", 0), ("cekf", 0), ("cekfs", 2), ("cekfs", 4), ("mhe", 2))


@cache
def recording(noise: float = 0.0, seed: int = 0) -> tuple[Array, Array]:
    """The readings of x1 and x2, and the true states."""
    rows = np.array([[*scan.values()] for scan in islice(Reactor(seed, noise).scans(), len(TIMES))])
    return rows[:, 1:3], rows[:, 3:]


class Run(NamedTuple):
    values: Array
    stds: Array
    good: Array
    errors: Array

    @property
    def wrong_and_good(self) -> float:
        return float(np.mean((np.abs(self.errors) > 4 * self.stds) & (self.good > 0)))


def itae(errors: Array) -> Array:
    return np.trapezoid(TIMES[:, None] * np.abs(errors), TIMES, axis=0)


def run(
    name: str,
    horizon: int,
    noise: float = 0.0,
    seed: int = 0,
    guess: Mapping[str, float] | None = None,
) -> Run:
    options = Options.model_validate({"filter": name, "horizon": horizon, "initial": guess or {}})
    sensor = Sensor(Cstr(), options=options)
    readings, truths = recording(noise, seed)
    sensor.add("qc", 0, 2.3)
    rows = []
    for time, (x1, x2) in zip(TIMES.tolist(), readings, strict=True):
        sensor.add("x1", time, x1)
        sensor.add("x2", time, x2)
        rows.append([(e.value, e.std, e.quality == "good") for e in sensor.estimate(time).values()])
    values, stds, good = np.moveaxis(rows, 2, 0)
    return Run(values, stds, good, values - truths)


def from_random_guesses(name: str, horizon: int, noise: float, count: int) -> list[Run]:
    guesses = np.random.default_rng(0).random((count, 4)) * [1, 1, 10, 10]
    return [
        run(name, horizon, noise, seed % 10, dict(zip(STATES, guess.tolist(), strict=True)))
        for seed, guess in enumerate(guesses)
    ]


def _label(name: str, horizon: int) -> str:
    return f"`{name}`, N = {horizon}" if horizon else f"`{name}`"


def _guess_rows() -> Iterator[list[object]]:
    for case in (("ekf", 0), ("cekf", 0), ("cekfs", 4), ("mhe", 2)):
        clean, noisy = (from_random_guesses(*case, noise, count=100) for noise in (0.0, 1.0))
        found = [sum(np.abs(r.errors[-1]).max() < 0.05 for r in runs) for runs in (clean, noisy)]
        yield [_label(*case), *found, f"{100 * np.mean([r.wrong_and_good for r in noisy]):.2f}"]


def main() -> None:
    rows = {f"the paper's {name}": row for name, row in PAPER.items()}
    rows |= {_label(*case): tuple(itae(run(*case).errors)) for case in CASES}
    print_table(
        "Reactor: ITAE",
        ["filter", *STATES],
        [[n, *(f"{e:.2e}" for e in r)] for n, r in rows.items()],
    )
    print_table(
        "Reactor: of 100 random guesses, those that end within 0.05 of the truth",
        ["filter", "without noise", "with noise", "wrong and Good, %"],
        _guess_rows(),
    )
