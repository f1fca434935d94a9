import shutil
from pathlib import Path

from softsensor.opcua.source.pins import Pins


def test_a_state_folder_with_pins_of_version_1_opens(tmp_path):
    shutil.copytree(Path(__file__).with_name("version_1"), tmp_path, dirs_exist_ok=True)
    assert Pins(tmp_path, "plc", "opc.tcp://plc1:4840").uris == {2: "urn:plc"}
    assert Pins(tmp_path, "plc", "opc.tcp://plc2:4840").uris == {}
