import asyncio
import logging
import math
import time

import pytest
from asyncua import ua

from softsensor import Status
from softsensor.opcua.server import limits
from tests.sockets.server.bench import Bench, Errors, node, until

pytestmark = pytest.mark.asyncio(loop_scope="session")
OVERFLOW = 0x480


@pytest.fixture(autouse=True)
def _no_request_fails_inside(caplog):
    yield
    assert [record for record in caplog.get_records("call") if record.exc_info] == []


def deadband(kind, size):
    return ua.DataChangeFilter(ua.DataChangeTrigger.StatusValue, kind, size)


async def watching(scada, *nodes, **parameters):
    await scada.subscribe()
    results = await scada.watch(*nodes, **parameters)
    await scada.news()
    return results


@pytest.mark.parametrize(
    ("kind", "size"), [(ua.DeadbandType.Absolute, 32), (ua.DeadbandType.Percent, 2)]
)
async def test_a_deadband_shows_a_slow_ramp_and_every_status(scada, flow, kind, size):
    await watching(scada, flow.node, Filter=deadband(kind, size))
    for value in range(1, 101):
        flow.put(value)
    assert await scada.values() == [33, 66, 99]
    statuses = [Status.SUB_NORMAL, Status.LINK_INTERRUPTED, Status.LINK_LOST, Status.GOOD]
    for status in statuses:
        flow.put(99, status)
    assert await scada.statuses() == statuses


@pytest.mark.parametrize(("kind", "size"), [(1, -1), (1, math.nan), (2, 101), (3, 1)])
async def test_a_deadband_that_makes_no_sense_is_refused(scada, flow, kind, size):
    (result,) = await watching(scada, flow.node, Filter=deadband(kind, size))
    assert result.StatusCode.name == "BadDeadbandFilterInvalid"


@pytest.mark.parametrize(("trigger", "values"), [(0, []), (1, [1]), (2, [1, 1])])
async def test_the_trigger_says_what_is_news(scada, flow, trigger, values):
    await watching(scada, flow.node, Filter=ua.DataChangeFilter(ua.DataChangeTrigger(trigger)))
    flow.put(1, utc=time.time() - 2)
    flow.put(1, utc=time.time() - 1)
    assert await scada.values() == values


async def test_a_notification_equals_a_read_and_has_both_timestamps(scada, flow):
    await watching(scada, flow.node)
    for status in (Status.GOOD, Status.INPUT_FAILED):
        flow.put(1.5, status, utc=time.time() - 10)
        (data,) = await scada.news()
        assert data == await scada.read(flow.node)
        assert data.Value.Value == (1.5 if status is Status.GOOD else None)
        assert 10 <= (data.ServerTimestamp - data.SourceTimestamp).total_seconds() < 40


async def test_a_long_sampling_interval_thins_the_values_but_not_the_statuses(scada, flow):
    (result,) = await watching(scada, flow.node, SamplingInterval=600_000)
    assert result.RevisedSamplingInterval == 600_000
    flow.put(1)
    flow.put(2)
    flow.put(3, Status.SUB_NORMAL)
    flow.put(4, Status.SUB_NORMAL)
    assert await scada.values() == [3]


async def test_the_last_value_of_a_sampling_interval_arrives_when_no_other_follows(scada, flow):
    await watching(scada, flow.node, SamplingInterval=300)
    flow.put(1)
    flow.put(2)
    async with asyncio.timeout(30):
        while 2 not in await scada.values():
            pass


@pytest.mark.parametrize(("asked", "granted"), [(0, 1), (1, 1), (5, 5), (10**6, 1000)])
async def test_a_queue_keeps_the_newest_values_of_its_granted_size(scada, flow, asked, granted):
    (result,) = await watching(scada, flow.node, QueueSize=asked)
    assert result.RevisedQueueSize == granted
    for value in range(1, 1101):
        flow.put(value)
    news = await scada.news()
    assert [data.Value.Value for data in news] == [*range(1101 - granted, 1101)]
    assert news[0].StatusCode.value == (OVERFLOW if granted > 1 else 0)


async def test_a_queue_that_keeps_the_oldest_still_ends_in_the_newest(scada, flow):
    await watching(scada, flow.node, QueueSize=3, DiscardOldest=False)
    for value in range(1, 10):
        flow.put(value)
    assert await scada.values() == [1, 2, 9]


async def test_a_queue_of_one_does_not_hide_a_brief_bad(scada, flow):
    await watching(scada, flow.node, QueueSize=1)
    for value, status in enumerate(
        [Status.GOOD] * 3 + [Status.INPUT_FAILED] * 3 + [Status.GOOD] * 3
    ):
        flow.put(value, status)
    assert await scada.statuses() == [Status.GOOD, Status.INPUT_FAILED, Status.GOOD]


async def test_an_item_can_be_changed_paused_and_deleted(scada, flow):
    (created,) = await watching(scada, flow.node)
    ids = [created.MonitoredItemId, 999]
    wide = ua.MonitoringParameters(QueueSize=5, Filter=deadband(1, 10))
    changes = [ua.MonitoredItemModifyRequest(each, wide) for each in ids]
    reply = await scada.about_items("ModifyMonitoredItems", ItemsToModify=changes)
    assert [each.StatusCode.name for each in reply.Results] == ["Good", "BadMonitoredItemIdInvalid"]
    flow.put(5)
    flow.put(20)
    assert await scada.values() == [20]

    for mode, value, seen in [(0, 40, []), (1, 60, []), (2, 80, [40, 60, 80])]:
        await scada.about_items("SetMonitoringMode", MonitoringMode=mode, MonitoredItemIds=ids)
        flow.put(value)
        assert await scada.values() == seen

    flow.put(100)
    await scada.about_items("DeleteMonitoredItems", MonitoredItemIds=ids)
    flow.put(200)
    assert await scada.values() == []


async def test_the_servers_clock_other_attributes_and_events_can_be_watched(scada, flow):
    await scada.subscribe()
    await scada.watch(flow.node, attribute=ua.AttributeIds.DisplayName)
    assert await scada.values() == [ua.LocalizedText("flow")]
    server, events = ua.NodeId(ua.ObjectIds.Server), ua.AttributeIds.EventNotifier
    results = await scada.watch(
        server, flow.node, node("none"), attribute=events, Filter=ua.EventFilter()
    )
    assert [each.StatusCode.name for each in results] == [
        "Good",
        "BadAttributeIdInvalid",
        "BadNodeIdUnknown",
    ]
    await scada.watch(ua.NodeId(ua.ObjectIds.Server_ServerStatus_CurrentTime))
    times = []
    async with asyncio.timeout(30):
        while len(times) < 2:
            times += await scada.values()
    assert times[0] < times[1]


@pytest.mark.parametrize("asked", [0, -1, 1e-6, math.nan])
async def test_no_publishing_interval_makes_the_server_spin(scada, asked):
    granted = await scada.subscribe(RequestedPublishingInterval=asked)
    assert granted.RevisedPublishingInterval == 10


async def test_a_subscription_can_be_made_faster(scada, flow):
    await scada.subscribe(RequestedPublishingInterval=100_000)
    await scada.publish()
    await scada.watch(flow.node)
    timing = {"RequestedPublishingInterval": 20, "RequestedLifetimeCount": 10_000}
    reply = await scada.about_items("ModifySubscription", **timing)
    assert reply.Parameters.RevisedPublishingInterval == 20
    assert await scada.values() == [0]


async def test_a_message_is_no_larger_than_asked_and_says_when_more_follow(scada, flow):
    await scada.subscribe(MaxNotificationsPerPublish=3)
    await scada.watch(*[flow.node] * 5)
    results = [await scada.publish(), await scada.publish()]
    sizes = [len(each.NotificationMessage.NotificationData[0].MonitoredItems) for each in results]
    assert (sizes, [each.MoreNotifications for each in results]) == ([3, 2], [True, False])


async def test_only_the_latest_unacknowledged_messages_can_be_asked_for_again(scada, flow):
    await watching(scada, flow.node)
    for value in range(1, 31):
        flow.put(value)
        last = await scada.publish(acknowledge=False)
    assert len(last.AvailableSequenceNumbers) == limits.UNACKNOWLEDGED
    again = await scada.about_items(
        "Republish", RetransmitSequenceNumber=last.AvailableSequenceNumbers[-1]
    )
    assert again.NotificationMessage == last.NotificationMessage
    with pytest.raises(Errors.BadMessageNotAvailable):
        await scada.about_items("Republish", RetransmitSequenceNumber=2)


async def test_a_stuck_subscriber_holds_a_bounded_backlog_and_delays_no_other(
    bench, scada, flow, monkeypatch
):
    monkeypatch.setattr(limits, "BACKLOG", 500)
    await watching(scada, flow.node, QueueSize=1000)
    async with bench.scada() as stuck:
        await watching(stuck, *[flow.node] * 50, QueueSize=1000)
        for start in range(1, 1001, 100):
            for value in range(start, start + 100):
                flow.put(value)
            assert await scada.values() == [*range(start, start + 100)]
        flow.put(0, Status.LINK_LOST)
        statuses = await stuck.statuses()
    assert len(statuses) <= 500 + 50
    assert statuses.count(Status.LINK_LOST) == 50


async def test_a_subscription_that_expired_says_so(bench, scada, flow):
    await scada.subscribe(RequestedLifetimeCount=30)
    await scada.watch(flow.node)
    await until(lambda: not bench.core.totals.items)
    (change,) = (await scada.publish()).NotificationMessage.NotificationData
    assert change.Status.name == "BadTimeout"
    with pytest.raises(Errors.BadNoSubscription):
        await scada.publish()


async def test_ended_subscriptions_leave_nothing_behind(bench, scada, flow):
    await watching(scada, flow.node)
    await scada.ask("DeleteSubscriptions", SubscriptionIds=[scada.subscription])
    tasks, loggers = len(asyncio.all_tasks()), len(logging.root.manager.loggerDict)
    for _ in range(5):
        async with bench.scada() as other:
            await watching(other, flow.node)
    await until(lambda: len(asyncio.all_tasks()) <= tasks)
    assert len(logging.root.manager.loggerDict) == loggers
    assert (bench.core.totals.subscriptions, bench.core.totals.items) == (0, 0)


async def test_a_client_that_lost_its_connection_resumes_and_learns_what_it_missed(bench, flow):
    async with bench.scada() as scada:
        await watching(scada, flow.node)
        flow.put(0, Status.LINK_LOST)
        await scada.publish()  # as if this reply had been lost on the way
        token = scada.link.authentication_token
        scada.disconnect_socket()
        await scada.open_channel()
        scada.link.authentication_token = token
        await scada.ask("ActivateSession")
        assert await scada.statuses() == [Status.LINK_LOST]
        flow.put(7)
        assert await scada.values() == [7]


async def test_a_subscriber_follows_a_sensor_that_is_replaced_removed_and_added_again(bench, scada):
    old = await bench.add(value=1)
    await watching(scada, old.node, Filter=deadband(ua.DeadbandType.Percent, 10))
    new = await bench.add(old.name, value=2, range=[0, 5])
    old.put(1000)  # a worker thread's last word
    assert await scada.values() == [2]
    assert (await scada.read(node(f"{old.name}.flow.EURange"))).Value.Value == ua.Range(0, 5)

    await bench.tags.remove(old.name)
    new.put(3)
    assert await scada.statuses() == ["BadNodeIdUnknown"]
    assert (await scada.read(old.node)).StatusCode.name == "BadNodeIdUnknown"
    assert node(old.name) not in [each.nodeid for each in await scada.nodes.objects.get_children()]

    await bench.add(old.name, value=4)
    assert await scada.values() == [4]
    assert [each.nodeid for each in await scada.nodes.objects.get_children()].count(
        node(old.name)
    ) == 1


async def test_nothing_stays_good_for_a_subscriber_when_the_server_stops(tmp_path):
    bench = await Bench(tmp_path).__aenter__()
    flow = await bench.add()
    async with bench.scada() as scada:
        await scada.subscribe(RequestedPublishingInterval=100_000, MaxNotificationsPerPublish=2)
        await scada.publish()
        await scada.watch(flow.node, node(f"{flow.name}.flow.StdDev"), node(f"{flow.name}.Health"))
        last = {}

        async def listen():
            while True:
                for data in (await scada.publish()).NotificationMessage.NotificationData:
                    last.update(
                        {
                            item.ClientHandle: item.Value.StatusCode.name
                            for item in data.MonitoredItems
                        }
                    )

        await asyncio.gather(listen(), bench.tags.stop(), return_exceptions=True)
    assert last == dict.fromkeys(range(3), "BadShutdown")
