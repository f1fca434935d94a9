"""The Kalman filter, for models that are linear in their state."""

import struct
from collections.abc import Sequence
from functools import cache

import casadi as ca

from softsensor.filters.belief import Belief
from softsensor.filters.interface import Measurement
from softsensor.filters.symbolic import StepBuilder, function, lower_entries
from softsensor.models.kernel import Kernel
from softsensor.models.model import Equations, Model


class KalmanFilter:
    """Each of the two steps is one call of a function shared by all models of one shape."""

    def __init__(self, model: Model) -> None:
        equations = model.equations
        self._coefficients = model.coefficients
        self._parameters = model.parameters
        self._predict = Kernel(_predict_function(equations)).run
        self._correct = Kernel(_correct_function(equations)).run
        self._pack_inputs = struct.Struct(f"{equations.inputs.numel()}d").pack
        self._pack_outputs = struct.Struct(f"{2 * equations.output_count}d").pack

    def predict(self, belief: Belief, inputs: Sequence[float], dt: float) -> Belief:
        argument = belief.packed + self._pack_inputs(*inputs) + self._coefficients(dt)
        return Belief(self._predict(argument), belief.size)

    def correct(self, belief: Belief, measurement: Measurement) -> Belief:
        readings = self._pack_outputs(*measurement.values, *measurement.variances)
        return Belief(self._correct(belief.packed + readings + self._parameters), belief.size)


@cache
def _predict_function(equations: Equations) -> ca.Function:
    """x = f(x, u) and P = F P Fᵀ + Q."""
    linearise = function(
        [
            equations.state,
            equations.previous_inputs,
            equations.levels,
            equations.inputs,
            equations.coefficients,
        ],
        [
            equations.next_state,
            ca.jacobian(equations.next_state, equations.state).T,
            ca.sparsify(lower_entries(equations.process_noise)),
        ],
    )
    step = StepBuilder(equations, equations.inputs.numel(), equations.coefficients.numel())
    inputs, coefficients = step.arguments
    x, Ft, Q = linearise(step.mean, step.inputs, step.levels, inputs, coefficients)
    P = lower_entries((step.covariance @ Ft).T @ Ft) + Q
    return step.finish(x, P, inputs, step.levels)


@cache
def _correct_function(equations: Equations) -> ca.Function:
    """For each output in turn: K = P Hᵀ / (H P Hᵀ + R), x += K (y - h(x)) and P -= K H P."""
    count = equations.output_count
    step = StepBuilder(equations, count, count, equations.parameters.numel())
    values, variances, parameters = step.arguments
    x, P = step.mean, step.covariance
    for output in range(count):
        signal = equations.signals[output]
        y = ca.SX.sym("y")
        present = ca.le(ca.fabs(y), ca.inf)
        linearise = function(
            [equations.state, equations.inputs, equations.parameters, y],
            [ca.if_else(present, y - signal, 0), ca.jacobian(signal, equations.state).T, present],
        )
        innovation, Ht, weight = linearise(x, step.inputs, parameters, values[output])
        PH = P @ Ht
        inverse_S = weight / (Ht.T @ PH + variances[output])
        x = x + PH * (inverse_S * innovation)
        P = ca.rank1(P, -inverse_S, PH, PH)
    return step.finish(x, lower_entries(P), step.inputs, step.levels)
