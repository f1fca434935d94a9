"""The tags that a sensor reads and writes."""

from collections.abc import Iterator

from softsensor import host_clock
from softsensor.config.schema import SensorConfig
from softsensor.opcua.source import takers
from softsensor.opcua.source.hookup import Feed, Hookup, Intake
from softsensor.sensor.monitor import Monitor


def hookup_of(settings: SensorConfig, sensor: Intake, monitor: Monitor) -> Hookup:
    """`sensor` takes the samples, and `monitor` has the estimates to write back."""
    return Hookup(sensor, [*_feeds(settings, sensor)])


def _feeds(settings: SensorConfig, sensor: Intake) -> Iterator[Feed]:
    if tag := settings.enable_tag:
        switch = takers.switch(sensor, tag)
        switch(host_clock.now(), None, f"{tag} has no value yet")
        yield Feed(tag, switch, holds=True)
    for name, signal in settings.inputs.items():
        if signal.tag:
            yield Feed(signal.tag, takers.signal(sensor, name), holds=True)
    for name, output in settings.outputs.items():
        if output.tag:
            restamps = output.fresh == "timestamp"
            yield Feed(output.tag, takers.signal(sensor, name), wants_restamps=restamps)
        if output.counter_tag:
            yield Feed(output.counter_tag, takers.counter(sensor, name, output.counter_tag))
