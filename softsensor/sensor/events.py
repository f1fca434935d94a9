"""What can happen to a sensor at one instant."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import NamedTuple


class Kind(IntEnum):
    """Events of one instant take effect in this order, whatever order they came in."""

    LINK_LOST = 0
    SWITCH = 1
    """The sensor is disabled, for the event's fault, or enabled."""
    INPUT_SEEN = 2
    INPUT_ACTS = 3
    READING = 4
    COUNTER = 5
    LINK_ALIVE = 6
    SPOT_CHECK = 7
    """A lab sample of an output that has an instrument as well."""
    RESET = 8


@dataclass(slots=True)
class Event:
    value: float = 0.0
    fault: str = ""
    """Why there is no usable value."""
    reported: tuple[str, ...] = ()
    """The outputs whose outcome has been counted, so that a rewind does not count it again."""


Key = tuple[Kind, int]
"""An event's kind, and the index of its input or output."""
EVERY_PROMPT_SIGNAL = -1
"""The index of a link's event for the inputs, and the outputs that have no delay."""
Moment = dict[Key, Event]


class Outcome(StrEnum):
    ACCEPTED = "accepted"
    REPEATED = "repeated"
    """Unchanged, and counted again."""
    IGNORED = "ignored"
    """A held value, or a reading from before the first input or while disabled."""
    REJECTED = "rejected"
    BAD = "bad"
    TOO_LATE = "too_late"


class Report(NamedTuple):
    """What became of a sample. A measurement that was weighed has an innovation; others NaN."""

    signal: str
    time: float
    value: float
    outcome: Outcome
    innovation: float
    converging: bool = False
    """The filter was still finding the plant, so the innovation says little about it."""
