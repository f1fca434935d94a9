"""Gives asyncua's server deadbands that work.

Its own compares a value with the one before rather than with the last one sent, so a slow ramp
is never reported, and it swallows changes of status, so a SCADA would keep showing Good.
"""

from collections.abc import Mapping
from typing import Any

from asyncua import Server, ua
from asyncua.server.monitored_item_service import MonitoredItemData, MonitoredItemService

# The class that is decoded from the wire; `ua.DataChangeFilter` is a subclass of it.
from asyncua.ua.uaprotocol_auto import DataChangeFilter


def mend_deadbands(server: Server, spans: Mapping[ua.NodeId, float]) -> None:
    """`spans` has each AnalogItem's range, of which a percent deadband is a share."""

    class MendedItems(MonitoredItemService):
        async def datachange_callback(
            self, handle: int, value: ua.DataValue, error: ua.StatusCode | None = None
        ) -> None:
            if error:
                await self.trigger_statuschange(error)
                return
            item_id = self._monitored_datachange[handle]
            item = self._monitored_items[item_id]
            if item.mode != ua.MonitoringMode.Disabled and _is_news(item, value, spans):
                # Published values are never changed afterwards, so asyncua's deep copy can go.
                item.mvalue.current_dvalue = value
                notification = ua.MonitoredItemNotification(item.client_handle, value)
                await self.isub.enqueue_datachange_event(item_id, notification, item.queue_size)

    service = server.iserver.subscription_service
    create_subscription = service.create_subscription

    async def create_mended(*arguments: Any, **keywords: Any) -> ua.CreateSubscriptionResult:
        result = await create_subscription(*arguments, **keywords)
        subscription = service.subscriptions[result.SubscriptionId]
        subscription.monitored_item_srv = MendedItems(subscription, service.aspace)
        return result

    service.create_subscription = create_mended  # type: ignore[method-assign]


def _is_news(item: MonitoredItemData, new: ua.DataValue, spans: Mapping[ua.NodeId, float]) -> bool:
    sent = item.mvalue.current_dvalue
    if sent is None or sent.StatusCode != new.StatusCode:
        return True
    rule = item.filter
    if not isinstance(rule, DataChangeFilter):
        return sent.Value != new.Value
    if rule.Trigger == ua.DataChangeTrigger.Status:
        return False
    before, now = (data.Value.Value if data.Value else None for data in (sent, new))
    if rule.DeadbandType and isinstance(before, int | float) and isinstance(now, int | float):
        deadband = rule.DeadbandValue
        if rule.DeadbandType == ua.DeadbandType.Percent and item.read_value_id:
            deadband *= spans.get(item.read_value_id.NodeId, 0.0) / 100
        return bool(abs(now - before) > deadband)
    restamped = sent.SourceTimestamp != new.SourceTimestamp
    return before != now or (
        rule.Trigger == ua.DataChangeTrigger.StatusValueTimestamp and restamped
    )
