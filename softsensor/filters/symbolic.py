"""Builds a filter's step as one CasADi function of a packed belief."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from softsensor.filters.belief import triangle
from softsensor.models.kernel import Symbolic, flat_function
from softsensor.models.model import Equations

# Up to this many states scalar code is the faster; beyond it, whole-matrix operations are.
_SCALAR_SIZE = 6


class StepBuilder:
    """The parts of a belief as symbols, followed by further `arguments` of the given lengths."""

    def __init__(self, equations: Equations, *lengths: int) -> None:
        size = equations.state.numel()
        rows, columns = triangle(size)
        lengths = (size, len(rows), equations.inputs.numel(), equations.levels.numel(), *lengths)
        self._packed = ca.MX.sym("packed", sum(lengths))
        self.mean, lower, self.inputs, self.levels, *self.arguments = ca.vertsplit(
            self._packed, np.cumsum([0, *lengths]).tolist()
        )
        index = np.empty((size, size), dtype=int)
        index[rows, columns] = index[columns, rows] = np.arange(len(rows))
        self.covariance = ca.reshape(lower[index.ravel().tolist()], size, size)

    def finish(self, *results: ca.MX) -> ca.Function:
        step = flat_function("step", [self._packed], results)
        return step.expand() if self.mean.numel() <= _SCALAR_SIZE else step


def function(arguments: Sequence[ca.SX], results: Sequence[ca.SX]) -> ca.Function:
    """Part of a model's equations, in a form that a step can call."""
    return ca.Function("model", list(arguments), list(results), {"cse": True})


def lower_entries(matrix: Symbolic) -> Symbolic:
    """A symmetric matrix as a belief packs it."""
    rows, columns = triangle(matrix.size1())
    return ca.vec(matrix)[(rows + matrix.size1() * columns).tolist()]
