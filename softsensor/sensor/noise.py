"""Learns how noisy the instrument is and how wrong the model is, from the innovations.

This is recursive maximum likelihood (Fisher scoring) on four variances. Exact sensitivities would
cost a filter for each, so those of a random walk seen through noise stand in: they need only the
share of the innovation's variance that each source explains.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

from softsensor.models.linear_equations import MOVE_LENGTH
from softsensor.models.linear_parts import FittedLevels
from softsensor.models.model import Levels


class Variance(NamedTuple):
    """A variance that is being learned, and the information behind it."""

    value: float
    information: float
    floor: float
    ceiling: float

    def updated(self, score: float, information: float) -> "Variance":
        total = max(_MEMORY * self.information, _LEAST_INFORMATION) + information
        factor = min(max(1 + score / total, 0.7), 3.0)
        value = min(max(self.value * factor, self.floor), self.ceiling)
        # Evidence gathered under too large a variance is worth less, so a high guess falls fast.
        kept = min(total * min(factor, 1.0), _MOST_INFORMATION)
        return Variance(value, kept, self.floor, self.ceiling)


_MEMORY = 0.995
_LEAST_INFORMATION = 1.0
_MOST_INFORMATION = 30.0
_QUIETEST_SHARE = 0.8  # of an error that was fitted to a recording


def _between(least: float, guess: float, most: float, trust: float = 1.0) -> Variance:
    """From three standard deviations."""
    return Variance(guess**2, trust * _LEAST_INFORMATION, least**2, most**2)


class Lesson(NamedTuple):
    """One innovation, and how much of its variance came from where."""

    innovation: float
    state_variance: float
    reading_variance: float
    dynamics_variance: float
    disturbance_growth: float
    move_growth: float
    all_growth: float


class OutputNoise(NamedTuple):
    """One output's noise. `dynamics` scales the squared motion; the rest are in squared ranges."""

    reading: Variance
    dynamics: Variance
    disturbance: Variance
    move: Variance
    lag: float = 0.0
    """How the estimate would have differed with more process noise, in standard deviations."""

    @classmethod
    def first_guess(cls, reading_std: float | None, levels: Levels) -> Self:
        """`reading_std` is a fraction of the range. Given, it is kept; None, it is learned."""
        # The guess is high because trusting the first readings too much marks the curve for long.
        reading = (1e-4, 0.04, 0.3) if reading_std is None else (reading_std,) * 3
        disturbance = math.sqrt(levels.disturbance)
        # A quiet spell must not narrow the band much: the next upset comes unannounced.
        least, dynamics = 0.008, (0.01, 0.1, 2.0)
        if isinstance(levels, FittedLevels):
            least = _QUIETEST_SHARE * disturbance
            if error := levels.dynamics_error:
                dynamics = max(_QUIETEST_SHARE * error, 0.01), max(error, 0.1), max(error, 2.0)
        return cls(
            reading=_between(*reading),
            dynamics=_between(*dynamics),
            disturbance=_between(least, disturbance, max(0.5, 10 * least), trust=3.0),
            move=_between(min(0.002, math.sqrt(levels.move)), math.sqrt(levels.move), 0.3),
        )

    def memory(self) -> list[tuple[float, float]]:
        return [(each.value, each.information) for each in self._variances()]

    def recalling(self, memory: Sequence[tuple[float, float]]) -> "OutputNoise":
        """Within today's limits, so a `noise` that has been given since is kept."""
        reading, dynamics, disturbance, move = (
            each._replace(value=min(max(value, each.floor), each.ceiling), information=information)
            for each, (value, information) in zip(self._variances(), memory, strict=True)
        )
        return OutputNoise(reading, dynamics, disturbance, move)

    def _variances(self) -> tuple[Variance, ...]:
        return self.reading, self.dynamics, self.disturbance, self.move

    def taught(self, lesson: Lesson, limit: float) -> "OutputNoise":
        """The noise after an innovation, which counts for at most `limit` deviations."""
        unexplained = lesson.reading_variance + lesson.dynamics_variance
        total = lesson.state_variance + unexplained
        z = min(max(lesson.innovation / math.sqrt(total), -limit), limit)
        gain = lesson.state_variance / total
        process_share = gain / (2 - gain)
        # Innovations that keep their sign call for more process noise, and less reading noise.
        persistence = z * self.lag

        def update(variance: Variance, part: float, share: float, sign: float) -> Variance:
            score = part * (share * (z * z - 1) / 2 + sign * persistence)
            return variance.updated(score, part**2 * (share**2 / 2 + self.lag**2))

        growth = max(lesson.all_growth, lesson.disturbance_growth + lesson.move_growth, 1e-300)
        disturbance, move = lesson.disturbance_growth / growth, lesson.move_growth / growth
        # Variance that none of the four explains, such as an unknown curve's, teaches nothing.
        settled = 1 - process_share * (1 - disturbance - move)
        return OutputNoise(
            update(self.reading, lesson.reading_variance / unexplained, 1 - process_share, -1),
            update(self.dynamics, lesson.dynamics_variance / unexplained, 1 - process_share, -1),
            update(self.disturbance, disturbance, process_share, 1),
            update(self.move, move, process_share, 1),
            lag=(1 - gain) * (self.lag + z * process_share * settled),
        )

    def growth(self, elapsed: float, travel: float, memory: float) -> tuple[float, float]:
        """What the disturbance adds in `elapsed`, and the moves in `travel`, in squared ranges."""
        return (
            -self.disturbance.value * math.expm1(-2 * elapsed / memory),
            -2 * self.move.value * math.expm1(-travel / MOVE_LENGTH),
        )
