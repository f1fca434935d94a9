"""The reactor's filters as users of filterpy and do-mpc would write them.

Each function sets a filter up, and returns its step: readings in, estimate out.
"""

import math
import warnings
from collections.abc import Callable
from itertools import count

import casadi as ca
import numpy as np
from filterpy.kalman import ExtendedKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter
from scipy.integrate import odeint
from scipy.linalg import expm

from plant_sim.cstr import COOLANT, PERIOD, rates
from softsensor import Cstr
from softsensor.models.kernel import Array

Step = Callable[[Array], Array]
_TOLERANCE = 3e-7  # gives the same error in a step as ours has
_GUESS = np.array([0.11, 0.3, 6.0, 4.0])
_P0, _Q, _R = 0.05**2 * np.eye(4), 0.001**2 * np.eye(4), np.diag([0.0001**2, 0.001**2])


def _jacobian(_time: float, state: Array, coolant: float) -> Array:
    a, b, reactor, _ = state
    k = 0.133 * math.exp(reactor / (1 + reactor / 1000))
    dk = k / (1 + reactor / 1000) ** 2
    return np.array(
        [
            [-1 - k, 0, -dk * a, 0],
            [k, -1 - 0.01 * k, dk * (a - 0.01 * b), 0],
            [8 * k, 0.08 * k, -2 + 8 * dk * (a + 0.01 * b), 1],
            [0, 0, 10, -10 * (coolant + 1)],
        ]
    )


def integrate(state: Array, dt: float) -> Array:
    """`odeint` has the least overhead of SciPy's stiff solvers."""
    tolerances = {"rtol": _TOLERANCE, "atol": 1e-3 * _TOLERANCE}
    return odeint(rates, state, [0, dt], (COOLANT,), _jacobian, tfirst=True, **tolerances)[-1]


def _stepping(peer: ExtendedKalmanFilter | UnscentedKalmanFilter, *arguments: object) -> Step:
    peer.x, peer.P, peer.Q, peer.R = _GUESS.copy(), _P0.copy(), _Q, _R
    steps = count()

    def step(readings: Array) -> Array:
        if next(steps):
            peer.predict()
        peer.update(readings, *arguments)
        return peer.x.copy()

    return step


def filterpy_ekf() -> Step:
    class Integrating(ExtendedKalmanFilter):
        def predict_x(self, u: object = 0) -> None:
            self.F = expm(_jacobian(0, self.x, COOLANT) * PERIOD)
            self.x = integrate(self.x, PERIOD)

    H = np.eye(2, 4)
    return _stepping(Integrating(4, 2), lambda _: H, lambda x: x[:2])


def filterpy_ukf() -> Step:
    points = MerweScaledSigmaPoints(4, alpha=1, beta=2, kappa=0)
    peer = UnscentedKalmanFilter(4, 2, PERIOD, lambda x: x[:2], integrate, points)
    peer.sigmas_f = points.sigma_points(_GUESS, _P0)
    return _stepping(peer)


def do_mpc_mhe(horizon: int) -> Step:
    warnings.simplefilter("ignore")  # it remarks on optional features, and CasADi on its NumPy
    import do_mpc

    model = do_mpc.model.Model("continuous")
    states = {name: model.set_variable("_x", name) for name in ("x1", "x2", "x3", "x4")}
    for name in ("x1", "x2"):
        model.set_meas(f"{name}_read", states[name])
    for name, rate in Cstr().function(**states, qc=ca.SX(COOLANT), **Cstr._PARAMETERS).items():
        model.set_rhs(name, rate, process_noise=True)
    model.setup()

    mhe = do_mpc.estimator.MHE(model)
    mhe.settings.n_horizon, mhe.settings.t_step = horizon, PERIOD
    mhe.settings.meas_from_data = True
    mhe.settings.supress_ipopt_output()
    # Its process noise is a rate, held over the step.
    weights = {"P_x": _P0, "P_v": _R, "P_w": _Q / PERIOD**2}
    mhe.set_default_objective(**{key: np.linalg.inv(value) for key, value in weights.items()})
    for name, low in zip(states, (0, 0, -1, -1), strict=True):
        mhe.bounds["lower", "_x", name], mhe.bounds["upper", "_x", name] = low, 10
    mhe.setup()
    mhe.x0 = _GUESS
    mhe.set_initial_guess()
    return lambda readings: mhe.make_step(readings[:, None]).ravel()
