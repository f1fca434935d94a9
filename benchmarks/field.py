"""A real boiler's feed-water flow (DAMADICS project, Lublin sugar factory), replayed."""

import os
import sys
from collections import deque
from pathlib import Path

from benchmarks.tables import print_table
from softsensor import load_sensors
from softsensor.recordings.player import Player
from softsensor.recordings.reading import read_recording
from softsensor.recordings.replay import replay
from softsensor.recordings.score import Score

CONFIG = Path(__file__).parent / "feedwater.toml"


def field_file(name: str) -> Path:
    folder = os.environ.get("SOFTSENSOR_FIELD_DATA")
    if not folder:
        sys.exit("Set SOFTSENSOR_FIELD_DATA to the folder of plant recordings.")
    return Path(folder).resolve() / name


def feedwater_score(every: int) -> Score:
    player = Player(load_sensors(CONFIG)["FW"], {"valve": "valve", "flow": "flow"})
    recording = read_recording(field_file("feedwater-test.csv"), player.column_names)
    deque(replay([player], recording, 1.0, every), maxlen=0)
    return player.scores["flow"]


def main() -> None:
    scores = {every: feedwater_score(every) for every in (3, 5, 10)}
    print_table(
        "Feed water, replayed: RMSE in t/h on the withheld readings",
        ["sees every", "holding", "softsensor", "times better"],
        [[n, f"{s.holding_rmse:.2f}", f"{s.rmse:.2f}", f"{s.gain:.2f}"] for n, s in scores.items()],
    )
