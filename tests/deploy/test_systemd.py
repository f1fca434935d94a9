"""The unit as a file, and its commands on the example config, with no sandbox."""

import re
import subprocess

import pytest

from tests.deploy.host import Host, run, until
from tests.deploy.shipped import DEPLOY

pytestmark = pytest.mark.tools

UNIT = DEPLOY / "systemd/softsensor.service"


def values(key):
    return re.findall(rf"^{key}=(.*)", UNIT.read_text(encoding="utf-8"), re.MULTILINE)


def test_systemd_has_no_complaint_about_the_unit(image, tmp_path):
    host = Host(tmp_path, image)  # it checks that the program exists
    host.write(UNIT.name, UNIT.read_text(encoding="utf-8"))
    arguments = ["systemd-analyze", "verify", host.path(UNIT.name)]
    result = subprocess.run(arguments, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert UNIT.name not in result.stderr  # an unknown key is only a warning


def test_the_units_exposure_is_at_most_1_5_of_10():
    run("systemd-analyze", "security", "--offline=true", "--threshold=15", UNIT)


def test_the_unit_starts_reloads_and_stops_and_writes_only_where_it_may(image, tmp_path):
    host = Host(tmp_path, image)
    (start,), (reload,), (state,) = map(values, ("ExecStart", "ExecReload", "StateDirectory"))
    program, _, config = start.split()
    example = (DEPLOY / "systemd/plant.toml").read_text(encoding="utf-8")
    host.write(config, example)
    host.path(f"/var/lib/{state}").mkdir(parents=True)
    for credential in values("LoadCredential"):
        name = credential.partition(":")[0]
        host.write(f"/run/credentials/{UNIT.name}/{name}", f"the-{name}-of-this-test")
    before = set(tmp_path.rglob("*"))

    def serves(name):
        assert host.get(8000, f"/api/v1/sensors/{name}").status_code == 200

    host.run(program, "certificate", config)
    with host.running(start.split(), 8000) as service:
        until(lambda: serves("FIT31"))
        host.write(config, example.replace("sensors.FIT31", "sensors.FIT32"))
        host.run(*reload.replace("$MAINPID", str(service.pid)).split())
        until(lambda: serves("FIT32"))
    assert service.returncode == 0
    written = set(tmp_path.rglob("*")) - before - {host.log(8000)}
    assert written == set(host.path(f"/var/lib/{state}").rglob("*"))
