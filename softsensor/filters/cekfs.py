"""The constrained extended Kalman filter and smoother."""

from softsensor.filters.belief import Belief
from softsensor.filters.interface import Measurement
from softsensor.filters.mhe import MovingHorizonEstimator, WindowBelief


class ConstrainedKalmanSmoother(MovingHorizonEstimator):
    """CEKF, after a start that mends a bad first guess.

    Salau, Trierweiler and Secchi make one smoothing pass over the first `horizon` + 1
    measurements. Here the bounded smoother is iterated until it converges, at each of them. It
    runs again from any belief that it did not make itself, such as one widened after a divergence.
    """

    def correct(self, belief: Belief, measurement: Measurement) -> Belief:
        if isinstance(belief, WindowBelief) and belief.measurements > self._horizon:
            corrected = self._cekf.correct(belief, measurement)
            return WindowBelief(corrected, corrected.trouble, None, belief.measurements)
        return super().correct(belief, measurement)
