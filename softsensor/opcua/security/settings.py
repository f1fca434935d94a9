"""What a config says about reaching a server. Free of asyncua, which is slow to import."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from softsensor.models.signals import Settings


def _endpoint(text: str) -> str:
    try:
        url = urlsplit(text)
        valid = url.scheme == "opc.tcp" and url.hostname and url.port
    except ValueError:
        valid = False
    if not valid:
        raise ValueError("must look like opc.tcp://127.0.0.1:4840")
    if "@" in url.netloc:
        raise ValueError("must not hold a user or a password, which would go out in clear")
    return text


Endpoint = Annotated[str, AfterValidator(_endpoint)]


class Access(Settings):
    """All that it takes to open a session with a server."""

    endpoint: Endpoint = Field(description="The PLC's OPC UA server.")
