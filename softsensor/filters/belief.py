"""What a filter knows at one instant."""

from collections.abc import Sequence
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from softsensor.models.kernel import Array, pack
from softsensor.models.model import Model


class Belief:
    """A Gaussian over the state, with the inputs and the noise levels in force. Immutable.

    It is kept as the bytes that the filters' kernels read and write (mean, the covariance's lower
    triangle, inputs, levels), so a step converts nothing and the covariance cannot lose symmetry.
    """

    __slots__ = ("packed", "size")

    def __init__(self, packed: bytes, size: int) -> None:
        self.packed = packed
        self.size = size

    @classmethod
    def prior(cls, model: Model, inputs: Sequence[float]) -> Self:
        """What the model knows before any measurement."""
        mean, covariance = model.prior(inputs)
        return cls(pack(mean, covariance[triangle(len(mean))], inputs, model.levels), len(mean))

    @property
    def mean(self) -> Array:
        return np.frombuffer(self.packed, count=self.size)

    @property
    def covariance(self) -> Array:
        rows, columns = triangle(self.size)
        entries = np.frombuffer(self.packed, count=len(rows), offset=8 * self.size)
        covariance = np.empty((self.size, self.size))
        covariance[rows, columns] = covariance[columns, rows] = entries
        return covariance

    def widened(self, covariance: Array) -> "Belief":
        """The same belief, less sure by `covariance`."""
        numbers = np.frombuffer(self.packed).copy()
        added = covariance[triangle(self.size)]
        numbers[self.size : self.size + len(added)] += added
        return Belief(numbers.tobytes(), self.size)

    def with_levels(self, levels: Sequence[float]) -> "Belief":
        return Belief(self.packed[: -8 * len(levels)] + pack(levels), self.size)


@cache
def triangle(size: int) -> tuple[NDArray[np.intp], ...]:
    """The rows and columns of the covariance's entries, in the order they are packed."""
    return np.tril_indices(size)
