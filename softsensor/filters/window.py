"""The most likely states, within bounds, over a window of measurements.

It is Gauss-Newton on multiple shooting. The unknowns are the noises, each in its own standard
deviations: the first state's departure from its prior, then the process noise of each interval.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgeqrf, dgesv, dtrtri

from softsensor.filters.linearise import Leg, Lineariser, Step, square_root
from softsensor.filters.qp import LeastDistance, SolveError
from softsensor.models.kernel import Array
from softsensor.models.model import Model

# Shares of a state's range.
_CLOSE = 1e-4  # a linearisation holds this far, to about its square
_LONGEST_STEP = 0.15


class Node(NamedTuple):
    """One measurement, and the way to it from the one before."""

    legs: tuple[Leg, ...]
    inputs: bytes
    outputs: NDArray[np.intp]
    values: Array
    stds: Array
    step: Step | None = None
    """The legs, as last linearised."""


class Gaussian(NamedTuple):
    mean: Array
    covariance: Array


class Solution(NamedTuple):
    nodes: tuple[Node, ...]
    states: Array
    """A row for each node."""
    covariance: Array
    """Of the last state. Bounds do not narrow it."""
    cost: float
    """The sum of all squared noises."""
    converged: bool


class WindowSolver:
    def __init__(self, model: Model) -> None:
        self.lineariser = Lineariser(model)
        self.least_distance = LeastDistance()
        self._model = model
        self._bound_noise = model.constraints.bound_noise

    def solve(
        self, prior: Gaussian, nodes: Sequence[Node], states: Array, iterations: int
    ) -> Solution:
        """Improve on `states`. Raises `SolveError`."""
        root = square_root(prior.covariance)
        for _ in range(iterations):
            nodes = (nodes[0], *map(self._linearised, nodes[1:], states))
            solution = self._solve_linearised(prior.mean, root, nodes, states)
            move = self._distance(solution.states, states)
            if move < _CLOSE:
                return solution
            # Far from where it was made, a linearisation says little.
            states = states + (solution.states - states) * min(1.0, _LONGEST_STEP / move)
        return solution._replace(converged=False)

    def carried(self, prior: Gaussian, first: Node, second: Node, state: Array) -> Gaussian:
        """The prior for the second node: one Riccati step, linearised at the first's `state`."""
        mean, P = prior
        if len(first.outputs):
            signals, slopes = self.lineariser.signals(state, first.inputs)
            H = slopes[first.outputs] / first.stds[:, None]  # so that R is the identity
            innovation = (first.values - signals[first.outputs]) / first.stds - H @ (mean - state)
            HP = H @ P
            K = dgesv(HP @ H.T + np.eye(len(H)), HP)[2].T
            kept = np.eye(len(state)) - K @ H
            mean, P = mean + K @ innovation, kept @ P @ kept.T + K @ K.T
        start, end, F, Q = self._step_to(second, state)
        return Gaussian(end + F @ (mean - start), F @ P @ F.T + Q)

    def _linearised(self, node: Node, start: Array) -> Node:
        step = self._step_to(node, start)
        return node if step is node.step else node._replace(step=step)

    def _step_to(self, node: Node, start: Array) -> Step:
        if node.step and self._distance(start, node.step.start) < _CLOSE:
            return node.step
        return self.lineariser.step(start, node.legs)

    def _distance(self, states: Array, others: Array) -> float:
        """As far as linearising goes: for a linear model, every state is as good as another."""
        if self._model.is_linear:
            return 0.0
        return float((np.abs(states - others) / self._model.scales).max())

    def _solve_linearised(
        self, mean: Array, root: Array, nodes: tuple[Node, ...], around: Array
    ) -> Solution:
        count, size = around.shape
        unknowns, constraints = count * size, self._model.constraints
        # Each state is affine in the noises z, which end in a 1 for the constant.
        states = np.zeros((count, size, unknowns + 1))
        signals = np.empty((count, len(constraints.signals), unknowns + 1))
        roots, misfits = [], []
        for k, node in enumerate(nodes):
            if k and node.step:
                start, end, F, Q = node.step
                mean, root = end - F @ start, square_root(Q)
                np.matmul(F, states[k - 1], out=states[k])
            states[k, :, k * size : (k + 1) * size] = root
            states[k, :, -1] += mean
            values, slopes = self.lineariser.signals(around[k], node.inputs)
            np.matmul(slopes, states[k], out=signals[k])
            signals[k, :, -1] += values - slopes @ around[k]
            misfit = signals[k].take(node.outputs, axis=0)
            misfit[:, -1] -= node.values
            roots.append(root)
            misfits.append(misfit)

        weighted = np.concatenate(misfits) / np.concatenate([node.stds for node in nodes])[:, None]
        # QR, because the normal equations would square the condition of precise readings.
        factors = dgeqrf(np.concatenate([weighted, np.eye(unknowns, unknowns + 1)]))[0]
        spread = dtrtri(np.triu(factors[:unknowns, :unknowns]))[0]
        z = np.ones(unknowns + 1)
        z[:-1] = -spread @ factors[:unknowns, -1]
        if not np.isfinite((states @ z).sum()):
            raise SolveError("the model cannot be integrated from there")

        limited = signals.reshape(-1, unknowns + 1)
        bounds = np.concatenate([constraints.signals] * count)
        if self._bound_noise:
            limited, bounds = self._with_noise_bounds(limited, bounds, nodes, roots, misfits)
        low, high = bounds.T - limited @ z
        if low.max() > 0 or high.min() < 0:
            z[:-1] += spread @ self.least_distance(limited[:, :-1] @ spread, low, high)

        last, residuals = states[-1, :, :-1] @ spread, weighted @ z
        cost = z @ z - 1 + residuals @ residuals
        return Solution(nodes, states @ z, last @ last.T, cost, converged=True)

    def _with_noise_bounds(
        self,
        limited: Array,
        signal_bounds: Array,
        nodes: Sequence[Node],
        roots: Sequence[Array],
        misfits: Sequence[Array],
    ) -> tuple[Array, Array]:
        constraints, size = self._model.constraints, len(roots[0])
        rows, bounds = [limited], [signal_bounds]
        for k, (node, root, misfit) in enumerate(zip(nodes, roots, misfits, strict=True)):
            rows += [root @ np.eye(size, misfit.shape[1], k * size), -misfit]
            bounds += [constraints.process_noise, constraints.reading_noise[node.outputs]]
        return np.concatenate(rows), np.concatenate(bounds)
