"""The tags that a sensor reads."""

from collections.abc import Iterator

from softsensor.config.schema import SensorConfig
from softsensor.opcua.source.delivery import Feed, Intake


def feeds_of(settings: SensorConfig, sensor: Intake) -> Iterator[Feed]:
    for name, signal in settings.inputs.items():
        if signal.tag:
            yield Feed(signal.tag, sensor, name, "input")
    for name, output in settings.outputs.items():
        if output.tag:
            yield Feed(output.tag, sensor, name, "output", output.fresh == "timestamp")
        if output.counter_tag:
            yield Feed(output.counter_tag, sensor, name, "counter")
