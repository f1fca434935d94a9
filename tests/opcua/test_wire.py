import math
import struct
from datetime import UTC, datetime

import pytest
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary
from hypothesis import given, settings
from hypothesis import strategies as st

from softsensor.opcua.source.clock import seconds_of
from softsensor.opcua.source.wire import publish_response

Type = ua.VariantType
VALUES = {
    Type.Null: st.none(),
    Type.Boolean: st.booleans(),
    Type.SByte: st.integers(-(2**7), 2**7 - 1),
    Type.Byte: st.integers(0, 2**8 - 1),
    Type.Int16: st.integers(-(2**15), 2**15 - 1) | st.lists(st.integers(0, 9), max_size=3),
    Type.UInt16: st.integers(0, 2**16 - 1),
    Type.Int32: st.integers(-(2**31), 2**31 - 1),
    Type.UInt32: st.integers(0, 2**32 - 1),
    Type.Int64: st.integers(-(2**63), 2**63 - 1),
    Type.UInt64: st.integers(0, 2**64 - 1),
    Type.Float: st.floats(width=32),
    Type.Double: st.floats(),
    Type.String: st.text(max_size=5),
    Type.DateTime: st.datetimes(timezones=st.just(UTC)),
}
STAMPS = (
    st.none()
    | VALUES[Type.DateTime]
    | st.sampled_from([datetime(y, 1, 1, tzinfo=UTC) for y in (1601, 1602, 9999)])
)
DATA = st.builds(
    ua.DataValue,
    st.one_of(st.builds(ua.Variant, values, st.just(kind)) for kind, values in VALUES.items()),
    st.none() | st.builds(ua.StatusCode, VALUES[Type.UInt32]),
    STAMPS,
    STAMPS,
)


def encoded(*notifications):
    message = ua.NotificationMessage(7, NotificationData=[*notifications])
    return struct_to_binary(
        ua.PublishResponse(Parameters=ua.PublishResult(1, [6, 7], False, message))
    )


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(DATA, min_size=1, max_size=6))
def test_a_message_decodes_as_it_does_in_asyncua(values):
    items = [ua.MonitoredItemNotification(*each) for each in enumerate(values)]
    binary = encoded(ua.EventNotificationList(), ua.DataChangeNotification(items))
    message, more = publish_response(Buffer(binary))
    peer = struct_from_binary(ua.PublishResponse, Buffer(binary)).Parameters.NotificationMessage
    assert (message.sequence_number, message.is_keep_alive, more) == (7, False, False)
    for update, item in zip(message.updates, peer.NotificationData[1].MonitoredItems, strict=True):
        data = item.Value
        assert (update.handle, repr(update.value)) == (item.ClientHandle, repr(data.Value.Value))
        assert update.status == (data.StatusCode.value if data.StatusCode else 0)
        stamps = seconds_of(data.SourceTimestamp), seconds_of(data.ServerTimestamp)
        assert update[3:] == pytest.approx(stamps, abs=1e-4)


def test_picoseconds_follow_each_timestamp_as_the_standard_has_it():
    at_1970 = 11_644_473_600 * 10**7
    item = struct.pack("<IBBdqHqH", 3, 0x3D, 11, math.pi, at_1970 + 10**7, 99, at_1970, 99)
    kind = ua.NodeId(ua.ObjectIds.DataChangeNotification_Encoding_DefaultBinary)
    binary = encoded(ua.ExtensionObject(kind, Body=struct.pack("<i", 2) + 2 * item + bytes(4)))
    assert publish_response(Buffer(binary))[0].updates == [(3, math.pi, 0, 1.0, 0.0)] * 2
