"""Keeps gross errors out, without ever locking out a real change.

The first rejected reading starts a rival belief, in which the plant has changed. If the next
rejected readings agree with the rival, it takes over; an accepted reading ends it.
"""

import math
from typing import NamedTuple

from softsensor.filters import Belief
from softsensor.sensor.plant import Plant

GATE = 4.0
"""Readings further than this many standard deviations from the prediction are rejected."""
_AGREEING = 3
_MOST_REJECTIONS = 6


class Rival(NamedTuple):
    belief: Belief
    output: int
    support: int

    def has_won(self, rejections: int) -> bool:
        return self.support >= _AGREEING or rejections >= _MOST_REJECTIONS


def passes(innovation: float, variance: float) -> bool:
    return innovation * innovation <= GATE * GATE * variance


def challenge(
    plant: Plant, belief: Belief, rival: Rival | None, output: int, value: float, variance: float
) -> Rival:
    """The rival after a reading that `belief` has rejected."""
    reading = {output: (value, variance)}
    if rival is not None and rival.output == output:
        mean, spread, _ = plant.readout(rival.belief)[output]
        if passes(value - mean, spread + variance):
            return Rival(plant.corrected(rival.belief, reading), output, rival.support + 1)
    # Doubt in proportion to the surprise, so that a small change does not erase the curve.
    surprise = (value - plant.readout(belief)[output][0]) / [*plant.outputs.values()][output].span
    changed = belief.widened(plant.model.change_covariance * math.pow(2 * surprise, 2))
    return Rival(plant.corrected(changed, reading), output, support=1)
