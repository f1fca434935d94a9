"""The Dockerfile and the compose file, as files. test_stack.py runs them."""

import json

import pytest

from tests.deploy.host import ADDRESS, run
from tests.deploy.shipped import BUILD_STAGE, DEPLOY, IMAGE, ROOT, SERVICES, load


@pytest.mark.tools
def test_the_dockerfile_has_no_error_or_warning():
    assert json.loads(run("dockerfile-utils", "lint", "--json", ROOT / "Dockerfile")) == []


@pytest.mark.tools
def test_compose_accepts_its_file():
    assert set(run("docker-compose", "config", "--services", cwd=ROOT).split()) == set(SERVICES)


def test_the_builder_gets_what_the_dockerfile_copies_and_nothing_else():
    lines = (ROOT / ".dockerignore").read_text(encoding="utf-8").splitlines()
    copied = {name for step, names in BUILD_STAGE if step == "COPY" for name in names.split()[:-1]}
    assert "*" in lines
    assert {line[1:] for line in lines if line.startswith("!")} == copied


def test_the_image_is_not_root_and_runs_on_the_python_that_built_it():
    assert int(IMAGE["USER"]) > 0
    assert dict(BUILD_STAGE)["FROM"] == f"{IMAGE['FROM']} AS build"


def test_ports_are_published_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


def test_grafana_has_viewers_and_no_admin():
    settings = SERVICES["grafana"]["environment"]
    assert settings["GF_AUTH_ANONYMOUS_ORG_ROLE"] == "Viewer"
    assert settings["GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION"] == "true"


def test_grafana_finds_its_files():
    grafana = SERVICES["grafana"]
    mounts = {
        target: ROOT / source for source, target, _ in (v.split(":") for v in grafana["volumes"])
    }
    (provider,) = load(mounts["/etc/grafana/provisioning/dashboards"] / "softsensor.yml")[
        "providers"
    ]
    folder, _, home = grafana["environment"][
        "GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"
    ].rpartition("/")
    assert folder == provider["options"]["path"]
    assert (mounts[folder] / home).is_file()
    assert all(source.is_dir() for source in mounts.values())


@pytest.mark.parametrize(
    "file",
    [
        "compose/plant.toml",
        "prometheus/prometheus.yml",
        "grafana/provisioning/datasources/prometheus.yml",
    ],
)
def test_an_address_names_a_service_and_its_port(file):
    served = {
        (name, port.split(":")[2])
        for name, service in SERVICES.items()
        for port in service.get("ports", ())
    }
    addresses = ADDRESS.findall((DEPLOY / file).read_text(encoding="utf-8"))
    (dialled,) = (address for address in addresses if address[0] != "0.0.0.0")
    assert dialled in served
