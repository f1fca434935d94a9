"""The signs that an instrument is lying, as its readings have shown them."""

import math
from dataclasses import dataclass

_REMEMBERED = 20  # readings
_RUN_OF_SPIKES = 3
_LATELY = 10  # readings, of which half as spikes make an instrument worthless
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
    _spikes: int = 0
    """A bit for each remembered reading, with the newest lowest."""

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

    def note_reading(self, *, spike: bool) -> None:
        if spike or self._spikes:
            self._recount(self._spikes << 1 | spike)

    def excuse_last_spike(self) -> None:
        """The next reading has borne it out."""
        self._recount(self._spikes & ~1)

    def _recount(self, spikes: int) -> None:
        self._spikes = spikes % 2**_REMEMBERED
        count = self._spikes.bit_count()
        self.spiking = count >= (1 if self.spiking else _RUN_OF_SPIKES)
        self.erratic = 2 * (self._spikes % 2**_LATELY).bit_count() >= _LATELY
