"""The flow loop, measured every 5 s, with a wrong config or bad readings."""

from collections.abc import Iterator

import numpy as np

from benchmarks.flow_case import SEEDS, run, scans
from benchmarks.tables import print_table
from softsensor import Input, Output, SecondOrder, Sensor

_CASES: dict[str, dict[str, float | None]] = {
    "none": {},
    "`noise` left out": {"noise": None},
    "gain half the true one": {"gain": 7.0},
    "damping 0.9 for 0.6": {"damping": 0.9},
    "natural frequency 1.4 for 2": {"natural_frequency": 1.4},
    "dead time 0.3 s for none": {"dead_time": 0.3},
    "5 % of readings are spikes": {"spikes": 0.05},
}


def _rows() -> Iterator[list[object]]:
    for name, changes in _CASES.items():
        settings = {"gain": 20.8, "natural_frequency": 2.0, "damping": 0.6, **changes}
        noise, spikes = settings.pop("noise", 8.0), settings.pop("spikes", 0.0)
        runs = [
            run(
                Sensor(
                    SecondOrder.model_validate(settings),
                    inputs={"valve": Input(range=(0, 100))},
                    outputs={"flow": Output(range=(0, 1600), noise=noise)},
                ),
                scans(seed),
                interval=5,
                spikes=spikes or 0.0,
            )
            for seed in SEEDS
        ]
        error, holding, *shares = np.mean(
            [(r.rmse, r.holding_rmse, r.in_band, r.good_share, r.wrong_and_good) for r in runs], 0
        )
        yield [name, f"{error:.1f}", f"{holding / error:.1f}", *(f"{100 * s:.1f}" for s in shares)]


def main() -> None:
    print_table(
        "Flow loop at 5 s with something wrong: means of five seeds",
        [
            "what is wrong",
            "RMSE, l/h",
            "times better",
            "in band, %",
            "Good, %",
            "wrong and Good, %",
        ],
        _rows(),
    )
