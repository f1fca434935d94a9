"""A real Kubernetes API server on loopback. It has no node, so it judges objects but runs none."""

import contextlib
import os
import secrets

from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from benchmarks.rig import free_port, running
from tests.deploy.host import run, until


@contextlib.contextmanager
def api_server(folder):
    """Yields a kubectl that knows this server, and nothing of the user's own clusters."""
    store, peer, port = free_port(), free_port(), free_port()
    token, key = secrets.token_hex(), ec.generate_private_key(ec.SECP256R1())
    (folder / "tokens.csv").write_text(f"{token},tester,1,system:masters\n")
    (folder / "key.pem").write_bytes(
        key.private_bytes(Encoding.PEM, PrivateFormat.TraditionalOpenSSL, NoEncryption())
    )
    etcd = [
        "etcd",
        f"--listen-client-urls=http://127.0.0.1:{store}",
        f"--advertise-client-urls=http://127.0.0.1:{store}",
        f"--listen-peer-urls=http://127.0.0.1:{peer}",
    ]
    server = [
        "kube-apiserver",
        f"--etcd-servers=http://127.0.0.1:{store}",
        "--bind-address=127.0.0.1",
        "--advertise-address=127.0.0.1",
        "--endpoint-reconciler-type=none",  # any other refuses a loopback address
        f"--secure-port={port}",
        "--cert-dir=.",
        "--token-auth-file=tokens.csv",
        "--service-account-issuer=test",
        "--service-account-key-file=key.pem",
        "--service-account-signing-key-file=key.pem",
    ]

    def kubectl(*arguments):
        own = [f"--server=https://127.0.0.1:{port}", f"--token={token}", "--cache-dir=cache"]
        own += [f"--kubeconfig={os.devnull}", "--certificate-authority=apiserver.crt"]
        return run("kubectl", *own, *arguments, cwd=folder)

    with running(etcd, store, folder / "etcd.log"), running(server, port, folder / "api.log"):
        until(lambda: kubectl("get", "--raw=/readyz"))
        yield kubectl
