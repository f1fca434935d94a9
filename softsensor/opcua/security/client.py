"""Makes a client as secure as its config says. asyncua by itself checks no certificate."""

import asyncio
from collections.abc import Sequence

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicy, SecurityPolicyNone

from softsensor.opcua.security.certificates import (
    Identity,
    application_uri,
    leaf_of,
)
from softsensor.opcua.security.pki import Distrust, Pki
from softsensor.opcua.security.policies import MODES, POLICIES
from softsensor.opcua.security.settings import Access


class GuardedClient(Client):
    security_policy: SecurityPolicy  # type: ignore[assignment]

    async def secure(self, access: Access, pki: Pki) -> None:
        """Call before `connect`. The server is always dialled as configured, not as advertised."""
        ours = await asyncio.to_thread(pki.identity)
        endpoint = _choose(access, await self.connect_and_get_server_endpoints())
        theirs = leaf_of(endpoint.ServerCertificate or b"")
        await asyncio.to_thread(pki.check, theirs, access.server_certificate)

        policy = next(kind for kind in POLICIES.values() if endpoint.SecurityPolicyUri == kind.URI)
        self.security_policy = policy(theirs, *ours, endpoint.SecurityMode)
        self.uaclient.set_security(self.security_policy)
        self.application_uri = application_uri(ours.certificate) or ""
        if access.user_certificate and access.user_key:
            self.user_certificate, self.user_private_key = await asyncio.to_thread(
                Identity.read, access.user_certificate, access.user_key
            )
        if access.user and access.password:
            self.set_user(access.user)
            self.set_password(access.password.reveal("password"))

    def server_policy(self, token_type: ua.UserTokenType) -> ua.UserTokenPolicy:
        """asyncua would send a password in clear to a server that asks for that."""
        policy = super().server_policy(token_type)
        if (
            token_type == ua.UserTokenType.UserName
            and policy.SecurityPolicyUri == SecurityPolicyNone.URI
            and self.security_policy.Mode != ua.MessageSecurityMode.SignAndEncrypt
        ):
            raise Distrust('it asks for the password in clear. Set security = "sign_and_encrypt"')
        return policy


def _choose(access: Access, endpoints: Sequence[ua.EndpointDescription]) -> ua.EndpointDescription:
    offers = {
        (security, name): endpoint
        for security, mode in MODES.items()
        for name, policy in POLICIES.items()
        for endpoint in endpoints
        if (endpoint.SecurityMode, endpoint.SecurityPolicyUri) == (mode, policy.URI)
        and (endpoint.EndpointUrl or "").startswith("opc.tcp")
    }
    for (security, name), endpoint in offers.items():
        if security == access.security and access.policy in (None, name):
            return endpoint
    wanted = f"{access.security} with {access.policy or 'a current policy'}"
    others = ", ".join(f"{security} with {name}" for security, name in offers)
    raise Distrust(f"it does not offer {wanted}. It offers {others or 'no current security'}")
