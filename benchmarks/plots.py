"""Draws the plots of docs/filters.md."""

from itertools import islice
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from benchmarks import bounds, heater, reactor
from plant_sim.csth import Heater

_FOLDER = Path(__file__).parent.parent / "docs" / "plots"
_TRUTH = {"color": "0.8", "linewidth": 5, "label": "truth", "zorder": 0}
_COLOURS = {
    "kalman": "C5",
    "ekf": "C1",
    "clipped ekf": "C3",
    "ukf": "C4",
    "cekf": "C2",
    "cekfs": "C0",
    "mhe": "k",
}


def _reactor() -> Figure:
    figure, (value, error) = plt.subplots(1, 2)
    value.plot(reactor.TIMES, reactor.recording()[1][:, 2], **_TRUTH)
    for name, horizon in (("ukf", 0), ("cekf", 0), ("cekfs", 4)):
        run = reactor.run(name, horizon)
        value.plot(reactor.TIMES, run.values[:, 2], color=_COLOURS[name], label=name)
        error.semilogy(reactor.TIMES, np.abs(run.errors[:, 2]), color=_COLOURS[name])
    value.set(title="The reactor's unmeasured temperature", xlabel="time", ylabel="x3")
    error.set(title="Its error", xlabel="time")
    figure.legend(loc="outside right center")
    return figure


def _batch() -> Figure:
    figure, axes = plt.subplots(1, 2)
    for axis, (title, case) in zip(axes, bounds.CASES.items(), strict=True):
        times, truth = case.dt * np.arange(case.steps + 1), case.truth()[:, 0]
        axis.plot(times, truth, **_TRUTH)
        for name in ("ekf", "clipped ekf", "cekf", "cekfs"):
            axis.plot(
                times, bounds.estimates(case, name, 0)[:, 0], color=_COLOURS[name], label=name
            )
        axis.axhline(0, color="0.5", linewidth=0.5)
        axis.set(title=title, xlabel="time", ylabel="A", ylim=np.array([-1.2, 1.5]) * truth.max())
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _heater() -> Figure:
    figure, axis = plt.subplots()
    scans = list(islice(Heater(seed=0).scans(), 600))
    axis.plot([scan["true_temperature"] for scan in scans], **_TRUTH)
    axis.plot(
        [scan["temperature"] for scan in scans], ".", color="0.4", markersize=2, label="readings"
    )
    for name in ("kalman", "ekf"):
        axis.plot(heater.estimates(name, scans)["temperature"], color=_COLOURS[name], label=name)
    truths = [scan["true_temperature"] for scan in scans]
    axis.set(title="The tank heater's temperature", xlabel="s", ylabel="mA")
    axis.set(xlim=(20, 600), ylim=(min(truths) - 0.2, max(truths) + 0.2))
    axis.legend()
    return figure


def main() -> None:
    plt.switch_backend("agg")
    plt.rcParams.update({"figure.figsize": (9, 3.4), "figure.constrained_layout.use": True})
    plt.rcParams.update({"lines.linewidth": 1.2, "legend.frameon": False})
    _FOLDER.mkdir(exist_ok=True)
    for name, draw in (("reactor", _reactor), ("batch", _batch), ("heater", _heater)):
        draw().savefig(_FOLDER / f"{name}.png", dpi=100)
        print(_FOLDER / f"{name}.png")
