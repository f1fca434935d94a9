"""What a belief says about the outputs and the named states."""

import struct
from functools import cache

import casadi as ca

from softsensor.filters.belief import Belief
from softsensor.filters.symbolic import StepBuilder, function
from softsensor.models.kernel import shared_kernel
from softsensor.models.model import Equations, Model

Expected = tuple[float, float, float]
"""A signal's mean, variance and motion."""


class Readout:
    def __init__(self, model: Model) -> None:
        self._parameters = model.parameters
        self._kernel = shared_kernel(_readout_function(model.equations))
        self._unpack = struct.Struct("3d").iter_unpack

    def __call__(self, belief: Belief) -> list[Expected]:
        kernel = self._kernel
        kernel.load(belief.packed + self._parameters)
        kernel.evaluate()
        return list(self._unpack(kernel.result()))


@cache
def _readout_function(equations: Equations) -> ca.Function:
    linearise = function(
        [equations.state, equations.inputs, equations.parameters],
        [equations.signals, ca.jacobian(equations.signals, equations.state).T, equations.motion],
    )
    step = StepBuilder(equations, equations.parameters.numel())
    signals, Ht, motion = linearise(step.mean, step.inputs, *step.arguments)
    variances = ca.sum1((step.covariance @ Ht) * Ht)
    return step.finish(ca.vertcat(signals.T, variances, motion.T))
