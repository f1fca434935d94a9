"""Moving-horizon estimation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from softsensor.filters.belief import Belief
from softsensor.filters.cekf import ConstrainedBelief, ConstrainedKalmanFilter, node_of
from softsensor.filters.first_guess import mend_first_guess
from softsensor.filters.interface import Measurement
from softsensor.filters.linearise import Leg
from softsensor.filters.qp import SolveError
from softsensor.filters.window import Gaussian, Node
from softsensor.models.kernel import Array
from softsensor.models.model import Model
from softsensor.models.nonlinear import NonlinearModel

DEFAULT_HORIZON = 4
_ITERATIONS = 30
_MOST_LEGS = 500  # between two measurements; beyond that the window starts afresh


class Window(NamedTuple):
    prior: Gaussian
    nodes: tuple[Node, ...]
    states: Array
    legs: tuple[Leg, ...]
    """Since the last node."""


class WindowBelief(ConstrainedBelief):
    """A belief with the measurements behind it. Any other belief is a first guess."""

    __slots__ = ("measurements", "window")

    def __init__(
        self, belief: Belief, trouble: str, window: Window | None, measurements: int
    ) -> None:
        super().__init__(belief, trouble)
        self.window, self.measurements = window, measurements


class MovingHorizonEstimator:
    """Least squares within bounds over the last `horizon` + 1 measurements."""

    def __init__(self, model: Model, horizon: int = DEFAULT_HORIZON) -> None:
        self._model = model
        self._horizon = horizon
        self._cekf = ConstrainedKalmanFilter(model)
        self._solver = self._cekf.solver

    def predict(self, belief: Belief, inputs: Sequence[float], dt: float) -> Belief:
        free = self._cekf.ekf.predict(belief, inputs, dt)
        predicted = self._cekf.within_bounds(free)
        if not isinstance(belief, WindowBelief):
            return predicted
        window = belief.window
        # The window's equations know nothing of a saturation, and would blame the curve for it.
        saturated = predicted is not free and self._model.is_linear
        if window is None or saturated or len(window.legs) >= _MOST_LEGS:
            window = None
        else:
            window = window._replace(legs=(*window.legs, Leg.after(belief, inputs, dt)))
        return WindowBelief(predicted, belief.trouble, window, belief.measurements)

    def correct(self, belief: Belief, measurement: Measurement) -> Belief:
        window, count = (
            (belief.window, belief.measurements) if isinstance(belief, WindowBelief) else (None, 0)
        )
        node = node_of(belief, measurement, window.legs if window else ())
        nodes: tuple[Node, ...]
        if window is None:
            prior, nodes = Gaussian(belief.mean, belief.covariance), (node,)
            states = belief.mean[None]
        else:
            prior, nodes = window.prior, (*window.nodes, node)
            states = np.concatenate([window.states, belief.mean[None]])
        try:
            if len(nodes) > self._horizon + 1:
                prior = self._solver.carried(prior, nodes[0], nodes[1], states[0])
                nodes, states = nodes[1:], states[1:]
            if count <= self._horizon and isinstance(self._model, NonlinearModel):
                prior, solution = mend_first_guess(self._solver, self._model, prior, nodes, states)
            else:
                solution = self._solver.solve(prior, nodes, states, _ITERATIONS)
        except (SolveError, np.linalg.LinAlgError) as error:
            return WindowBelief(self._cekf.correct(belief, measurement), str(error), None, 0)
        solved = self._cekf.within_bounds(
            belief.with_moments(solution.states[-1], solution.covariance)
        )
        trouble = "" if solution.converged else "the solver did not converge"
        return WindowBelief(
            solved, trouble, Window(prior, solution.nodes, solution.states, ()), count + 1
        )
