"""The feed-water recording served in real time, and the estimates read by an OPC UA client."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.field import CONFIG, field_file
from benchmarks.rig import run_live
from benchmarks.tables import print_table, rmse


def main() -> None:
    path = field_file("feedwater-test.csv")
    flows = np.genfromtxt(path, delimiter=",", names=True)["flow"]
    simulation = "play", path, "--every", "flow=5"
    with tempfile.TemporaryDirectory() as folder:
        config = CONFIG.read_text(encoding="utf-8")
        shown, live = run_live(Path(folder), simulation, config, ["flow"], "FW.flow", len(flows))

    first_time, first_value = shown.series()[0]
    start = first_time - 5 * flows[::5].tolist().index(first_value)
    rows = [(round(time - start), value) for time, value in live.series()]
    withheld = [(row, value) for row, value in rows if row % 5 and 0 < row < len(flows)]

    def row_for(minutes: int) -> list[object]:
        points = [(row, value) for row, value in withheld if row < 60 * minutes]
        ours = rmse([value - flows[row] for row, value in points])
        holding = rmse([flows[row - row % 5] - flows[row] for row, _ in points])
        return [minutes, len(points), f"{holding:.2f}", f"{ours:.2f}", f"{holding / ours:.2f}"]

    print_table(
        "Feed water, live, seeing every 5th reading: RMSE in t/h on the withheld ones",
        ["first minutes", "points", "holding", "softsensor", "times better"],
        map(row_for, (3, 5, 10, 20)),
    )
