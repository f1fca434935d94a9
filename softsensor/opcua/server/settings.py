"""What a config says about the tag server. Free of asyncua, which is slow to import."""

from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from softsensor.models.signals import Flag, Settings
from softsensor.opcua.security.settings import Endpoint
from softsensor.places import is_loopback


class OpcUaConfig(Settings):
    endpoint: Endpoint = Field(
        default="opc.tcp://127.0.0.1:4841", description="Where the estimates are served."
    )
    allow_insecure: Flag = Field(
        default=False, description="Listen beyond loopback although anyone there can then read."
    )

    @model_validator(mode="after")
    def _stay_on_loopback(self) -> Self:
        host = urlsplit(self.endpoint).hostname or ""
        if not (is_loopback(host) or self.allow_insecure):
            raise ValueError(
                f"{host} is beyond loopback and the server has no security. "
                "Set allow_insecure = true to accept that"
            )
        return self
