"""Calls a CasADi function without CasADi's argument conversion, which costs 50 times the work."""

import struct
import threading
from collections.abc import Sequence
from functools import cache, partial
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


class Kernel(threading.local):
    """A flat function with its buffers. Each thread that uses it gets buffers of its own.

    `layout` is the `struct` format of the argument's parts. Callers that count microseconds use
    `load`, `evaluate` and `result` in turn, which are all C functions.
    """

    def __init__(self, function: ca.Function, layout: str | None = None) -> None:
        argument = memoryview(bytearray(8 * function.nnz_in(0)))
        result = memoryview(bytearray(8 * function.nnz_out(0)))
        packer = struct.Struct(layout or f"{len(argument)}s")
        if packer.size != len(argument):
            raise ValueError(f"{layout} does not fill {len(argument)} bytes")
        buffer: Any  # CasADi's type stubs do not match its buffer
        buffer, self.evaluate = function.buffer()
        buffer.set_arg(0, argument.cast("d"))
        buffer.set_res(0, result.cast("d"))
        self._buffer = buffer  # `evaluate` holds only a raw pointer to it
        self.load = partial(packer.pack_into, argument, 0)
        self.result = result.tobytes

    def run(self, *parts: object) -> bytes:
        self.load(*parts)
        self.evaluate()
        return self.result()


@cache
def shared_kernel(function: ca.Function, layout: str | None = None) -> Kernel:
    """For a function that is itself cached. A thousand sensors' own buffers would not fit in the
    processor's cache."""
    return Kernel(function, layout)
