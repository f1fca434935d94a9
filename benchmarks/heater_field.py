"""The tank heater with the noise that Thornhill, Patwardhan and Shah recorded on their rig."""

import numpy as np

from benchmarks.field import field_file
from benchmarks.heater import HEADINGS, rows
from benchmarks.tables import print_table
from plant_sim.csth import Heater, Noise


def heater_with_recorded_noise(seed: int) -> Heater:
    table = np.genfromtxt(field_file("csth-noise.csv"), delimiter=",", names=True)[900 * seed :]
    record = table[["cold_flow", "level", "temperature"]].tolist()
    return Heater(seed, record=(Noise(*row) for row in record))


def main() -> None:
    heaters = map(heater_with_recorded_noise, (0, 1))
    print_table(
        "Tank heater: RMSE in mA, mean of two stretches", HEADINGS, rows("recorded", heaters, 1)
    )
