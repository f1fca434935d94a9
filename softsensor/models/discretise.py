"""The exact step of dz/dt = M z + white noise, for any length of step.

Samples count at their own timestamps, so most steps have a length never seen before. A Taylor
series over a short step, doubled up to the wanted one, takes a few microseconds, and unlike
Van Loan's block exponential it cannot overflow on a long gap.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import casadi as ca
import numpy as np

from softsensor.models.kernel import Array, Kernel, flat_function, pack, shared_kernel

_SERIES_TERMS = 11
_SERIES_REACH = 0.25  # of the fastest time constant: the series is then exact to rounding


@dataclass(frozen=True, eq=False)
class StepFunctions:
    """Symbols for a step's `transition` and `noise`, and the functions that give their values."""

    pattern: Array
    transition: ca.SX
    noise: ca.SX
    symbols: ca.SX
    series: ca.Function
    double: ca.Function


def step_functions(pattern: Array, noisy: Array) -> StepFunctions:
    """For any M that is zero where `pattern` is, with noise on the states marked in `noisy`."""
    size = len(pattern)
    rates, rate_symbols = _sparse_symbol("M", pattern)
    intensities = ca.SX.sym("W", size)
    step = ca.SX.sym("h")

    transition = power = ca.SX.eye(size)
    noise = noise_term = ca.sparsify(ca.diag(intensities * noisy * step))
    for order in range(1, _SERIES_TERMS + 1):
        power = (rates @ power) * (step / order)
        spread = rates @ noise_term
        noise_term = (spread + spread.T) * (step / (order + 1))
        transition, noise = transition + power, noise + noise_term

    phi, phi_symbols = _sparse_symbol("Phi", np.array(ca.DM(transition.sparsity(), 1)))
    lower, q_symbols = _sparse_symbol("Q", np.tril(np.array(ca.DM(noise.sparsity(), 1))))
    q = ca.tril2symm(lower)

    def entries(new_phi: ca.SX, new_q: ca.SX) -> list[ca.SX]:
        pairs = ((new_phi, phi), (new_q, lower))
        return [ca.project(new, old.sparsity()).nz[:] for new, old in pairs]

    symbols = ca.vertcat(phi_symbols, q_symbols)
    return StepFunctions(
        pattern,
        phi,
        q,
        symbols,
        flat_function("series", [rate_symbols, intensities, step], entries(transition, noise)),
        flat_function("double", [symbols], entries(phi @ phi, phi @ q @ phi.T + q)),
    )


class Discretiser:
    """Gives the values of `StepFunctions.symbols`."""

    def __init__(self, functions: StepFunctions) -> None:
        self._pattern = functions.pattern
        self._functions = functions
        self._kernels: dict[int, Kernel] = {}

    def for_system(self, rates: Array, intensities: Array) -> Callable[[float], bytes]:
        # The spectral radius of |M| is the least norm that a change of units can give M.
        fastest_rate = float(np.abs(np.linalg.eigvals(np.abs(rates))).max())
        return partial(self.step, pack(rates.T[self._pattern.T != 0], intensities), fastest_rate)

    def step(self, system: bytes, fastest_rate: float, dt: float) -> bytes:
        """`system` is M's entries within the pattern, by columns, then the noise's intensities."""
        doublings = max(0, math.frexp(dt * fastest_rate / _SERIES_REACH)[1])
        if doublings not in self._kernels:
            function = _doubled(self._functions, doublings)
            self._kernels[doublings] = shared_kernel(function, f"{len(system)}sd")
        return self._kernels[doublings].run(system, math.ldexp(dt, -doublings))


@cache
def _doubled(functions: StepFunctions, times: int) -> ca.Function:
    """The series and all its doublings as one call."""
    argument = ca.MX.sym("system_and_step", functions.series.nnz_in(0))
    step = functions.series(argument)
    for _ in range(times):
        step = functions.double(step)
    return ca.Function("doubled", [argument], [step])


def _sparse_symbol(name: str, pattern: Array) -> tuple[ca.SX, ca.SX]:
    matrix = ca.SX.sym(name, ca.sparsify(ca.DM(pattern)).sparsity())
    return matrix, matrix.nz[:]
