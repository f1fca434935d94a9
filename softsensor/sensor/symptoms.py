"""The signs that an instrument is lying, as its readings have shown them."""

import math
from dataclasses import dataclass

_REMEMBERED = 20  # readings
_RUN_OF_SPIKES = 3
_LATELY = 10  # readings, of which half as spikes make an instrument worthless
_FADING = 0.1
_PERSISTENT = 0.4  # as after three like misses in a row. Spikes give about 2
# In the instrument's intervals. Both are met by the third reading after a move, and one lost
# reading does not meet them.
_MOVED_FOR, _UNCHANGED_FOR = 1.9, 2.5


@dataclass(slots=True)
class Symptoms:
    out_of_range: bool = False
    frozen: bool = False
    spiking: bool = False
    erratic: bool = False
    """It spikes so often that a reading which fits may do so by chance."""

    value: float = math.nan
    changed_at: float = -math.inf
    expected_at_change: float = math.nan
    suspect_since: float = math.inf
    """From when the model has said that the unchanged value should have changed."""
    _wild: int = 0
    """A bit for each remembered reading, with the newest lowest."""
    _miss: float = 0.0
    _misses: float = 0.0
    _steps: float = 0.0
    """Fading mean squares of the innovations, and of their changes."""

    @property
    def any(self) -> bool:
        return self.out_of_range or self.frozen or self.spiking

    @property
    def failed(self) -> bool:
        return self.out_of_range or self.frozen or self.erratic

    def note_change(self, time: float, value: float, expected: float) -> None:
        self.value, self.changed_at, self.expected_at_change = value, time, expected
        self.frozen, self.suspect_since = False, math.inf

    def note_no_change(
        self, time: float, interval: float, inputs_moved_at: float, *, should_have: bool
    ) -> None:
        self.suspect_since = min(self.suspect_since, time) if should_have else math.inf
        self.frozen |= (
            should_have
            and time - min(self.suspect_since, inputs_moved_at) >= _MOVED_FOR * interval
            and time - self.changed_at >= _UNCHANGED_FOR * interval
        )

    def misses_persist(self, miss: float) -> bool:
        """Take a new reading's innovation. A plant that wanders off stays on one side of the
        model. Spikes come back to it, so they differ from each other by more than their size."""
        step, self._miss = miss - self._miss, miss
        self._misses += _FADING * (miss * miss - self._misses)
        self._steps += _FADING * (step * step - self._steps)
        return self._steps < _PERSISTENT * self._misses

    def note_reading(self, *, wild: bool, agreeing: int = 0) -> None:
        """The last `agreeing` readings bear each other out, so they may yet prove a change."""
        if wild or self._wild:
            self._wild = (self._wild << 1 | wild) % 2**_REMEMBERED
            spikes = self._wild >> agreeing
            self.spiking = spikes.bit_count() >= (1 if self.spiking else _RUN_OF_SPIKES)
            self.erratic = 2 * (spikes % 2**_LATELY).bit_count() >= _LATELY

    def excuse(self, readings: int) -> None:
        """The last readings have proved a change."""
        self._wild = self._wild >> readings << readings
