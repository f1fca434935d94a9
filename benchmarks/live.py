"""Over real sockets, with restamped values and a wrong PLC clock, against `replay`."""

import csv
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.flow_case import CONFIG
from benchmarks.rig import command, run_live
from benchmarks.tables import print_table, rmse

_CLOCK_OFFSET = 300
_PUBLISHING_INTERVAL = 0.05
_TAGS = "FY31.Position", "FIT31.Flow5s", "FIT31.TrueFlow"


class Comparison(NamedTuple):
    replay: float
    live: float
    live_less_delay: float


def compare(folder: Path, seconds: float, scored_from: float) -> Comparison:
    simulation = "flow", "--restamp", "--clock-offset", _CLOCK_OFFSET
    config = CONFIG.read_text(encoding="utf-8")
    valve, flow, truth, live = run_live(folder, simulation, config, _TAGS, "FIT31.flow", seconds)

    data, out = folder / "samples.csv", folder / "replayed.csv"
    rows = [f"{time},{value}," for time, value in valve.series(_CLOCK_OFFSET)]
    rows += [f"{time},,{value}" for time, value in flow.series(_CLOCK_OFFSET)]
    rows.append(f"{truth.series(_CLOCK_OFFSET)[-1][0]},,")
    data.write_text("\n".join(["time,valve,flow", *rows]), encoding="utf-8")
    subprocess.run(
        command("softsensor", "replay", CONFIG, data, "--out", out), check=True, capture_output=True
    )
    with out.open(encoding="utf-8") as file:
        replayed = [(float(r["time"]), float(r["flow"])) for r in csv.DictReader(file) if r["flow"]]

    times, flows = np.array(truth.series(_CLOCK_OFFSET)).T
    scored = (times >= times[0] + scored_from) & (times < times[-1] - 1)

    def error(series: list[tuple[float, float]], delay: float = 0.0) -> float:
        return rmse(np.interp(times[scored] + delay, *np.array(series).T) - flows[scored])

    delays = np.linspace(0, _PUBLISHING_INTERVAL, 11)
    allowed = min(error(live.series(), delay) for delay in delays)
    return Comparison(error(replayed), error(live.series()), allowed)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        result = compare(Path(folder), seconds=600, scored_from=300)
    print_table(
        "Live at 5 s, restamped, the PLC's clock 5 minutes ahead: RMSE in l/h over 300 to 600 s",
        ["replay", "live", "ratio", "live, less a constant delay", "ratio"],
        [
            [
                f"{result.replay:.1f}",
                *(text for e in result[1:] for text in (f"{e:.1f}", f"{e / result.replay:.2f}")),
            ]
        ],
    )
