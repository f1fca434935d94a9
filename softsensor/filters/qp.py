"""The one quadratic program behind every constrained filter."""

from typing import Any

import casadi as ca
import numpy as np

from softsensor.models.kernel import Array

_MARGIN = 1e-9  # deviations inside the bounds, so that rounding cannot end outside them


class SolveError(ArithmeticError):
    """A constrained problem has no solution, or none was found."""


class LeastDistance:
    """Finds the shortest s with low <= M s <= high, with DAQP.

    With a Gaussian written as mean + L s, that is its most likely point within bounds. In this
    form the Hessian is the identity, however ill-conditioned the covariance is.
    """

    def __init__(self) -> None:
        self._solvers: dict[tuple[int, ...], ca.Function] = {}

    def __call__(self, M: Array, low: Array, high: Array) -> Array:
        if (low <= 0).all() and (high >= 0).all():
            return np.zeros(M.shape[1])
        if not np.isfinite(M).all() or np.isnan([low, high]).any():
            raise SolveError("the problem holds NaN")
        bounded = np.isfinite(low) | np.isfinite(high)
        M, low, high = M[bounded], low[bounded], high[bounded]
        norms = np.maximum(np.linalg.norm(M, axis=1), 1e-100)
        low, high = low / norms, high / norms
        # In units of the worst violation, which the solver's tolerances then suit.
        unit = max(low.max(), -high.min(), 1.0)
        margin = np.minimum(_MARGIN, (high - low) / unit / 4)
        solver = self._solver(M.shape)
        solution = solver(
            h=ca.DM.eye(M.shape[1]),
            a=M / norms[:, None],
            lba=low / unit + margin,
            uba=high / unit - margin,
        )
        shortest: Array = unit * solution["x"].full().ravel()
        if not (solver.stats()["success"] and np.isfinite(shortest).all()):
            raise SolveError("no estimate fits both the readings and the bounds")
        return shortest

    def _solver(self, shape: tuple[int, ...]) -> ca.Function:
        if shape not in self._solvers:
            structure = {
                "h": ca.Sparsity.diag(shape[1]),
                "a": ca.Sparsity.dense(shape[0], shape[1]),
            }
            options: dict[str, Any] = {"error_on_fail": False, "daqp": {"primal_tol": _MARGIN / 10}}
            self._solvers[shape] = ca.conic("least_distance", "daqp", structure, options)
        return self._solvers[shape]
