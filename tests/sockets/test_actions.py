import time
from datetime import UTC, datetime, timedelta, timezone

import pytest

from tests.sockets.stand import URI, eventually, sensor, service
from tests.sockets.test_http import scrape

ACTIONS = ["sensors/A/samples", "sensors/A/reset", "sensors/A/curve/accept", "reload"]


def lab_sensor():
    return sensor() | {
        "outputs": {"flow": {"range": [0, 1600], "noise": 8, "lab": True, "interval": 600}}
    }


async def test_without_a_token_in_the_config_nothing_can_be_changed(plc):
    async with service({"A": sensor()}, plc=plc.port) as stand:
        stand.http.headers["Authorization"] = "Bearer None"
        assert [(await stand.post(route)).status_code for route in ACTIONS] == [403] * 4


async def test_a_missing_or_wrong_token_and_a_bad_request_are_refused(plc, with_token, caplog):
    async with service({"A": sensor()}, with_token, plc=plc.port) as stand:

        async def endless():
            for _ in range(200):
                yield b" " * 1024

        now, json = time.time(), {"Content-Type": "application/json"}
        for content, code in [
            (b" " * 100_000, 413),
            (endless(), 413),
            (b"{", 422),
            (b"[" * 4000, 400),
            (b'{"value": NaN, "time": 0}', 422),
            (b'{"value": 1, "time": 0, "\\ud800": 1}', 422),
            (b'{"value": 1, "time": 0, "output": "\\ud800"}', 400),
            (b'{"value": true, "time": 0}', 422),
            (b'{"value": 1, "time": "2026-03-04T10:00"}', 422),
        ]:
            reply = await stand.http.post(
                "/api/v1/sensors/A/samples", content=content, headers=json
            )
            assert reply.status_code == code, content
        reply = await stand.post("sensors/A/samples", value=1, time=now, output="flo")
        assert 'Did you mean "flow"?' in reply.json()["detail"]
        assert (await stand.post("sensors/nobody/reset")).status_code == 404

        for header in (
            b"",
            b"Bearer wrong",
            b"Bearer correct",
            b"Bearer \xe9",
            b"Basic correct horse",
        ):
            for route in ACTIONS:
                reply = await stand.http.post(f"/api/v1/{route}", headers={"Authorization": header})
                assert reply.status_code == 401
        shown = [
            (await stand.http.get(route)).text
            for route in ("/api/v1/status", "/openapi.json", "/metrics")
        ]
        assert "horse" not in "".join([*shown, caplog.text])


async def test_a_lab_sample_is_used_or_says_why_not(plc, with_token):
    async with service({"A": lab_sensor(), "B": sensor("B")}, with_token, plc=plc.port) as stand:
        await stand.until("B", quality="good")
        assert (await stand.flow())["quality"] == "bad"
        drawn = datetime.now(timezone(timedelta(hours=-3)))
        reply = await stand.post("sensors/A/samples", value=700, time=drawn.isoformat())
        assert (reply.json()["used"], reply.json()["reason"]) == (True, "")
        await stand.until(status="Good", value=pytest.approx(700, abs=15))

        for name, value, hours, reason in [
            ("A", 700, 1, "future"),
            ("A", 700, -48, "cannot go back"),
            ("B", 800, -1, "cannot go back"),
            ("B", 100, 0, "too far from what the model expects"),
            ("B", 800, 0, ""),
        ]:
            drawn = (datetime.now(UTC) + timedelta(hours=hours)).timestamp()
            reply = (await stand.post(f"sensors/{name}/samples", value=value, time=drawn)).json()
            assert reason in reply["reason"]
            assert reply["used"] == (not reason)


@pytest.mark.parametrize("filter_name", ["kalman", "cekf"])
async def test_an_accepted_curve_outlasts_a_restart_and_a_reset_one_does_not(
    plc, with_token, tmp_path, filter_name
):
    def running():
        sensors = {"A": sensor() | {"filter": filter_name}, "never": sensor("missing")}
        return service(sensors, with_token | {"state_dir": tmp_path}, plc=plc.port)

    async def commissioned(stand):
        await stand.until(quality="good")
        return (await stand.get("sensors/A"))["curves"]["valve"]["commissioned"]

    async with running() as stand:
        assert await commissioned(stand) is None
        assert (await stand.post("sensors/never/curve/accept")).status_code == 409
        assert (await stand.post("sensors/A/curve/accept")).is_success
    async with running() as stand:
        assert (await commissioned(stand))["outputs"][5] == pytest.approx(800, abs=20)
        assert (await stand.get("sensors/A"))["state"]["restored"]
        assert (await stand.post("sensors/A/reset")).is_success
        assert len([*tmp_path.glob("A-*.reset-*")]) == 1
        assert await commissioned(stand) is None


async def test_a_diagnosis_shows_on_opc_ua_rest_and_prometheus(plc):
    sensors = {"A": sensor(interval=0.5), "B": sensor("B") | {"enable_tag": f"nsu={URI};s=B.count"}}
    async with service(sensors, plc=plc.port) as stand:
        await stand.until(quality="good")
        del plc.flows["A"]
        await plc.write("A.valve", 90.0)
        for name, finding, state, number in (
            ("A", "frozen", "OFF_SPEC", 3),
            ("B", "disabled", "CHECK_FUNCTION", 2),
        ):

            async def found(name=name, finding=finding):
                reply = await stand.get(f"sensors/{name}")
                return finding in reply["findings"] and reply

            reply, metrics = await eventually(found), await scrape(stand)
            reason = reply["findings"][finding]
            assert (reply["health"], reply["reason"]) == (state, reason)
            assert await (await stand.node(f"{name}.Health")).read_value() == number
            assert await (await stand.node(f"{name}.Health.Reason")).read_value() == reason
            assert metrics["health", name] == number
            assert (
                metrics["finding", name, finding]
                == metrics["health_reason_info", name, reason]
                == 1
            )
        assert (
            0 < metrics["prediction_rmse", "A", "flow"] < metrics["holding_rmse", "A", "flow"] * 2
        )
