"""Brings a belief back within the signals' bounds."""

import numpy as np

from softsensor.filters.belief import Belief
from softsensor.filters.linearise import Lineariser, square_root
from softsensor.filters.qp import LeastDistance, SolveError
from softsensor.filters.readout import Readout
from softsensor.models.model import Model

_PROJECTIONS = 8  # more than one only where a bounded output is nonlinear in the state


class Projection:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._lineariser, self._least_distance = Lineariser(model), LeastDistance()
        self._readout = Readout(model)
        self._bounds = model.constraints.signals.tolist()

    def __call__(self, belief: Belief) -> Belief:
        """The nearest belief within the signals' bounds: the same object, if it is within them."""
        if not self.is_needed(belief):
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
            if not self.is_needed(projected):
                return projected
        return belief.with_moments(mean * np.nan, covariance)

    def is_needed(self, belief: Belief) -> bool:
        for (value, _, _), (low, high) in zip(self._readout(belief), self._bounds, strict=True):
            if value < low or value > high:
                return True
        return False
