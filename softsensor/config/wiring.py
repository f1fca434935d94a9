"""The keys that join a sensor's signals to a source's tags, or to a recording's columns."""

from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from softsensor.config.messages import Problem, Table, tables_in
from softsensor.errors import suggestion
from softsensor.models.signals import Settings
from softsensor.opcua.tags import Tag
from softsensor.sensor.settings import Input, Output


def _tag(text: str) -> str:
    Tag.parse(text)
    return text


TagText = Annotated[str, AfterValidator(_tag)]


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


class SensorWiring(Settings):
    source: str | None = Field(default=None, description="The source that has this sensor's tags.")
    enable_tag: TagText | None = Field(
        default=None,
        description="A tag that is true, or not zero, while the plant runs as modelled: pump on, "
        "no bypass. Otherwise nothing is learned, and the health is CHECK_FUNCTION.",
    )
    enable_column: str | None = Field(default=None, description="The same, for `replay`.")


def wiring_problems(sensor: Table, sources: Table) -> Iterator[Problem]:
    source = sensor.get("source")
    if source is None:
        yield Problem(["source"], "missing. To run, a sensor needs a source")
    elif isinstance(source, str) and source not in sources:
        yield Problem(["source"], f'no source is named "{source}". {suggestion(source, sources)}')
    for kind in ("inputs", "outputs"):
        for name, signal in tables_in(sensor, kind).items():
            needed = ["tag", "counter_tag"] if "counter_column" in signal else ["tag"]
            for key in needed:
                if key not in signal and signal.get("measured", True) and not signal.get("lab"):
                    yield Problem([kind, name, key], "missing. To run, a signal needs its tag")
