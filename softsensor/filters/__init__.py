"""State estimators behind one interface: `predict` and `correct` turn a belief into a new one."""

from softsensor.filters.belief import Belief
from softsensor.filters.choice import make_filter
from softsensor.filters.interface import Filter, Measurement
from softsensor.filters.kalman import KalmanFilter

__all__ = ["Belief", "Filter", "KalmanFilter", "Measurement", "make_filter"]
