"""The constrained extended Kalman filter."""

import copy
from collections.abc import Sequence

import numpy as np

from softsensor.filters.belief import Belief
from softsensor.filters.interface import Measurement
from softsensor.filters.kalman import ExtendedKalmanFilter
from softsensor.filters.linearise import Lineariser, square_root
from softsensor.filters.qp import LeastDistance, SolveError
from softsensor.filters.readout import Readout
from softsensor.filters.window import WindowSolver, node_at
from softsensor.models.model import Model

_PROJECTIONS = 8  # more than one only where a bounded output is nonlinear in the state


class ConstrainedBelief(Belief):
    __slots__ = ("trouble",)

    def __init__(self, belief: Belief, trouble: str) -> None:
        self.packed, self.size, self.trouble = belief.packed, belief.size, trouble

    def _repacked(self, packed: bytes) -> Belief:
        twin = copy.copy(self)
        twin.packed = packed
        return twin


class ConstrainedKalmanFilter:
    """Minimises wᵀP⁻¹w + vᵀR⁻¹v within the bounds. While none is active, that is the EKF."""

    def __init__(self, model: Model) -> None:
        self.solver = WindowSolver(model)
        self._model = model
        self.ekf = ExtendedKalmanFilter(model)
        self._lineariser, self._least_distance = Lineariser(model), LeastDistance()
        self._readout = Readout(model)
        self._bounds = model.constraints.signals.tolist()
        self._bound_noise = model.constraints.bound_noise

    def predict(self, belief: Belief, inputs: Sequence[float], dt: float) -> Belief:
        predicted = self.within_bounds(self.ekf.predict(belief, inputs, dt))
        return ConstrainedBelief(predicted, belief.trouble) if belief.trouble else predicted

    def correct(self, belief: Belief, measurement: Measurement) -> Belief:
        free = self.ekf.correct(belief, measurement)
        if not self._bound_noise and not self._violates(free):
            return free
        try:
            solution = self.solver.solve(belief.packed_moments, [node_at(belief, measurement)], 1)
        except SolveError as error:
            return ConstrainedBelief(self.within_bounds(free), str(error))
        return self.within_bounds(belief.with_packed_moments(solution.last))

    def within_bounds(self, belief: Belief) -> Belief:
        """The nearest belief within the signals' bounds: the same object, if it is within them."""
        if not self._violates(belief):
            return belief
        mean, covariance = belief.mean, belief.covariance
        # A prediction that overshoots a bound shows that the plant saturates, not that its curve
        # is wrong. So the states that move with time give way first.
        root = square_root(covariance + self._model.transient_covariance)
        low, high = self._model.constraints.signals.T
        for _ in range(_PROJECTIONS):
            signals, slopes = self._lineariser.signals(mean, belief.packed_inputs)
            try:
                mean = mean + root @ self._least_distance(
                    slopes @ root, low - signals, high - signals
                )
            except SolveError:
                break
            projected = belief.with_moments(mean, covariance)
            if not self._violates(projected):
                return projected
        return belief.with_moments(mean * np.nan, covariance)

    def _violates(self, belief: Belief) -> bool:
        for (value, _, _), (low, high) in zip(self._readout(belief), self._bounds, strict=True):
            if value < low or value > high:
                return True
        return False
