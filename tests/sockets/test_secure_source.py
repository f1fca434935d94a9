"""Our client, against a secure PLC."""

import asyncio
from datetime import timedelta
from types import SimpleNamespace

import pytest
import pytest_asyncio
from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.crypto.security_policies import SecurityPolicyNone

from benchmarks.rig import endpoint, free_port
from softsensor.errors import StartError
from softsensor.opcua.security import certificates
from softsensor.opcua.security.certificates import Identity, application_uri, der
from softsensor.opcua.security.pki import Pki
from softsensor.opcua.security.policies import MODES, POLICIES
from softsensor.opcua.security.settings import Access
from softsensor.opcua.session import visit

pytestmark = pytest.mark.asyncio(loop_scope="module")
PASSWORD = "grüne Wiese 7"
LOGIN = {"user": "soft", "password": {"env": "PLC_PASSWORD"}}


@pytest.fixture(scope="module")
def keys():
    return SimpleNamespace(
        **{name: Identity.make(["127.0.0.1"]) for name in ("ours", "plc", "user")}
    )


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def plc(keys):
    class Users:
        def get_user(self, _, username, password, certificate):
            if (username, password) == ("soft", PASSWORD) or certificate == der(
                keys.user.certificate
            ):
                return User(UserRole.User)
            return None

    async def check_uri(certificate, application):
        if application.ApplicationUri != application_uri(certificate):
            raise ua.uaerrors.BadCertificateUriInvalid

    server = Server(user_manager=Users())
    await server.init()
    server.set_endpoint(endpoint(free_port()))
    server.iserver.certificate, server.iserver.private_key = keys.plc
    server.set_certificate_validator(check_uri)
    # As behind NAT, it advertises another address than the one that reaches it.
    server.socket_address = ("127.0.0.1", server.endpoint.port)
    server.url = server.endpoint.geturl()
    server.set_endpoint(endpoint(free_port()))
    server.set_match_discovery_endpoint_url(False)
    server.set_match_discovery_client_ip(False)
    async with server:
        yield server


@pytest.fixture
def pki(keys, tmp_path, monkeypatch):
    monkeypatch.setenv("PLC_PASSWORD", PASSWORD)
    pki = Pki(tmp_path)
    pki.install(keys.ours)
    (pki.trusted / "plc.der").write_bytes(der(keys.plc.certificate))
    return pki


@pytest.fixture
def connect(plc, pki, tmp_path):
    async def security_used(**settings):
        access = Access.model_validate(
            {"endpoint": plc.url, "security": "sign_and_encrypt"} | settings
        )
        async with visit(access, tmp_path) as client:
            assert await client.get_namespace_array()
            return client.security_policy.Mode, type(client.security_policy)

    return security_used


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("security", ["sign", "sign_and_encrypt"])
async def test_it_logs_in_with_each_mode_and_policy(connect, security, policy):
    assert await connect(security=security, policy=policy, **LOGIN) == (
        MODES[security],
        POLICIES[policy],
    )


async def test_it_logs_in_with_a_certificate_and_by_default_the_newest_policy(
    connect, keys, tmp_path
):
    user = Pki(tmp_path / "user")
    user.install(keys.user)
    _, policy = await connect(user_certificate=user.certificate_file, user_key=user.key_file)
    assert policy is POLICIES["Aes256_Sha256_RsaPss"]


async def test_an_untrusted_server_is_refused_and_its_certificate_kept_for_review(connect, pki):
    (pki.trusted / "plc.der").unlink()
    with pytest.raises(StartError, match="its certificate is not trusted") as caught:
        await connect(**LOGIN)
    (kept,) = pki.rejected.iterdir()
    assert str(kept) in str(caught.value)
    kept.rename(pki.trusted / kept.name)
    await connect(**LOGIN)


async def test_a_pinned_certificate_is_the_only_one_accepted(connect, pki, tmp_path):
    with pytest.raises(StartError, match="its certificate is not the one in"):
        await connect(server_certificate=pki.certificate_file, **LOGIN)
    await connect(
        server_certificate=(pki.trusted / "plc.der").rename(tmp_path / "pinned.der"), **LOGIN
    )


async def test_an_expired_certificate_is_refused_although_it_is_trusted(
    connect, plc, pki, monkeypatch
):
    monkeypatch.setattr(certificates, "_LIFE", timedelta(days=-1))
    expired = der(Identity.make([]).certificate)
    (pki.trusted / "old.der").write_bytes(expired)
    for offer in plc.iserver.endpoints:
        monkeypatch.setattr(offer, "ServerCertificate", expired)
    with pytest.raises(StartError, match="is valid only from"):
        await connect(**LOGIN)


async def test_a_wrong_password_is_explained_and_not_shown(connect, monkeypatch, caplog):
    monkeypatch.setenv("PLC_PASSWORD", "wrong horse")
    with pytest.raises(
        StartError, match=r"BadUserAccessDenied\. Check the source's user and password"
    ) as caught:
        await connect(**LOGIN)
    assert "wrong horse" not in str(caught.value) + caplog.text


async def test_no_password_goes_out_in_clear_whatever_the_server_asks(connect, plc, monkeypatch):
    for offer in plc.iserver.endpoints:
        for token in offer.UserIdentityTokens:
            monkeypatch.setattr(token, "SecurityPolicyUri", SecurityPolicyNone.URI)
    with pytest.raises(StartError, match="asks for the password in clear"):
        await connect(security="sign", **LOGIN)


async def test_it_never_falls_back_to_less_security(connect, plc, monkeypatch):
    weaker = [
        each for each in plc.iserver.endpoints if each.SecurityMode != MODES["sign_and_encrypt"]
    ]
    monkeypatch.setattr(plc.iserver, "endpoints", weaker)
    with pytest.raises(StartError, match=r"does not offer sign_and_encrypt .* It offers sign with"):
        await connect(**LOGIN)


async def test_browse_connects_as_the_named_source_does(plc, pki, cli, tmp_path):
    namespace = await plc.register_namespace("urn:plc")
    await plc.nodes.objects.add_variable(ua.NodeId("FT1", namespace), "FT1", 1.0)
    (tmp_path / "plant.toml").write_text(
        f"""
        pki_dir = "."
        sensors.R.model.type = "cstr"
        [sources.plc]
        endpoint = "{plc.url}"
        security = "sign_and_encrypt"
        user = "soft"
        password = {{ env = "PLC_PASSWORD" }}
        """
    )
    result = await asyncio.to_thread(cli, "softsensor", "browse", "plc", "--config", "plant.toml")
    assert 'tag = "nsu=urn:plc;s=FT1"' in result.stdout
