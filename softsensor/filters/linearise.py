"""A model's steps and signals as NumPy matrices, for the filters that work on many points."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy.linalg.lapack import dpotrf

from softsensor.filters.belief import Belief
from softsensor.models.kernel import Array, Kernel, flat_function, pack
from softsensor.models.model import Equations, Model


class Leg(NamedTuple):
    """A stretch of time with the inputs held."""

    previous_inputs: bytes
    inputs: tuple[float, ...]
    levels: bytes
    dt: float

    @classmethod
    def after(cls, belief: Belief, inputs: Sequence[float], dt: float) -> "Leg":
        return cls(belief.inputs.tobytes(), tuple(inputs), belief.packed_levels, dt)


class Step(NamedTuple):
    """Where a state ends up, the slope of that, and the noise gathered on the way."""

    start: Array
    end: Array
    F: Array
    Q: Array


class Lineariser:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._size = model.equations.state.numel()
        self._step = Kernel(_step_function(model.equations)).run
        self._signals = Kernel(_signals_function(model.equations)).run

    def step(self, state: Array, legs: Iterable[Leg]) -> Step:
        size, model = self._size, self._model
        total, first = None, state
        for leg in legs:
            before, inputs, pieces = leg.previous_inputs, pack(leg.inputs), model.pieces(leg.dt)
            for _ in range(pieces):
                start = state.tobytes()
                coefficients = model.coefficients_about(
                    start, leg.inputs, leg.levels, leg.dt / pieces, exact=True
                )
                result = self._step(start + before + inputs + leg.levels + coefficients)
                rows = np.frombuffer(result).reshape(-1, size)
                state, F, Q, before = rows[0], rows[1 : size + 1], rows[size + 1 :], inputs
                if total is not None:
                    F, Q = F @ total.F, F @ total.Q @ F.T + Q
                total = Step(first, state, F, Q)
        return total or Step(first, state, np.eye(size), np.zeros((size, size)))

    def signals(self, state: Array, inputs: bytes) -> tuple[Array, Array]:
        """The outputs and named states, and their Jacobian."""
        result = self._signals(state.tobytes() + inputs + self._model.parameters)
        rows = np.frombuffer(result).reshape(-1, self._size + 1)
        return rows[:, 0], rows[:, 1:]


def square_root(covariance: Array) -> Array:
    """L with L Lᵀ = covariance, which may be singular. NaN goes through."""
    root, failed = dpotrf(covariance, lower=True)  # NumPy's wrapper takes longer than the work
    if not failed:
        return np.asarray(root)
    if not np.isfinite(covariance).all():
        return covariance * np.nan
    # As correlations, or rounding in a large state would swamp a small one.
    stds = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    variances, axes = np.linalg.eigh(covariance / stds / stds[:, None])
    return np.asarray(stds[:, None] * axes * np.sqrt(np.maximum(variances, 0)))


@cache
def _step_function(e: Equations) -> ca.Function:
    return flat_function(
        "step",
        [e.state, e.previous_inputs, e.inputs, e.levels, e.coefficients],
        [e.next_state, ca.jacobian(e.next_state, e.state).T, e.process_noise],
    )


@cache
def _signals_function(e: Equations) -> ca.Function:
    table = ca.horzcat(e.signals, ca.jacobian(e.signals, e.state))
    return flat_function("signals", [e.state, e.inputs, e.parameters], [table.T])
