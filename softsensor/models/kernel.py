"""Calls a CasADi function without CasADi's argument conversion, which costs 50 times the work."""

from collections.abc import Sequence
from typing import Any, TypeVar

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Symbolic = TypeVar("Symbolic", ca.SX, ca.MX)


def pack(*arrays: ArrayLike) -> bytes:
    """The arrays as one run of doubles, matrices by columns as CasADi keeps them."""
    return b"".join(np.asarray(array, dtype=np.float64).tobytes(order="F") for array in arrays)


def flat_function(
    name: str, arguments: Sequence[Symbolic], results: Sequence[Symbolic]
) -> ca.Function:
    """A function from one vector to one vector, the form that `Kernel` calls."""
    argument = ca.vertcat(*(ca.vec(part) for part in arguments))
    result = ca.vertcat(*(ca.vec(ca.densify(part)) for part in results))
    return ca.Function(name, [argument], [result], {"cse": True})


class Kernel:
    """A flat function with buffers of its own. Share the function; keep a kernel to one thread."""

    __slots__ = ("_argument", "_buffer", "_evaluate", "_result")

    def __init__(self, function: ca.Function) -> None:
        self._argument = memoryview(bytearray(8 * function.nnz_in(0)))
        self._result = memoryview(bytearray(8 * function.nnz_out(0)))
        buffer: Any  # CasADi's type stubs do not match its buffer
        buffer, self._evaluate = function.buffer()
        buffer.set_arg(0, self._argument.cast("d"))
        buffer.set_res(0, self._result.cast("d"))
        self._buffer = buffer  # `_evaluate` holds only a raw pointer to it

    def run(self, argument: bytes) -> bytes:
        self._argument[:] = argument
        self._evaluate()
        return self._result.tobytes()
