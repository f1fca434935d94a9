import asyncio
import struct

import pytest
from asyncua import ua

from softsensor.opcua.server import limits
from tests.sockets.server.bench import Errors, closes_after, until

pytestmark = pytest.mark.asyncio(loop_scope="session")


def reads(target, count):
    return [ua.ReadValueId(target, ua.AttributeIds.Value)] * count


def connection_of(bench, scada):
    address = scada.link.transport.get_extra_info("sockname")
    return next(each for each in bench.tags._server.bserver.clients if each.peer_name == address)


async def test_a_scada_can_watch_thousands_of_tags_and_the_loop_turns_meanwhile(bench, scada, flow):
    await scada.subscribe()
    request = asyncio.create_task(scada.watch(*[flow.node] * 5000))
    counts = set()
    while not request.done():
        counts.add(bench.core.totals.items)
        await asyncio.sleep(0)
    assert len(counts) > 5
    assert all(result.StatusCode.is_good() for result in request.result())
    assert len(await scada.news()) == 5000


async def test_monitored_items_are_capped_over_all_sessions(bench, scada, flow, monkeypatch):
    monkeypatch.setattr(limits, "MONITORED_ITEMS", 3)
    await scada.subscribe()
    async with bench.scada() as other:
        await other.subscribe()
        await other.watch(flow.node, flow.node)
        results = await scada.watch(flow.node, flow.node)
        assert [each.StatusCode.name for each in results] == ["Good", "BadTooManyMonitoredItems"]
    assert (await scada.watch(flow.node))[0].StatusCode.is_good()


async def test_subscriptions_are_capped(scada, monkeypatch):
    monkeypatch.setattr(limits, "SUBSCRIPTIONS", 1)
    await scada.subscribe()
    with pytest.raises(Errors.BadTooManySubscriptions):
        await scada.subscribe()


async def test_sessions_are_capped_and_an_abandoned_one_makes_way(bench, scada, monkeypatch):
    monkeypatch.setattr(limits, "SESSIONS", 1)
    await scada.subscribe()
    with pytest.raises(Errors.BadTooManySessions):
        await bench.scada().__aenter__()
    scada.disconnect_socket()
    await until(lambda: not bench.core.sessions[0].processor)
    async with bench.scada():
        assert bench.core.totals.subscriptions == 0


@pytest.mark.parametrize("hangs_up", [True, False])
async def test_an_abandoned_session_is_freed_with_all_that_it_held(
    bench, flow, monkeypatch, hangs_up
):
    monkeypatch.setattr(limits, "LOGIN_TIME", 2)
    monkeypatch.setattr(bench.core, "min_session_timeout_ms", 0)
    scada = bench.scada()
    scada.session_timeout = 2000
    async with scada:
        await scada.subscribe()
        await scada.watch(flow.node)
        if hangs_up:
            scada.disconnect_socket()
        await until(lambda: not (bench.core.sessions or bench.core.asyncio_transports))
    assert bench.core.totals.items == 0


async def test_idle_connections_cannot_keep_a_scada_out(bench, scada, flow, monkeypatch):
    monkeypatch.setattr(limits, "CONNECTIONS", 2)
    stranger = asyncio.create_task(closes_after(bench.port, b""))
    await until(lambda: len(bench.core.asyncio_transports) == 2)
    async with bench.scada() as second:
        assert (await stranger).startswith(b"ERR")
        for client in (scada, second):
            assert (await client.read(flow.node)).StatusCode.is_good()


async def test_a_session_cannot_be_guessed_or_used_from_another_connection(bench, scada, flow):
    token = scada.link.authentication_token
    assert len(token.Identifier) == 32
    async with bench.scada() as other:
        own, other.link.authentication_token = other.link.authentication_token, token
        for service in ("Read", "ActivateSession", "CloseSession"):
            with pytest.raises(Errors.BadSecureChannelIdInvalid):
                await other.ask(service)
        other.link.authentication_token = own
    assert (await scada.read(flow.node)).StatusCode.is_good()


async def test_a_client_cannot_touch_anothers_subscription(bench, scada, flow):
    await scada.subscribe()
    await scada.watch(flow.node)
    async with bench.scada() as other:
        ids = [scada.subscription]
        deleted = (await other.ask("DeleteSubscriptions", SubscriptionIds=ids)).Results[0]
        taken = (await other.ask("TransferSubscriptions", SubscriptionIds=ids)).Parameters.Results[
            0
        ]
    assert deleted.name == taken.StatusCode.name == "BadSubscriptionIdInvalid"
    assert await scada.values() == [0]


async def test_the_announced_limit_of_a_request_holds(scada, flow):
    announced = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
    most = (await scada.read(ua.NodeId(announced))).Value.Value
    assert most == limits.OPERATIONS
    with pytest.raises(Errors.BadTooManyOperations):
        await scada.ask("Read", NodesToRead=reads(flow.node, most + 1))


async def test_a_reply_is_bounded(scada, flow, monkeypatch):
    monkeypatch.setattr(limits, "REPLY_BYTES", 1000)
    with pytest.raises(Errors.BadResponseTooLarge):
        await scada.ask("Read", NodesToRead=reads(flow.node, 100))


async def test_a_client_that_asks_but_never_reads_holds_little_memory(bench, scada):
    schema = ua.NodeId(ua.ObjectIds.OpcUa_BinarySchema)
    size = len((await scada.read(schema)).Value.Value)
    transport = connection_of(bench, scada).transport
    scada.link.transport.pause_reading()
    count = 30_000_000 // size
    replies = asyncio.gather(
        *[scada.ask("Read", NodesToRead=reads(schema, 1)) for _ in range(count)]
    )
    await until(lambda: transport.get_write_buffer_size() > 2**16)
    for _ in range(10 * count):
        await asyncio.sleep(0)
    assert transport.get_write_buffer_size() < 2**16 + 2 * size
    scada.link.transport.resume_reading()
    assert len(await replies) == count


@pytest.mark.parametrize(
    "sent",
    [
        b"GET / HTTP/1.1\r\n\r\n",
        b"HELF" + struct.pack("<I", 2**31),
        b"HELF\0\0\0\0",
        b"HELF\x0a\0\0\0xx",
        b"MSGF\x20\0\0\0" + bytes(24),
    ],
)
async def test_what_is_not_opc_ua_ends_only_its_own_connection(bench, scada, flow, sent):
    assert (await closes_after(bench.port, sent)).startswith(b"ERR")
    assert (await scada.read(flow.node)).StatusCode.is_good()


async def test_a_stranger_cannot_send_much(bench):
    stranger = bench.scada()
    await stranger.open_channel()
    with pytest.raises((Errors.BadRequestTooLarge, ConnectionError)):
        await stranger.ask("GetEndpoints", EndpointUrl="x" * limits.BYTES_BEFORE_LOGIN)
    stranger.disconnect_socket()


async def test_a_handshake_cannot_be_long_enough_to_keep_the_server_decrypting(bench):
    stranger = bench.scada()
    await stranger.open_channel()
    long = ua.OpenSecureChannelParameters(ClientNonce=bytes(limits.HANDSHAKE_BYTES))
    with pytest.raises(Errors.BadRequestTooLarge):
        await stranger.uaclient.open_secure_channel(long)


async def test_large_values_come_in_messages_of_their_own(scada):
    await scada.subscribe()
    await scada.watch(*[ua.NodeId(ua.ObjectIds.OpcUa_BinarySchema)] * 3)
    (data,) = (await scada.publish()).NotificationMessage.NotificationData
    assert (len(data.MonitoredItems), len(await scada.news())) == (1, 2)


async def test_a_few_bytes_cannot_claim_a_huge_array(scada, flow):
    nulls = b"\x80" + struct.pack("<i", 1_000_000)
    operand = ua.ExtensionObject(
        ua.NodeId(ua.ObjectIds.LiteralOperand_Encoding_DefaultBinary), nulls
    )
    await scada.subscribe()
    with pytest.raises(Errors.BadEncodingLimitsExceeded):
        await scada.watch(flow.node, Filter=operand)
