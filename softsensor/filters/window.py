"""The most likely states over a window of measurements: Gauss-Newton on multiple shooting."""

import math
import struct
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import sub, truediv
from typing import NamedTuple

import numpy as np

from softsensor.filters.belief import Belief
from softsensor.filters.bounded import BoundedSolver
from softsensor.filters.interface import Measurement
from softsensor.filters.linearise import Leg, Lineariser
from softsensor.filters.qp import SolveError
from softsensor.filters.sweep import Node, Sweeper
from softsensor.models.kernel import pack
from softsensor.models.model import Model

# Shares of a state's range.
_CLOSE = 1e-4  # a linearisation holds this far, to about its square
_LONGEST_STEP = 0.15


class Solution(NamedTuple):
    nodes: tuple[Node, ...]
    """With their states at the solution."""
    last: bytes
    """The last state's mean and covariance, as a belief packs them. Bounds do not narrow it."""
    cost: float
    converged: bool
    on_a_bound: bool


def node_at(belief: Belief, measurement: Measurement, legs: tuple[Leg, ...] = ()) -> Node:
    readings = pack([*measurement.values, *measurement.variances])
    return Node(legs, belief.packed_inputs, readings, belief.packed[: 8 * belief.size])


class WindowSolver:
    """A prior is a mean and a covariance, as a belief packs them."""

    def __init__(self, model: Model) -> None:
        self._lineariser = Lineariser(model)
        self._sweep = Sweeper(model)
        self._bounded = BoundedSolver(model)
        self._is_linear = model.is_linear
        self._bound_noise = model.constraints.bound_noise
        self._scales = model.scales.tolist()
        self._unpack = struct.Struct(f"{len(self._scales)}d").unpack_from

    def solve(self, prior: bytes, nodes: Sequence[Node], iterations: int) -> Solution:
        """Improve on the nodes' states. Raises `SolveError`."""
        for iteration in range(1, iterations + 1):
            nodes = tuple(self._linearised(nodes))
            states, last, cost, within_bounds = self._sweep(prior, nodes)
            if not math.isfinite(cost):
                raise SolveError("the model cannot be integrated over the last readings")
            if self._bound_noise or not within_bounds:
                states, cost = self._bounded(prior, nodes)
            old = [node.state for node in nodes]
            move = max(map(self._distance, states, old))
            if move > _LONGEST_STEP and iteration < iterations:
                # Far from where it was made, a linearisation says little.
                states = [
                    _towards(*pair, _LONGEST_STEP / move) for pair in zip(old, states, strict=True)
                ]
            nodes = tuple(
                Node(legs, inputs, readings, state, step)
                for (legs, inputs, readings, _, step), state in zip(nodes, states, strict=True)
            )
            if move < _CLOSE:
                break
        return Solution(
            tuple(nodes),
            states[-1] + last[len(states[-1]) :],
            cost,
            move < _CLOSE,
            not within_bounds,
        )

    def slid(self, prior: bytes, nodes: Sequence[Node]) -> tuple[bytes, tuple[Node, ...]]:
        """The window without its first node, whose measurement goes into the new prior."""
        first, second = self._linearised(nodes[:2])
        return self._sweep.next_prior(prior, first, second), tuple(nodes[1:])

    def _linearised(self, nodes: Sequence[Node]) -> Iterator[Node]:
        yield nodes[0]
        for earlier, node in pairwise(nodes):
            if node.step and self._distance(earlier.state, node.step) < _CLOSE:
                yield node
            else:
                yield node._replace(step=self._lineariser.step(earlier.state, node.legs))

    def _distance(self, state: bytes, other: bytes) -> float:
        """As far as linearising goes: for a linear model, every state is as good as another."""
        if self._is_linear:
            return 0.0
        differences = map(sub, self._unpack(state), self._unpack(other))
        return float(max(map(abs, map(truediv, differences, self._scales))))


def _towards(state: bytes, target: bytes, share: float) -> bytes:
    return pack((1 - share) * np.frombuffer(state) + share * np.frombuffer(target))
