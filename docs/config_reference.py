"""Writes the tables of config.md from the schema."""

import json
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from softsensor import (
    Csth,
    Cstr,
    FirstOrder,
    PythonModel,
    SecondOrder,
    State,
    StateSpace,
    Sum,
    Term,
)
from softsensor.config import schema

PAGE = Path(__file__).with_name("config.md")
_SECTIONS: dict[str, type[BaseModel]] = {
    "The top level": schema.Config,
    "`[opcua]`": schema.OpcUaConfig,
    "`[http]`": schema.HttpConfig,
    "`[sources.NAME]`": schema.SourceConfig,
    "`[sensors.NAME]`": schema.SensorConfig,
    "`[sensors.NAME.inputs.NAME]`": schema.InputConfig,
    "`[sensors.NAME.outputs.NAME]`": schema.OutputConfig,
    "`[sensors.NAME.states.NAME]`": State,
    **{
        f'`[sensors.NAME.model]` with `type = "{model.model_fields["type"].default}"`': model
        for model in (FirstOrder, SecondOrder, Sum, StateSpace, Cstr, Csth, PythonModel)
    },
    "`[sensors.NAME.model.terms.INPUT]` of a `sum`": Term,
}


def _lines() -> Iterator[str]:
    for heading, table in _SECTIONS.items():
        yield f"\n## {heading}\n"
        if "type" in table.model_fields:
            yield f"{table.__doc__}\n"
        yield "| key | default | meaning |\n|---|---|---|"
        for key, field in table.model_fields.items():
            if field.description:
                default = "required" if field.is_required() else _as_toml(field.default)
                yield f"| `{key}` | {default} | {field.description} |"


def _as_toml(value: object) -> str:
    if isinstance(value, Path):
        return _as_toml(str(value))
    if isinstance(value, tuple) and len(value) == 1:
        return _as_toml(value[0])
    return f"`{json.dumps(value)}`" if isinstance(value, str | float | int) and value != "" else ""


def page() -> str:
    introduction = PAGE.read_text(encoding="utf-8").partition("-->")[0]
    return "\n".join([f"{introduction}-->", *_lines(), ""])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
