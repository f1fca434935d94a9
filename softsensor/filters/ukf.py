"""The unscented Kalman filter."""

from collections.abc import Sequence

import numpy as np

from softsensor.filters.belief import Belief
from softsensor.filters.interface import Measurement
from softsensor.filters.kalman import ExtendedKalmanFilter
from softsensor.filters.linearise import Leg, Lineariser, square_root
from softsensor.models.kernel import Array
from softsensor.models.model import Model
from softsensor.models.nonlinear import NonlinearModel


class UnscentedKalmanFilter:
    """Scaled sigma points with alpha 1, beta 2 and kappa 0. No weight is then negative, so the
    covariance stays positive. The points are drawn again for each correction, so that they carry
    the process noise."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._lineariser = Lineariser(model)
        self._linearised = ExtendedKalmanFilter(model)
        size = model.equations.state.numel()
        self._spread = np.sqrt(size) * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        self._mean_weights = np.r_[0.0, np.full(2 * size, 0.5 / size)]
        self._covariance_weights = np.r_[2.0, self._mean_weights[1:]][:, None]

    def predict(self, belief: Belief, inputs: Sequence[float], dt: float) -> Belief:
        points, model = self._sigma_points(belief), self._model
        if isinstance(model, NonlinearModel):
            ends = model.ends(points, inputs, dt)
            certain = belief.with_moments(points[0], np.zeros((belief.size,) * 2))
            Q = self._linearised.predict(certain, inputs, dt).covariance
        else:
            _, end, F, Q = self._lineariser.step(points[0], [Leg.after(belief, inputs, dt)])
            ends = end + (points - points[0]) @ F.T
        mean = self._mean_weights @ ends
        return belief.with_moments(mean, self._covariance(ends - mean, ends - mean) + Q, inputs)

    def correct(self, belief: Belief, measurement: Measurement) -> Belief:
        values, variances = np.array(measurement)
        present = np.flatnonzero(~np.isnan(values))
        points, inputs = self._sigma_points(belief), belief.inputs.tobytes()
        outputs = np.array([self._lineariser.signals(x, inputs)[0] for x in points])[:, present]
        expected = self._mean_weights @ outputs
        dx, dy, R = points - points[0], outputs - expected, np.diag(variances[present])
        K = np.linalg.solve(self._covariance(dy, dy) + R, self._covariance(dy, dx)).T
        left = dx - dy @ K.T  # the Joseph form: a sum of squares, which rounding cannot spoil
        covariance = self._covariance(left, left) + K @ R @ K.T
        return belief.with_moments(points[0] + K @ (values[present] - expected), covariance)

    def _sigma_points(self, belief: Belief) -> Array:
        points: Array = belief.mean + self._spread @ square_root(belief.covariance).T
        return points

    def _covariance(self, left: Array, right: Array) -> Array:
        covariance: Array = (self._covariance_weights * left).T @ right
        return covariance
