"""The filters, by the names that a config uses."""

from collections.abc import Callable
from typing import Literal

from softsensor.filters.cekf import ConstrainedKalmanFilter
from softsensor.filters.cekfs import ConstrainedKalmanSmoother
from softsensor.filters.interface import Filter
from softsensor.filters.kalman import ExtendedKalmanFilter, KalmanFilter
from softsensor.filters.mhe import DEFAULT_HORIZON, MovingHorizonEstimator
from softsensor.filters.ukf import UnscentedKalmanFilter
from softsensor.models.model import Model

FilterName = Literal["kalman", "ekf", "ukf", "cekf", "cekfs", "mhe"]
CONSTRAINED: tuple[FilterName, ...] = ("cekf", "cekfs", "mhe")

_FILTERS: dict[FilterName, Callable[[Model, int], Filter]] = {
    "kalman": lambda model, _: KalmanFilter(model),
    "ekf": lambda model, _: ExtendedKalmanFilter(model),
    "ukf": lambda model, _: UnscentedKalmanFilter(model),
    "cekf": lambda model, _: ConstrainedKalmanFilter(model),
    "cekfs": ConstrainedKalmanSmoother,
    "mhe": MovingHorizonEstimator,
}


def make_filter(name: FilterName, model: Model, horizon: int = DEFAULT_HORIZON) -> Filter:
    if name not in _FILTERS:
        raise ValueError(f"unknown filter {name!r}: the filters are {', '.join(_FILTERS)}")
    if horizon == 0 and name in CONSTRAINED:
        name = "cekf"  # which is what a window of one measurement is
    return _FILTERS[name](model, horizon)
