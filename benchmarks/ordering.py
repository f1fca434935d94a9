"""Shuffled and delayed delivery against delivery in order."""

import numpy as np

from benchmarks.flow_case import SEEDS, flow_sensor, scans
from benchmarks.tables import print_table
from softsensor import Estimate


def final_estimate(seed: int, longest_delay: float, seconds: int = 300) -> Estimate:
    """Each sample is delayed at random, and the sensor estimates as each one arrives."""
    recording = scans(seed, seconds=seconds)
    samples = [("valve", scan.time, scan.valve) for scan in recording]
    samples += [("flow", scan.time, scan.readings[3]) for scan in recording if 3 in scan.readings]
    delays = np.random.default_rng(seed).uniform(0, longest_delay, len(samples))
    sensor = flow_sensor()
    for arrival, sample in sorted((s[1] + d, s) for s, d in zip(samples, delays, strict=True)):
        sensor.add(*sample)
        sensor.estimate(min(arrival, seconds))
    return sensor.estimate(seconds)["flow"]


def main() -> None:
    pairs = [(final_estimate(seed, 0), final_estimate(seed, 20)) for seed in SEEDS]
    largest = np.abs([(a.value - b.value, a.std - b.std) for a, b in pairs]).max(axis=0) / 1600
    print_table(
        "Samples delayed by 0 to 20 s against in order: largest final difference, of the range",
        ["estimate", "standard deviation"],
        [[f"{difference:.1e}" for difference in largest]],
    )
