"""Plain Python values as the narrower types that asyncua's annotations ask for."""

from datetime import UTC, datetime
from typing import cast

from asyncua import ua

from softsensor.opcua.tags import Identifier


def node_id(identifier: Identifier, namespace: int = 0) -> ua.NodeId:
    return ua.NodeId(cast(ua.String, identifier), cast(ua.Int16, namespace))


def date_time(utc: float) -> ua.DateTime:
    return cast(ua.DateTime, datetime.fromtimestamp(utc, UTC))
