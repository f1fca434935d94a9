"""The bounds that a constrained filter respects."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from softsensor.models.kernel import Array
from softsensor.models.signals import Variable

_FREE = (-math.inf, math.inf)


@dataclass(frozen=True)
class Constraints:
    """Each has a row of low and high for every entry."""

    signals: Array
    """On the outputs, then the named states."""
    process_noise: Array
    """On how far each state may depart from the model, from one measurement to the next."""
    reading_noise: Array

    @classmethod
    def of(
        cls,
        signals: Sequence[Variable | None],
        output_count: int,
        states: Mapping[int, Variable | None],
        size: int,
    ) -> Self:
        """`signals` are in the order of the equations' own, and `states` are by their index."""

        def table(variables: Iterable[Variable | None], key: str) -> Array:
            return np.array([getattr(variable, key, None) or _FREE for variable in variables])

        return cls(
            table(signals, "bounds"),
            table((states.get(index) for index in range(size)), "process_noise_bounds"),
            table(signals[:output_count], "noise_bounds"),
        )

    @property
    def bound_noise(self) -> bool:
        return bool(np.isfinite(self.process_noise).any() or np.isfinite(self.reading_noise).any())
