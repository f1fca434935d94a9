"""One session's subscription to a source's tags.

It uses asyncua's session directly: its `Subscription` hides the revised intervals and the
keep-alives, takes no trigger, and starts a task for every notification.
"""

import itertools
import math
from collections.abc import Callable, Sequence

from asyncua import Client, ua

from softsensor import host_clock
from softsensor.opcua.ids import node_id
from softsensor.opcua.source.delivery import Delivery, Item
from softsensor.sensor.channel import HEARTBEAT_PERIOD

Changes = list[tuple[Item, ua.DataValue]]

_HEARTBEAT_HANDLE = 0
_BATCH = 100  # items a request, unless the server allows fewer
_LIFETIME = 30.0


class Subscription:
    def __init__(
        self,
        client: Client,
        delivery: Delivery,
        pinned_uris: dict[int, str],
        on_response: Callable[["Subscription", Changes, float], None],
    ) -> None:
        self.publishing_interval = math.nan
        """As the server granted it."""
        self._heard_at = host_clock.now()
        self.was_late = 0.0
        self.ended = ""
        """Why the server ended the subscription."""
        self.granted: dict[Item, tuple[ua.NodeId, float]] = {}
        """Each monitored tag's node, and its sampling interval as the server granted it."""
        self._client = client
        self._delivery = delivery
        self._pinned_uris = pinned_uris
        self._on_response = on_response
        self._id = 0
        self._batch = _BATCH
        self._handles = itertools.count(1)
        self._items: dict[int, Item] = {}
        self._ids: dict[int, int] = {}
        self._keep_alive_period = math.nan
        self._beats = 0
        self._beat_at = math.inf

    @property
    def silence(self) -> float:
        """How many seconds the server's next sign of life is overdue."""
        # A server can keep answering after it has stopped sampling. Its own time shows that,
        # if it is one of those that report it, which they do about once a second.
        if self._beats > 2:
            due = min(self._heard_at, self._beat_at + 1.0) + self.publishing_interval
        else:
            due = self._heard_at + self._keep_alive_period
        return host_clock.now() - due

    async def create(self, interval: float) -> None:
        keep_alive = max(1, int(HEARTBEAT_PERIOD / 2 / interval))
        parameters = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1000 * interval,
            RequestedLifetimeCount=max(3 * keep_alive, int(_LIFETIME / interval)),
            RequestedMaxKeepAliveCount=keep_alive,
            PublishingEnabled=True,
        )
        granted = await self._client.uaclient.create_subscription(parameters, self._on_publish)
        self._id = granted.SubscriptionId
        self.publishing_interval = granted.RevisedPublishingInterval / 1000
        self._keep_alive_period = self.publishing_interval * granted.RevisedMaxKeepAliveCount
        limit = await self._client.get_node(
            ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall
        ).read_data_value(raise_on_bad_status=False)
        if limit.Value and limit.Value.Value:
            self._batch = min(_BATCH, limit.Value.Value)
        server_time = node_id(ua.ObjectIds.Server_ServerStatus_CurrentTime)
        await self._monitor([_request(_HEARTBEAT_HANDLE, server_time, HEARTBEAT_PERIOD)])

    async def match_tags(self, sampling_interval: float) -> None:
        """Monitor the tags that are in use, and no others."""
        used = set(self._delivery.items)
        unused = [handle for handle, item in self._items.items() if item not in used]
        for handle in unused:
            self.granted.pop(self._items.pop(handle), None)
        if ids := [self._ids.pop(handle) for handle in unused if handle in self._ids]:
            await self._client.uaclient.delete_monitored_items(
                ua.DeleteMonitoredItemsParameters(self._id, ids)
            )
        known = set(self._items.values())
        self._items |= {next(self._handles): i for i in self._delivery.items if i not in known}
        missing = {h: item for h, item in self._items.items() if item not in self.granted}
        if not missing:
            return
        uris = await self._client.get_namespace_array()
        # Room for all that a publishing interval can hold, as it may be longer than we asked.
        queue = max(10, math.ceil(2 * self.publishing_interval / sampling_interval))
        requests = []
        for handle, item in missing.items():
            try:
                node = node_id(item.tag.identifier, self._index_of(item.tag.namespace, uris))
            except LookupError as error:
                self._delivery.refuse(item, host_clock.now(), str(error))
            else:
                restamps = item.wants_restamps
                requests.append(_request(handle, node, sampling_interval, queue, restamps=restamps))
        for start in range(0, len(requests), self._batch):
            batch = requests[start : start + self._batch]
            for request, result in zip(batch, await self._monitor(batch), strict=True):
                handle = request.RequestedParameters.ClientHandle
                if result.StatusCode.is_good():
                    self._ids[handle] = result.MonitoredItemId
                    self.granted[missing[handle]] = (
                        request.ItemToMonitor.NodeId,
                        result.RevisedSamplingInterval / 1000,
                    )
                else:
                    fault = f"cannot be read: {result.StatusCode.name}"
                    self._delivery.refuse(missing[handle], host_clock.now(), fault)

    def _index_of(self, namespace: int | str, uris: Sequence[str]) -> int:
        if isinstance(namespace, str):
            if namespace not in uris:
                raise LookupError("cannot be read: the server has no such namespace")
            return uris.index(namespace)
        if namespace >= len(uris):
            raise LookupError("cannot be read: the server has no such namespace")
        # A program download can renumber namespaces, and the same id is then another variable.
        pinned = self._pinned_uris.setdefault(namespace, uris[namespace])
        if pinned != uris[namespace]:
            raise LookupError(f"is refused: its namespace is no longer {pinned!r}. Use nsu=")
        return namespace

    async def _monitor(
        self, requests: list[ua.MonitoredItemCreateRequest]
    ) -> list[ua.MonitoredItemCreateResult]:
        return await self._client.uaclient.create_monitored_items(
            ua.CreateMonitoredItemsParameters(self._id, ua.TimestampsToReturn.Both, requests)
        )

    def _on_publish(self, response: ua.PublishResult) -> None:
        self.was_late = self.silence
        self._heard_at = arrival = host_clock.now()
        changes: Changes = []
        for notification in response.NotificationMessage.NotificationData or ():
            if isinstance(notification, ua.StatusChangeNotification):
                self.ended = notification.Status.name
            elif isinstance(notification, ua.DataChangeNotification):
                for change in notification.MonitoredItems or ():
                    if change.ClientHandle == _HEARTBEAT_HANDLE:
                        self._beats, self._beat_at = self._beats + 1, arrival
                    elif item := self._items.get(change.ClientHandle):
                        changes.append((item, change.Value))
        self._on_response(self, changes, arrival)


def _request(
    handle: int, node: ua.NodeId, interval: float, queue: int = 1, *, restamps: bool = False
) -> ua.MonitoredItemCreateRequest:
    parameters = ua.MonitoringParameters(
        ClientHandle=handle, SamplingInterval=1000 * interval, QueueSize=queue, DiscardOldest=True
    )
    if restamps:
        parameters.Filter = ua.DataChangeFilter(Trigger=ua.DataChangeTrigger.StatusValueTimestamp)
    return ua.MonitoredItemCreateRequest(
        ua.ReadValueId(node, ua.AttributeIds.Value), ua.MonitoringMode.Reporting, parameters
    )
