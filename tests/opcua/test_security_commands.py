import io
import os
import sys
from datetime import timedelta

import pytest

from softsensor.cli.main import main
from softsensor.opcua.security import certificates, passwords
from softsensor.opcua.security.pki import Pki

SENSOR = """
[sensors.A]
source = "plc"
model = { type = "first_order", gain = 16, time_constant = 1 }
inputs.valve = { tag = "ns=2;s=valve", range = [0, 100] }
outputs.flow = { tag = "ns=2;s=flow", range = [0, 1600] }
"""
SECURE = 'security = "sign_and_encrypt"\n'


@pytest.fixture
def softsensor(tmp_path, monkeypatch, capsys):
    """Runs a command on a config with these keys. Gives its exit status and all that it printed."""

    def run(*arguments, opcua="", plc="", typed=b""):
        config = f'[opcua]\n{opcua}\n[sources.plc]\nendpoint = "opc.tcp://127.0.0.1:4840"\n{plc}\n{SENSOR}'
        (tmp_path / "plant.toml").write_text(config, encoding="utf-8")
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["softsensor", *arguments])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(typed)))
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, "".join(capsys.readouterr())

    return run


def test_the_certificate_has_the_public_names_and_changes_only_when_asked(softsensor, tmp_path):
    pki = Pki(tmp_path / "pki")
    status, output = softsensor(
        "certificate", "plant.toml", opcua='public_names = ["plant.example", "192.0.2.7"]'
    )
    first = pki.identity()
    assert status == 0
    assert certificates.thumbprint(first.certificate) in output
    assert certificates.host_names(first.certificate)[:3] == [
        "plant.example",
        "192.0.2.7",
        "127.0.0.1",
    ]
    assert os.name == "nt" or pki.key_file.stat().st_mode & 0o077 == 0

    _, output = softsensor("certificate", "plant.toml", opcua='public_names = ["new.example"]')
    assert pki.identity().certificate == first.certificate
    assert "warning: our certificate does not name new.example" in output

    softsensor("certificate", "plant.toml", "--renew")
    assert pki.identity().certificate != first.certificate
    (former,) = tmp_path.glob("pki/own-until-*/certificate.der")
    assert certificates.read_certificate(former) == first.certificate


def test_check_warns_of_a_certificate_that_expires_soon(softsensor, monkeypatch):
    monkeypatch.setattr(certificates, "_LIFE", timedelta(days=10))
    softsensor("certificate", "plant.toml")
    status, output = softsensor("check", "plant.toml", opcua=SECURE)
    assert status == 0
    assert "warning: our certificate expires on" in output


@pytest.mark.parametrize("command", ["check", "run"])
def test_every_missing_file_and_secret_is_named_before_anything_starts(softsensor, command):
    plc = (
        SECURE
        + 'server_certificate = "plc.der"\nuser = "soft"\npassword = { env = "NOT_SET_ANYWHERE" }'
    )
    status, output = softsensor(command, "plant.toml", plc=plc)
    assert status == 2
    assert [line.split(": ")[1] for line in output.splitlines()] == [
        "pki_dir",
        "sources.plc.server_certificate",
        "sources.plc.password",
    ]
    assert "softsensor certificate CONFIG" in output


@pytest.mark.parametrize(
    ("opcua", "plc", "error"),
    [
        (
            SECURE + 'users = { scada = "hunter2" }',
            "",
            "needs the hash that `softsensor password` prints",
        ),
        ("", SECURE + 'user = "soft"\npassword = "hunter2"', 'Write { env = "NAME" }'),
        ("", 'user = "soft"\npassword = { env = "X" }', 'user needs security = "sign_and_encrypt"'),
        ("", SECURE + 'user = "soft"', "user and password go together"),
        (
            'endpoint = "opc.tcp://soft:hunter2@127.0.0.1:4841"',
            "",
            "must not hold a user or a password",
        ),
        ('public_names = ["plant:4841"]', "", "with no port"),
    ],
)
def test_an_unsafe_config_is_refused_without_showing_a_password(softsensor, opcua, plc, error):
    status, output = softsensor("check", "plant.toml", opcua=opcua, plc=plc)
    assert status == 2
    assert error in output
    assert "hunter2" not in output


def test_password_prints_a_salted_hash_of_what_was_typed(softsensor):
    first, second = (softsensor("password", typed="grün\r\n".encode())[1].strip() for _ in range(2))
    assert first != second
    assert passwords.matches("grün".encode(), first)
    assert softsensor("password", typed=b"\n") == (
        2,
        "the password is empty. Type one, or pipe it in\n",
    )


def test_browse_names_the_sources_when_it_is_given_another(softsensor):
    assert softsensor("browse", "pcl", "--config", "plant.toml") == (
        2,
        "plant.toml: no source is 'pcl'. Its sources are: plc\n",
    )
