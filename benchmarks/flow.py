"""Accuracy and honesty on the simulated flow loop, beside simpler estimators."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import cont2discrete

from benchmarks.flow_case import SCORED, SEEDS, flow_sensor, run, scans
from benchmarks.tables import print_table
from plant_sim.flow import INTERVALS, Curve, Scan
from softsensor.models.kernel import Array

_PROCESS_NOISES = np.r_[0.0, np.logspace(0, 8, 9)]


def textbook_rmse(recording: list[Scan], interval: int) -> Array:
    """The two-state Kalman filter on the linear model, for each Q. Zero is the model alone."""
    model = np.array([[0, 1], [-4, -2.4]]), np.array([[0], [4 * 20.8]]), np.eye(2), np.zeros((2, 1))
    F, B, *_ = cont2discrete(model, 0.1)
    Q = _PROCESS_NOISES[:, None, None] * np.eye(2)
    x, P = np.zeros((len(Q), 2)), Q.copy()
    errors = []
    for scan in recording:
        if interval in scan.readings:
            K = P[:, :, 0] / (P[:, :1, 0] + 8.0**2)
            x = x + K * (scan.readings[interval] - x[:, :1])
            P = P - K[:, :, None] * P[:, :1, :]
        errors.append(x[:, 0] - scan.true_flow)
        x, P = x @ F.T + B[:, 0] * scan.valve, F @ P @ F.T + Q
    return np.sqrt(np.mean(np.square(errors[SCORED]), axis=0))


def _rows() -> Iterator[list[object]]:
    for curve in Curve:
        for interval in INTERVALS:
            recordings = [scans(seed, curve) for seed in SEEDS]
            runs = [run(flow_sensor(), recording, interval) for recording in recordings]
            textbook = np.mean([textbook_rmse(recording, interval) for recording in recordings], 0)
            holding, ours = np.mean([(each.holding_rmse, each.rmse) for each in runs], axis=0)
            bands = [100 * each.in_band for each in runs]
            yield [
                curve,
                f"{interval} s",
                *(f"{error:.0f}" for error in (holding, textbook[0], textbook[1:].min())),
                f"{ours:.1f}",
                f"{holding / ours:.1f}",
                f"{min(bands):.1f} to {max(bands):.1f}",
                f"{100 * min(each.good_share for each in runs):.1f}",
                f"{100 * max(each.wrong_and_good for each in runs):.2f}",
            ]


def main() -> None:
    print_table(
        "Flow loop: RMSE in l/h, mean of five seeds; percentages are over the single runs",
        [
            *("valve", "every", "holding", "model alone", "textbook filter", "softsensor"),
            *("times better", "in band, %", "Good, least %", "wrong and Good, most %"),
        ],
        _rows(),
    )
