"""Solves the first window of a nonlinear model, whose first guess may be far from the truth."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from softsensor.filters.qp import SolveError
from softsensor.filters.window import Gaussian, Node, Solution, WindowSolver
from softsensor.models.kernel import Array
from softsensor.models.nonlinear import NonlinearModel

_ITERATIONS = 40
_REFUTING_COST = 25.0  # five deviations, on top of what the readings' own noise explains
_WIDE_STD = 0.3  # of a state's range
_OTHER_STARTS = 6


def mend_first_guess(
    solver: WindowSolver,
    model: NonlinearModel,
    prior: Gaussian,
    nodes: Sequence[Node],
    states: Array,
) -> tuple[Gaussian, Solution]:
    """The solution, and the prior it belongs to: a wide one, once the readings refute the guess.

    A refuted guess would bias the estimate, and its narrow covariance would hide that.
    """
    plausible = _REFUTING_COST + 2 * sum(len(node.outputs) for node in nodes)
    with contextlib.suppress(SolveError):
        solution = solver.solve(prior, nodes, states, _ITERATIONS)
        if solution.converged and solution.cost < plausible:
            return prior, solution
        if solution.converged:
            states = solution.states

    variances = np.diag(prior.covariance)
    missing = np.maximum((_WIDE_STD * model.scales) ** 2 - variances, 0)
    wide = Gaussian(prior.mean, prior.covariance + np.diag(missing))
    solutions = []
    for start in _starts(model, states):
        with contextlib.suppress(SolveError):
            solutions.append(solver.solve(wide, nodes, start, _ITERATIONS))
            if solutions[-1].converged and solutions[-1].cost < plausible:
                break
    if not solutions:
        raise SolveError("no state fits the first readings")
    return wide, min(solutions, key=lambda each: (not each.converged, each.cost))


def _starts(model: NonlinearModel, states: Array) -> Iterator[Array]:
    """The states as they are, then points spread over the ranges; always the same ones."""
    yield states
    random = np.random.default_rng(0)
    shares = (np.arange(_OTHER_STARTS) + 0.5) / _OTHER_STARTS
    for point in np.column_stack([random.permutation(shares) for _ in model.scales]):
        yield np.tile(model.lows + point * model.scales, (len(states), 1))
