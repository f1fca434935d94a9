"""What a tag's values mean to a sensor."""

import math

from softsensor.opcua.source.hookup import Intake, Take
from softsensor.opcua.source.settings import Scale


def signal(sensor: Intake, name: str) -> Take:
    def take(time: float, value: object, fault: str) -> None:
        if fault:
            sensor.add_bad(name, time, fault)
        else:
            sensor.add(name, time, value)

    return take


def scaled(scale: Scale, onward: Take) -> Take:
    def take(time: float, value: object, fault: str) -> None:
        onward(time, scale.to_value(value) if isinstance(value, int | float) else value, fault)

    return onward if scale.raw == scale.value else take


def counter(sensor: Intake, output: str, tag: str) -> Take:
    def take(time: float, value: object, fault: str) -> None:
        if fault or not isinstance(value, int | float):
            sensor.add_bad(output, time, fault or f"the counter {tag} is not a number")
        else:
            sensor.add_count(output, time, float(value))

    return take


def switch(sensor: Intake, tag: str) -> Take:
    def take(time: float, value: object, fault: str) -> None:
        if fault or not isinstance(value, int | float) or math.isnan(value):
            sensor.set_enabled(time, False, f"the enable tag {fault or f'{tag} is not a number'}")
        else:
            sensor.set_enabled(time, bool(value), "" if value else f"the enable tag {tag} is off")

    return take
