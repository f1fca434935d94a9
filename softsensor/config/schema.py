"""Every key of the config."""

import ipaddress
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, Strict, ValidationInfo, field_validator, model_validator

from softsensor.models.csth import Csth
from softsensor.models.cstr import Cstr
from softsensor.models.description import ModelDescription
from softsensor.models.lags import FirstOrder, SecondOrder
from softsensor.models.python_model import PythonModel
from softsensor.models.signals import Flag, Settings
from softsensor.models.state_space import StateSpace
from softsensor.models.sum import Sum
from softsensor.opcua.tags import Tag
from softsensor.sensor.sensor import Sensor
from softsensor.sensor.settings import Input, Options, Output, State

VERSION = 1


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


def _tag(text: str) -> str:
    Tag.parse(text)
    return text


def _name(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise ValueError("a name cannot be blank or hold control characters")
    return text


def _version(number: int) -> int:
    if number != VERSION:
        raise ValueError(f"this release reads version {VERSION}, not {number}")
    return number


Endpoint = Annotated[str, AfterValidator(_endpoint)]
TagText = Annotated[str, AfterValidator(_tag)]
Name = Annotated[str, AfterValidator(_name)]
AnyModel = Annotated[
    FirstOrder | SecondOrder | Sum | StateSpace | Cstr | Csth | PythonModel,
    Field(discriminator="type"),
]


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
        try:
            loopback = ipaddress.ip_address(host).is_loopback
        except ValueError:
            loopback = host == "localhost"
        if not (loopback or self.allow_insecure):
            raise ValueError(
                f"{host} is beyond loopback and the server has no security. "
                "Set allow_insecure = true to accept that"
            )
        return self


class HttpConfig(Settings):
    host: Name = Field(default="127.0.0.1", description="The address of the REST API and metrics.")
    port: Annotated[int, Strict(), Field(ge=1, le=65535)] = Field(
        default=8000, description="Their port."
    )


class SourceConfig(Settings):
    endpoint: Endpoint = Field(description="The PLC's OPC UA server.")
    publishing_interval: Annotated[float, Strict(), Field(ge=0.001, le=60)] = Field(
        default=0.05, description="Seconds between the updates asked of the server."
    )


class _Wired(Settings):
    tag: TagText | None = Field(
        default=None, description="The node id that `run` reads, with `ns=` or `nsu=`."
    )
    column: str | None = Field(
        default=None, description="The column that `replay` reads. By default the signal's name."
    )


class InputConfig(_Wired, Input):
    pass


class OutputConfig(_Wired, Output):
    counter_tag: TagText | None = Field(
        default=None, description='With `fresh = "counter"`: a tag that changes at each reading.'
    )
    counter_column: str | None = Field(default=None, description="The same, for `replay`.")

    @model_validator(mode="after")
    def _counter_goes_with_fresh(self) -> Self:
        if (self.fresh == "counter") != bool(self.counter_tag or self.counter_column):
            raise ValueError('fresh = "counter" and counter_tag (or counter_column) go together')
        return self


def with_own_signals(model: ModelDescription | None, kind: str, tables: Any) -> Any:
    """A config's tables of one kind of signal, over those that the model brings."""
    if model is None or not isinstance(tables, dict):
        return tables
    own = model.own_signals().get(kind, {})
    return own | {
        name: own.get(name, {}) | table if isinstance(table, dict) else table
        for name, table in tables.items()
    }


class SensorConfig(Options):
    source: str | None = Field(default=None, description="The source that has this sensor's tags.")
    period: Annotated[float, Strict(), Field(ge=0.001, le=86400)] = Field(
        default=0.1, description="Seconds between estimates."
    )
    model: AnyModel
    inputs: dict[Name, InputConfig] = Field(default_factory=dict, validate_default=True)
    outputs: dict[Name, OutputConfig] = Field(default_factory=dict, validate_default=True)
    states: dict[Name, State] = Field(default_factory=dict, validate_default=True)

    @field_validator("inputs", "outputs", "states", mode="before")
    @classmethod
    def _completed(cls, tables: object, info: ValidationInfo) -> object:
        return with_own_signals(info.data.get("model"), info.field_name or "", tables)

    def build(self) -> Sensor:
        return Sensor(
            self.model, inputs=self.inputs, outputs=self.outputs, states=self.states, options=self
        )


class Config(Settings):
    version: Annotated[int, Strict(), AfterValidator(_version)] = Field(
        default=VERSION, description="The version of this file's format."
    )
    state_dir: str = Field(
        default="state",
        description="The folder for saved state, relative to this file. Nothing is saved yet.",
    )
    opcua: OpcUaConfig = OpcUaConfig()
    http: HttpConfig = HttpConfig()
    sources: dict[Name, SourceConfig] = Field(default_factory=dict)
    sensors: dict[Name, SensorConfig] = Field(min_length=1)
