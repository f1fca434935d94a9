"""What a config says about a source. Free of asyncua, which is slow to import."""

from typing import Annotated

from pydantic import Field, Strict

from softsensor.opcua.security.settings import Access


class SourceConfig(Access):
    publishing_interval: Annotated[float, Strict(), Field(ge=0.001, le=60)] = Field(
        default=0.05, description="Seconds between the updates asked of the server."
    )
