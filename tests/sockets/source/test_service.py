import asyncio
import logging
import math
from datetime import UTC, datetime, timedelta

import pytest
import pytest_asyncio
from asyncua import ua

from benchmarks.rig import free_port
from tests.sockets.stand import URI, Plc, Relay, eventually, sensor, service

pytestmark = pytest.mark.asyncio(loop_scope="session")


@pytest_asyncio.fixture(loop_scope="session")
async def idle_plc():
    plc = Plc()
    yield plc
    await plc.stop()


async def test_it_starts_with_the_plc_down_and_survives_a_restart_that_shifts_namespaces(
    idle_plc, caplog
):
    caplog.set_level(logging.INFO, "softsensor")
    sensors = {"A": sensor(), "by_index": sensor(namespace="ns=2")}
    async with service(sensors, plc=idle_plc.port) as stand:
        await stand.until(reason="source plc: the connection was refused", value=None)
        assert (await stand.http.get("/healthz")).status_code == 200
        assert (await stand.http.get("/readyz")).status_code == 503

        await idle_plc.start()
        await stand.until("by_index", quality="good")
        assert (await stand.http.get("/readyz")).status_code == 200

        await idle_plc.stop()
        await stand.until(status="UncertainNoCommunicationLastUsableValue")
        await stand.until(status="BadNoCommunication")
        assert not (await stand.get("status"))["sources"]["plc"]["connected"]

        await idle_plc.start(uris=("urn:newcomer", URI))
        assert (await stand.until(quality="good"))["value"] == pytest.approx(800, abs=10)
        refused = await stand.until("by_index", quality="bad")
        assert "namespace is no longer" in refused["reason"]
    assert len([r for r in caplog.records if r.name.startswith("softsensor")]) < 40


async def test_a_bad_value_degrades_its_own_sensor_and_says_why(plc):
    sensors = {"A": sensor(), "B": sensor("B"), "C": sensor(source="down")}
    async with service(sensors, plc=plc.port, down=free_port()) as stand:
        await stand.until("B", quality="good", std=pytest.approx(0, abs=6))
        for value, status, reason in [
            (None, ua.StatusCodes.BadSensorFailure, "has the status BadSensorFailure"),
            (50.0, ua.StatusCodes.UncertainSubstituteValue | 0x400, "UncertainSubstituteValue"),
            (math.nan, ua.StatusCodes.Good, "NaN"),
            (math.inf, ua.StatusCodes.Good, "infinite"),
            ("open", ua.StatusCodes.Good, "not a number"),
        ]:
            await stand.until(quality="good")
            await plc.write("A.valve", value, status)
            await stand.until(status="UncertainLastUsableValue")
            health = (await stand.get("status"))["sensors"]
            assert reason in health["A"]["reason"]
            assert [each["health"] for each in health.values()] == ["OFF_SPEC", "NORMAL", "FAILURE"]
            await plc.write(
                "A.valve", ua.Variant(50, ua.VariantType.Int16), ua.StatusCodes.GoodOverload
            )


async def test_a_missing_tag_is_named_and_found_once_it_exists(plc):
    async with service({"A": sensor(), "new": sensor("new")}, plc=plc.port) as stand:
        await stand.until(quality="good")
        assert "s=new.valve cannot be read: BadNodeIdUnknown" in (await stand.flow("new"))["reason"]
        await plc.add_loop("new", plc.namespace)
        plc.flows["new"] = 800.0
        await stand.until("new", quality="good")


async def test_a_silent_link_is_not_good_and_what_happened_meanwhile_is_caught_up(plc):
    async with Relay(plc.port) as cable, service({"A": sensor()}, plc=cable.port) as stand:
        for valve, wait_for in ((60.0, "uncertain"), (40.0, "bad")):
            await stand.until(quality="good")
            cable.open.clear()
            await plc.write("A.valve", valve)
            plc.flows["A"] = 16 * valve
            await stand.until(quality=wait_for, reason="source plc: the server has gone silent")
            cable.open.set()
            assert (await stand.until(quality="good"))["value"] == pytest.approx(16 * valve, abs=60)
            await stand.until(quality="good", value=pytest.approx(16 * valve, abs=6))


async def test_a_steady_value_that_sends_nothing_stays_good(plc):
    async with service({"A": sensor()}, plc=plc.port) as stand:
        await stand.until(quality="good")
        del plc.flows["A"]

        async def has_counted_again():
            readings = (await stand.get("sensors/A/history"))["measurements"]["flow"]
            return [reading["outcome"] for reading in readings[-5:]] == ["repeated"] * 5

        await eventually(has_counted_again)
        await stand.until(quality="good")


async def test_wrong_jumping_and_missing_timestamps_are_all_lived_with(plc):
    plc.clock_offset = -17 * 3600
    async with service({"A": sensor()}, plc=plc.port) as stand:
        for valve, offset in ((50.0, -17 * 3600), (60.0, 300), (40.0, 290), (55.0, None)):
            plc.clock_offset, plc.flows["A"] = offset, 16 * valve
            await plc.write("A.valve", valve)
            await stand.until(quality="good", value=pytest.approx(16 * valve, abs=6))

            async def is_reported(offset=offset):
                reported = (await stand.get("status"))["sources"]["plc"]["clock_offset"]
                return offset is None or reported == pytest.approx(offset, abs=0.5)

            await eventually(is_reported)


async def test_a_late_reading_counts_at_its_own_time(plc):
    del plc.flows["B"]
    sensors = {"A": sensor(), "B": sensor("B", time_tag=f"nsu={URI};s=B.count")}
    async with service(sensors, plc=plc.port) as stand:
        await stand.until(quality="good")
        await asyncio.sleep(3)
        drawn = datetime.now(UTC) - timedelta(seconds=2.2)
        await plc.write("B.flow", 804.5)
        await plc.write("B.count", drawn)
        await plc.write("A.flow", 804.5, age=2.2)

        async def later_readings():
            readings = (await stand.get("sensors/A/history"))["measurements"]["flow"]
            values = [reading["value"] for reading in readings]
            return 804.5 in values and [values[values.index(804.5) + 1 :]]

        assert len((await eventually(later_readings))[0]) >= 2

        await stand.until("B", status="Good")
        (reading,) = (await stand.get("sensors/B/history"))["measurements"]["flow"]
        assert (reading["value"], reading["outcome"]) == (804.5, "accepted")
        assert abs(datetime.fromisoformat(reading["time"]) - drawn) < timedelta(seconds=1)


async def test_an_unchanged_value_is_new_by_its_timestamp_or_its_counter(plc):
    plc.flows.clear()
    counted = sensor("B", fresh="counter", counter_tag=f"nsu={URI};s=B.count")
    async with service({"A": sensor(fresh="timestamp"), "B": counted}, plc=plc.port) as stand:
        await stand.until("B", quality="uncertain")
        for count in range(1, 4):
            await asyncio.sleep(1)
            await plc.write("A.flow", 800.0)
            await plc.write("B.count", count)

        async def both_have_three():
            histories = [await stand.get(f"sensors/{name}/history") for name in "AB"]
            outcomes = [[r["outcome"] for r in h["measurements"]["flow"]] for h in histories]
            return outcomes == [["accepted"] * 3] * 2

        await eventually(both_have_three)
