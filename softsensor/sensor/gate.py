"""Keeps gross errors out, without ever locking out a real change.

The first rejected reading starts a rival belief, in which the plant has changed. If the next
rejected readings agree with the rival, it takes over; an accepted reading ends it.

Where little is known, a spike passes the gate and would bend the curve for good. So an accepted
reading with a large miss starts a rival too: the belief without it.
"""

from typing import NamedTuple

from softsensor.filters import Belief
from softsensor.sensor.noise import GATE
from softsensor.sensor.plant import Plant

_AGREEING = 3
_MOST_REJECTIONS = 6
# Spikes agree with each other now and then, by chance.
_AGREEING_AMID_SPIKES, _MOST_REJECTIONS_AMID_SPIKES = 6, 30
DIVERGED_AFTER = 10
"""Readings in a row that disagree with a filter that has not converged."""


class Rival(NamedTuple):
    belief: Belief
    output: int
    support: int

    def has_won(self, rejections: int, *, amid_spikes: bool) -> bool:
        if amid_spikes:
            return (
                self.support >= _AGREEING_AMID_SPIKES or rejections >= _MOST_REJECTIONS_AMID_SPIKES
            )
        return self.support >= _AGREEING or rejections >= _MOST_REJECTIONS


def passes(innovation: float, variance: float) -> bool:
    return innovation * innovation <= GATE * GATE * variance


def challenge(
    plant: Plant, belief: Belief, rival: Rival | None, output: int, value: float, variance: float
) -> Rival:
    """The rival after a reading that `belief` has rejected."""
    reading = {output: (value, variance)}
    if rival is not None:
        mean, spread, _ = plant.readout(rival.belief)[output]
        if passes(value - mean, spread + variance):
            # A rival that is still vague passes anything, even a spike the other way.
            nearer = abs(value - mean) < abs(value - plant.readout(belief)[output][0])
            support = rival.support + (nearer and output == rival.output)
            return Rival(plant.corrected(rival.belief, reading), rival.output, support)
    changed = doubted(plant, belief, output, value)
    return Rival(plant.corrected(changed, reading), output, support=1)


def doubted(plant: Plant, belief: Belief, output: int, value: float) -> Belief:
    """The belief, widened until `value` is no surprise, and no further: a small change must not
    erase the curve. A nonlinear filter may have diverged, so it is widened to its first guess's."""
    shape = plant.model.change_covariance
    mean, variance, _ = plant.readout(belief)[output]
    added = plant.readout(belief.widened(shape))[output][1] - variance
    needed = (2 * (value - mean)) ** 2 / added if added > 0 else 1.0
    return belief.widened(shape * (needed if plant.model.is_linear else max(needed, 1.0)))
