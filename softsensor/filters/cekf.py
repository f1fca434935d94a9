"""The constrained extended Kalman filter."""

import copy
from collections.abc import Sequence

from softsensor.filters.belief import Belief
from softsensor.filters.interface import Measurement
from softsensor.filters.kalman import ExtendedKalmanFilter
from softsensor.filters.projection import Projection
from softsensor.filters.qp import SolveError
from softsensor.filters.window import WindowSolver, node_at
from softsensor.models.model import Model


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
        self.ekf = ExtendedKalmanFilter(model)
        self.within_bounds = Projection(model)
        self._bound_noise = model.constraints.bound_noise

    def predict(self, belief: Belief, inputs: Sequence[float], dt: float) -> Belief:
        predicted = self.within_bounds(self.ekf.predict(belief, inputs, dt))
        return ConstrainedBelief(predicted, belief.trouble) if belief.trouble else predicted

    def correct(self, belief: Belief, measurement: Measurement) -> Belief:
        free = self.ekf.correct(belief, measurement)
        if not self._bound_noise and not self.within_bounds.is_needed(free):
            return free
        try:
            solution = self.solver.solve(belief.packed_moments, [node_at(belief, measurement)], 1)
        except SolveError as error:
            return ConstrainedBelief(self.within_bounds(free), str(error))
        return self.within_bounds(belief.with_packed_moments(solution.last))
