import casadi as ca
import numpy as np
import pytest
from scipy.linalg import expm, solve_continuous_lyapunov

from softsensor.models.discretise import Discretiser, step_functions

SYSTEMS = {
    "oscillating": [[0, 2, 0], [-2, -2.4, 2], [0, 0, -1 / 60]],
    "stiff": [[-1e3, 1e3, 0], [0, -1, 1], [0, 0, -1e-3]],
    "badly scaled": [[-1, 1e3, 0], [-1e-3, -1, 1e-3], [0, 0, -0.1]],
}


@pytest.mark.parametrize("dt", [0, 1e-6, 0.1, 4.321, 86400 * 365])
@pytest.mark.parametrize("system", SYSTEMS)
def test_a_step_of_any_length_is_exact(system, dt):
    rates, intensities = np.array(SYSTEMS[system], dtype=float), np.array([0.0, 0.0, 2.0])
    functions = step_functions(1.0 * (rates != 0), np.array([0, 0, 1]))
    unpack = ca.Function("unpack", [functions.symbols], [functions.transition, functions.noise])
    transition, noise = unpack(
        np.frombuffer(Discretiser(functions).for_system(rates, intensities)(dt))
    )

    expected = expm(rates * dt)
    stationary = solve_continuous_lyapunov(rates, -np.diag(intensities))
    scale = np.sqrt(np.outer(*[np.diag(stationary)] * 2))
    np.testing.assert_allclose(transition, expected, rtol=1e-8, atol=1e-12)
    growth = stationary - expected @ stationary @ expected.T
    np.testing.assert_allclose(np.array(noise) / scale, growth / scale, atol=1e-8)
