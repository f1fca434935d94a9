"""An attribute's value that can be read and watched."""

from collections.abc import Callable, Iterable

from asyncua import ua
from asyncua.server.address_space import AddressSpace, AttributeValue

from softsensor.opcua.server.refusal import Codes, Refusal
from softsensor.opcua.server.samples import Sample, from_data_value, to_data_value


class Point(AttributeValue):
    """Makes a `DataValue` only when it is read, so one that nobody watches costs nothing."""

    def __init__(self, sample: Sample) -> None:
        self.value_callback = self.value_setter = None
        self.datachange_callbacks = {}
        self.sample = sample
        self.watchers: dict[object, Callable[[Sample], None]] = {}
        self.period = 0.0
        """Seconds between its samples, at least."""
        self.span = 0.0
        """What a percent deadband is a share of."""
        self.history: Callable[[], Iterable[Sample]] | None = None

    def set(self, sample: Sample) -> None:
        self.sample = sample
        for offer in self.watchers.values():
            offer(sample)

    @property
    def value(self) -> ua.DataValue:
        return to_data_value(self.sample)

    @value.setter
    def value(self, data: ua.DataValue) -> None:
        self.set(from_data_value(data))


def point_at(space: AddressSpace, node: ua.NodeId, attribute: ua.AttributeIds) -> Point:
    """One of asyncua's own attributes, such as the server's time, becomes a point here."""
    if node not in space:
        raise Refusal(Codes.BadNodeIdUnknown)
    attributes = space[node].attributes
    if attribute not in attributes:
        raise Refusal(Codes.BadAttributeIdInvalid)
    point = attributes[attribute]
    if not isinstance(point, Point):
        sample = from_data_value(space.read_attribute_value(node, attribute))
        point = attributes[attribute] = Point(sample)
    return point
