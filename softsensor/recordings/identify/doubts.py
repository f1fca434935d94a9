"""The reasons not to trust a fit, in the engineer's words."""

from collections.abc import Iterator, Sequence

import numpy as np

from softsensor.recordings.identify.choice import Choice
from softsensor.recordings.identify.data import Data, Moves
from softsensor.recordings.identify.ranges import PERCENT
from softsensor.recordings.identify.response import Path
from softsensor.recordings.identify.trial import Trial

_CLEARLY_BETTER = 1.1
_CLEARLY_WORSE = 1 / 1.05
_LEAST_IN_BAND = 0.88
_LEAST_TRAVEL = 0.02  # of a valve's range
_LEAST_CHANGE = 0.002  # of another input's size


def doubts(data: Data, choice: Choice, trials: Sequence[Trial]) -> Iterator[str]:
    for j, (moves, path) in enumerate(zip(data.inputs, choice.chosen.fit.guess.paths, strict=True)):
        if j in choice.controlled:
            yield (
                f'The data look like the controller rather than the plant: "{moves.name}" follows '
                f'"{data.output}". That fit would have the wrong sign, and was set aside. '
                "Record some steps with the loop in manual."
            )
        yield from _about_input(data, moves, path)
    if not any(path.acts for path in choice.chosen.fit.guess.paths):
        yield (
            f'No input explains "{data.output}", so the sensor can only smooth its readings. The '
            "input hardly moved beside the noise, or does not act. Record larger steps."
        )
    yield from _about_scores(trials)


def _about_input(data: Data, moves: Moves, path: Path) -> Iterator[str]:
    travel = float(np.ptp(moves.values))
    percent = moves.range == PERCENT
    if travel < (_LEAST_TRAVEL * 100 if percent else _LEAST_CHANGE * np.abs(moves.values).max()):
        yield (
            f'The input "{moves.name}" hardly moved: by {travel:.3g} in all. The model may be far '
            "off when it moves more. Record larger steps."
        )
    if path.dead_time + path.lag_time > data.duration / 2:
        yield (
            f'The response to "{moves.name}" is too slow to settle within the recording, so its '
            "gain and its lag are poorly known. Record for longer."
        )


def _about_scores(trials: Sequence[Trial]) -> Iterator[str]:
    main = trials[0]
    scores = [trial.score for trial in trials]
    worse = [score for score in scores if score.gain < _CLEARLY_WORSE]
    for score in worse:
        yield (
            f"The sensor is WORSE than holding the last reading: its error is {1 / score.gain:.2f} "
            f"times holding's on {score.against}."
        )
    if scores[0] not in worse and not scores[0].gain >= _CLEARLY_BETTER:
        yield (
            "The fit is no better than holding the last reading. Look for an input that explains "
            "more, or record larger steps."
        )
    if main.in_band < _LEAST_IN_BAND:
        yield (
            f"The band is too narrow: only {main.in_band:.0%} of the held-out readings are within "
            "it, not 95%. The plant does something that the model cannot follow."
        )
