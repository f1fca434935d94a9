"""Decides what a reading is worth: whether it counts, and with what variance."""

import math
from typing import NamedTuple

from softsensor.filters.readout import Expected
from softsensor.sensor import gate
from softsensor.sensor.channel import Channel, Freshness
from softsensor.sensor.drives import Drives
from softsensor.sensor.events import Outcome
from softsensor.sensor.noise import Lesson
from softsensor.sensor.plant import Plant

# As fractions of the output's range.
_UNDATED_STD = 0.1
_REPEAT_STD = 0.01
_LEAST_RESOLUTION, _MOST_RESOLUTION = 0.005, 0.02
_OVERRANGE = 0.02
_LEAST_SPIKE = 0.03
_LEAST_MOVE, _MOST_MOVE = 0.02, 0.05  # that a working transmitter would show

_SPIKE = 6.0  # standard deviations


class Verdict(NamedTuple):
    outcome: Outcome
    variance: float | None = None
    """What to correct with. None for a reading that counts, but corrects nothing."""


class Weighing:
    """One reading beside what the belief expected of it."""

    def __init__(
        self, plant: Plant, drives: Drives, channel: Channel, output: int, expected: Expected
    ) -> None:
        model = plant.model
        self._model, self._drives, self._channel = model, drives, channel
        mean, self._state_variance, self._motion = expected
        self._span = span = channel.span
        self._reading_variance = channel.noise.reading * span**2
        self._dynamics_variance = channel.noise.dynamics * self._motion**2
        self._variance = self._reading_variance + self._dynamics_variance
        self.innovation = channel.value - mean
        self._resolution = span * min(
            max(3 * math.sqrt(channel.noise.reading), _LEAST_RESOLUTION), _MOST_RESOLUTION
        )
        cutoff = channel.output.cutoff or 0.0
        self.reads_shut = (
            channel.output.range[0] == 0
            and abs(channel.value) <= max(self._resolution, cutoff)
            and ((cutoff > 0 and mean <= cutoff) or model.is_shut(output, drives.values))
        )

    @property
    def agrees(self) -> bool:
        return gate.passes(self.innovation, self._state_variance + self._variance)

    @property
    def is_large(self) -> bool:
        return abs(self.innovation) > _LEAST_SPIKE * self._span

    def examine(self, time: float, freshness: Freshness, *, judged: bool) -> Freshness:
        """Look for a frozen value, and for one out of range. Gives how fresh it really is."""
        channel, drives = self._channel, self._drives
        symptoms, output = channel.symptoms, channel.output
        changed = channel.value != symptoms.value or output.lab or self.reads_shut
        if changed:
            symptoms.note_change(time, channel.value, channel.value - self.innovation)
        elif judged and channel.converged:
            moved = self._should_have_changed()
            symptoms.note_no_change(time, channel.seen_interval, drives.moved_at, should_have=moved)
            stale = moved or symptoms.frozen or drives.differ_from(channel.inputs_at_change)
            if stale and freshness is Freshness.NEW:
                freshness = Freshness.REPEAT  # a frozen transmitter's stamp or counter can run on
        if freshness is not Freshness.REPEAT:
            channel.settled = False
            if changed or freshness is Freshness.UNDATED:
                channel.inputs_at_change = tuple(drives.values)

        low, high = output.range
        margin = max(_OVERRANGE * self._span, 3 * (output.noise or 0.0))
        was_out = symptoms.out_of_range
        symptoms.out_of_range = not low - margin <= channel.value <= high + margin
        if symptoms.out_of_range and judged and not self.agrees:
            symptoms.note_reading(wild=not was_out)
        return freshness

    def _should_have_changed(self) -> bool:
        """Whether the model has moved away from an unchanged reading."""
        channel, span = self._channel, self._span
        noise = 4 * math.sqrt(self._reading_variance)
        visible = min(max(noise, _LEAST_MOVE * span), _MOST_MOVE * span)
        # Near its seat, a valve can open a little and still pass nothing.
        certainty = 3 if abs(channel.value - channel.output.range[0]) <= self._resolution else 1
        least = visible + certainty * math.sqrt(self._state_variance + self._dynamics_variance)
        move = channel.value - self.innovation - channel.symptoms.expected_at_change
        return min(abs(self.innovation), abs(move)) > least

    def verdict(self, freshness: Freshness, *, first: bool) -> Verdict:
        """`first` is for a belief that no reading has corrected yet, and so cannot judge one."""
        if freshness is Freshness.UNDATED:
            return Verdict(Outcome.IGNORED, (_UNDATED_STD * self._span) ** 2 if first else None)
        new = freshness is Freshness.NEW
        counted = Outcome.ACCEPTED if new else Outcome.REPEATED
        if self._channel.symptoms.frozen or (self._drives.unseen and not new):
            return Verdict(Outcome.IGNORED)
        if self._drives.unseen or first:
            return Verdict(counted, self._reading_variance)
        if not self._channel.converged and (new or self._is_at_rest()):
            return Verdict(counted, self._variance)  # the gate would trust a wrong first guess
        # A shut valve reads the same zero every time, so there a repeat is as good as new.
        if not new and not self.reads_shut:
            return self._repeat()
        if self.agrees:
            return Verdict(counted, self._variance)
        if self.reads_shut and self.innovation > 0:
            return Verdict(counted)  # the model undershoots zero, which a flow cannot
        return Verdict(Outcome.REJECTED, self._variance)

    def _repeat(self) -> Verdict:
        if self.innovation**2 > 9 * (self._state_variance + self._reading_variance):
            return Verdict(Outcome.IGNORED)
        if not self._is_at_rest():
            # Correcting here would let a frozen transmitter flatten the curve, bit by bit.
            moved = abs(self.innovation) > self._resolution
            return Verdict(Outcome.IGNORED if moved else Outcome.REPEATED)
        # Repeats are not independent readings, so they narrow the band only so far.
        informative = (
            self._state_variance > (_REPEAT_STD * self._span) ** 2
            or self.innovation**2 > self._reading_variance
        )
        return Verdict(Outcome.REPEATED, self._reading_variance if informative else None)

    def _is_at_rest(self) -> bool:
        channel = self._channel
        return channel.settled and not self._drives.differ_from(channel.inputs_at_change)

    def teach(self, time: float, rival_support: int) -> None:
        """Learn from a new reading. A rejected one has the support of at least itself."""
        channel, miss = self._channel, abs(self.innovation)
        persists = channel.symptoms.misses_persist(self.innovation)
        large = self.is_large and not persists
        # Further off than wrong dynamics, or a wrong idea of the noise, would explain.
        spread = math.sqrt(self._state_variance + self._variance)
        wild = bool(rival_support) and large and miss > max(_SPIKE * spread, self._motion)
        channel.symptoms.note_reading(wild=wild, agreeing=rival_support * (rival_support > 1))
        if not (self.reads_shut or wild or (large and channel.symptoms.spiking)):
            self._teach_noise(time, rejected=bool(rival_support))

    def _teach_noise(self, time: float, *, rejected: bool) -> None:
        channel = self._channel
        # While the filter is still finding the plant, a miss is not noise, unless it keeps missing.
        if not (
            channel.converged or self.agrees or channel.disagreements > gate.DIVERGED_AFTER / 2
        ):
            return
        disturbance, move = channel.noise.growth(
            time - channel.corrected_at, channel.travel, self._model.disturbance_time
        )
        growth = self._state_variance - channel.corrected_variance
        if not self._model.is_linear:  # its states have noise of their own, and no other growth
            disturbance = max(growth, 0.1 * self._state_variance) / self._span**2
        lessons = [
            Lesson(
                self.innovation,
                self._state_variance,
                self._reading_variance,
                self._dynamics_variance,
                disturbance_growth=disturbance * self._span**2,
                move_growth=move * self._span**2,
                all_growth=growth,
            )
        ]
        if rejected and abs(self.innovation) > self._motion:
            # A lone outlier is a spike, not noise. It teaches only once another follows it.
            if not channel.rejections:
                channel.withheld_lesson = lessons.pop()
            elif channel.withheld_lesson:
                lessons.insert(0, channel.withheld_lesson)
                channel.withheld_lesson = None
        for lesson in lessons:
            channel.noise = channel.noise.taught(lesson)

    def note_correction(self, time: float, variance: float) -> None:
        channel, before = self._channel, self._state_variance
        channel.corrected_at, channel.travel = time, 0.0
        channel.symptoms.expected_at_change = channel.value
        channel.corrected_variance = before * variance / (before + variance)
