import asyncio
from datetime import UTC, datetime

import pytest
from asyncua import Client, ua

from benchmarks.rig import Recorder, free_port
from tests.sockets.stand import eventually, sensor, service


async def test_an_estimate_is_a_browsable_analog_item_with_unit_range_status_and_time(plc):
    plc.clock_offset = 300
    async with service({"A": sensor()}, plc=plc.port) as stand:
        await stand.until(quality="good")
        ns = await stand.client.get_namespace_index("urn:softsensor")
        flow = await stand.client.nodes.objects.get_child([f"{ns}:A", f"{ns}:flow"])
        assert flow.nodeid == ua.NodeId("A.flow", ns)
        assert await flow.read_type_definition() == ua.NodeId(ua.ObjectIds.AnalogItemType)
        assert await flow.read_data_type_as_variant_type() is ua.VariantType.Double
        assert await (await flow.get_child("0:EURange")).read_value() == ua.Range(0, 1600)
        unit = await (await flow.get_child("0:EngineeringUnits")).read_value()
        assert (unit.UnitId, unit.DisplayName.Text) == (0x453332, "l/h")

        data = await flow.read_data_value()
        assert data.Value.Value == pytest.approx(800, abs=15)
        assert data.SourceTimestamp <= data.ServerTimestamp <= datetime.now(UTC)
        assert (datetime.now(UTC) - data.SourceTimestamp).total_seconds() < 60
        assert 0 < await (await stand.node("A.flow.StdDev")).read_value() < 90
        assert 0 <= await (await stand.node("A.flow.MeasurementAge")).read_value() < 15

        health = await stand.node("A.Health")
        assert await health.read_value() == 0
        states = await stand.client.get_node(await health.read_data_type()).get_child(
            "0:EnumStrings"
        )
        assert [state.Text for state in await states.read_value()][:2] == ["NORMAL", "FAILURE"]


async def test_before_any_data_the_tags_are_bad_and_nobody_can_write_them():
    async with service({"A": sensor()}, plc=free_port()) as stand:
        flow = await stand.node("A.flow")
        data = await flow.read_data_value(raise_on_bad_status=False)
        assert (data.StatusCode.name, data.Value.Value) == ("BadWaitingForInitialData", None)
        assert await (await stand.node("A.Health")).read_value() == 1
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await flow.write_value(1.0)

        admin = Client(stand.client.server_url.geturl())
        admin.set_user("admin")
        admin.set_password("anything")
        with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
            await admin.connect()


@pytest.mark.parametrize(
    ("kind", "size"), [(ua.DeadbandType.Absolute, 32.0), (ua.DeadbandType.Percent, 2.0)]
)
async def test_a_subscriber_with_a_deadband_sees_a_slow_ramp_and_every_status(plc, kind, size):
    async with service({"A": sensor()}, plc=plc.port) as stand:
        await stand.until(quality="good", std=pytest.approx(0, abs=7))
        seen = Recorder()
        subscription = await stand.client.create_subscription(50, seen)
        await subscription.deadband_monitor(await stand.node("A.flow"), size, kind)
        for step in range(1, 31):
            await plc.write("A.valve", 50 + step / 4)
            plc.flows["A"] = 800.0 + 4 * step
            await asyncio.sleep(0.1)
        await plc.write("A.valve", None, ua.StatusCodes.BadSensorFailure)

        async def has_seen_bad():
            return seen[-1].StatusCode.is_bad()

        await eventually(has_seen_bad)
        good = [data.Value.Value for data in seen if data.StatusCode.is_good()]
        assert 3 <= len(good) <= 8
        assert good[-1] > 860
        assert seen[-2].StatusCode.name == "UncertainLastUsableValue"
