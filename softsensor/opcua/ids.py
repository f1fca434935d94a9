"""Plain Python values as the narrower types that asyncua's annotations ask for."""

from typing import TypeVar, cast

from asyncua import ua

from softsensor.opcua.tags import Identifier

Structure = TypeVar("Structure")


def node_id(identifier: Identifier, namespace: int = 0) -> ua.NodeId:
    return ua.NodeId(cast(ua.String, identifier), cast(ua.Int16, namespace))


def status_code(code: int) -> ua.StatusCode:
    return ua.StatusCode(cast(ua.UInt32, code))


def structure(kind: type[Structure], **fields: object) -> Structure:
    return kind(**fields)
