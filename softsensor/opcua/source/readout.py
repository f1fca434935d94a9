"""Reads what variables hold at present, and of what type."""

from collections.abc import Sequence
from typing import NamedTuple

from asyncua import Client, ua

from softsensor.opcua.source.requests import reader, status_of
from softsensor.opcua.source.wire import status_name

_ATTRIBUTES = (ua.AttributeIds.Value, ua.AttributeIds.DataType)
_NEVER_NUMBERS = range(ua.ObjectIds.String, ua.ObjectIds.Structure + 1)


class Readout(NamedTuple):
    type: str
    value: object
    status: str
    numeric: bool
    """A sensor could take its values. A Boolean counts as 0 or 1."""


async def read_out(client: Client, nodes: Sequence[ua.NodeId]) -> list[Readout]:
    asked = [ua.ReadValueId(node, attribute) for node in nodes for attribute in _ATTRIBUTES]
    answers = await reader(client)(asked)
    return [_readout(*pair) for pair in zip(answers[::2], answers[1::2], strict=True)]


def _readout(data: ua.DataValue, data_type: ua.DataValue) -> Readout:
    status = status_name(status_of(data))
    if data.Value and (value := data.Value.Value) is not None:
        name = data.Value.VariantType.name + "[]" * isinstance(value, list)
        return Readout(name, value, status, isinstance(value, int | float))
    # A Bad tag has no value, so only its declared type can tell.
    declared = data_type.Value.Value if data_type.Value else None
    standard = isinstance(declared, ua.NodeId) and declared.NamespaceIndex == 0
    number = declared.Identifier if declared and standard else None
    name = ua.ObjectIdNames.get(number, "unknown") if isinstance(number, int) else "unknown"
    return Readout(name, None, status, number not in _NEVER_NUMBERS)
