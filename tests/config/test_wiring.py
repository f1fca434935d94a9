from pathlib import Path

import pytest

from benchmarks.flow_case import CONFIG
from softsensor.config.load import Use, load_config
from softsensor.errors import InputError

FLOW = CONFIG.read_text(encoding="utf-8")
OUT, BEAT = 'tag = "ns=2;s=Out"', 'heartbeat_tag = "ns=2;s=Beat"'
WRITE = f"[sensors.FIT31.write.flow]\n{OUT}\n{BEAT}\n"
TWIN = FLOW[FLOW.index("[sensors.FIT31]") :].replace("sensors.FIT31", "sensors.TWIN")


def load(tmp_path: Path, more: str):
    path = tmp_path / "plant.toml"
    path.write_text(f"{FLOW}\n{more}", encoding="utf-8")
    return load_config(path, Use.RUN)


@pytest.mark.parametrize(
    ("more", "error"),
    [
        (WRITE.replace(BEAT, ""), "sensors.FIT31.write.flow.heartbeat_tag: missing"),
        (WRITE.replace(".flow", ".flwo"), 'write.flwo: is no output, state or forecast with a range. Did you mean "flow"?'),
        (WRITE + "limit = [0, 1]", 'write.flow.limit: unknown key. Did you mean "limits"?'),
        (WRITE.replace("ns=2;s=Out", "nsu=urn:plant-sim;s=FIT31.Flow5s"), "write.flow.tag: is read by FIT31.outputs.flow.tag"),
        (WRITE + TWIN + WRITE.replace("FIT31", "TWIN"), "TWIN.write.flow.tag: is written by FIT31.write.flow.tag too"),
        (WRITE.replace("s=Beat", "s=Out"), "heartbeat_tag: is written by FIT31.write.flow.tag too"),
        ("scale = { raw = [4, 4], value = [0, 1] }", "outputs.flow.scale.raw: must be two different numbers"),
        ('time_tag = "noon"', 'outputs.flow.time_tag: "noon" is not a node id'),
    ],
    ids=range(8),
)  # fmt: skip
def test_wrong_wiring_is_refused_with_its_key(tmp_path, more, error):
    with pytest.raises(InputError) as raised:
        load(tmp_path, more)
    assert error in str(raised.value)


def test_two_plcs_can_each_have_a_tag_of_the_same_name(tmp_path):
    other = TWIN.replace('"plc"', '"other"') + WRITE.replace("FIT31", "TWIN")
    config = load(tmp_path, f'{WRITE}{other}[sources.other]\nendpoint = "opc.tcp://127.0.0.1:1"')
    assert config.sensors["TWIN"].write == config.sensors["FIT31"].write
