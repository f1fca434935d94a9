"""The Rauch-Tung-Striebel smoother."""

import numpy as np

from softsensor.filters.belief import Belief
from softsensor.filters.linearise import Leg, Lineariser, Step
from softsensor.models.model import Model


class Smoother:
    def __init__(self, model: Model) -> None:
        self._lineariser = Lineariser(model)

    def step_back(self, filtered: Belief, leg: Leg, smoothed_after: Belief) -> Belief:
        """G = P Fᵀ (F P Fᵀ + Q)⁻¹ and x += G (x_after - f(x)), with P as a sum of squares."""
        P = filtered.covariance
        _, end, F, Q = Step.unpack(self._lineariser.step(filtered.mean.tobytes(), [leg]), len(P))
        predicted = F @ P @ F.T + Q
        # A state that no noise reaches can leave the prediction singular.
        G = np.linalg.solve(predicted + np.diag(1e-12 * np.diag(predicted) + 1e-300), F @ P).T
        kept = np.eye(filtered.size) - G @ F
        covariance = kept @ P @ kept.T + G @ (Q + smoothed_after.covariance) @ G.T
        return filtered.with_moments(filtered.mean + G @ (smoothed_after.mean - end), covariance)
