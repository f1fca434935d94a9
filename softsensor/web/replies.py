"""The REST API's replies. JSON has no NaN, so a missing number is null."""

import math
from datetime import UTC, datetime
from typing import Literal, Self, cast

from pydantic import BaseModel, Field

from softsensor.sensor.estimate import QUALITY_OF, Quality, Status
from softsensor.sensor.events import Outcome
from softsensor.sensor.monitor import Link, Monitor

HealthName = Literal["NORMAL", "FAILURE", "CHECK_FUNCTION", "OFF_SPEC", "MAINTENANCE_REQUIRED"]


def _number(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _time(utc: float) -> datetime:
    return datetime.fromtimestamp(utc, UTC)


class Message(BaseModel):
    detail: str


class EstimateReply(BaseModel):
    value: float | None = Field(description="Null while the quality is bad.")
    std: float | None = Field(description="The standard deviation, in the value's unit.")
    unit: str
    quality: Quality
    status: Status = Field(description="The OPC UA status code.")
    reason: str = Field(description="Why the quality is not good.")
    measurement_age: float | None = Field(description="Seconds since a reading was last accepted.")


class SensorHealth(BaseModel):
    health: HealthName = Field(description="The NAMUR NE 107 state.")
    reason: str = Field(description="Why the health is not NORMAL.")

    @classmethod
    def of(cls, monitor: Monitor) -> "SensorHealth":
        return SensorHealth(health=cast(HealthName, monitor.health.name), reason=monitor.reason)


class SensorReply(SensorHealth):
    name: str
    source: str
    period: float = Field(description="Seconds between estimates.")
    time: datetime = Field(description="The time of the estimates.")
    estimates: dict[str, EstimateReply]

    @classmethod
    def of(cls, monitor: Monitor) -> Self:
        estimates = {
            name: EstimateReply(
                value=_number(estimate.value),
                std=_number(estimate.std),
                unit=signal.unit if signal else "",
                quality=estimate.quality,
                status=estimate.status,
                reason=estimate.reason,
                measurement_age=_number(estimate.measurement_age),
            )
            for name, signal in monitor.signals.items()
            for estimate in [monitor.estimates[name]]
        }
        return cls(
            **dict(SensorHealth.of(monitor)),
            name=monitor.name,
            source=monitor.source,
            period=monitor.period,
            time=_time(monitor.utc),
            estimates=estimates,
        )


class SourceReply(BaseModel):
    endpoint: str
    connected: bool
    reason: str = Field(description="Why the source is not connected.")
    publishing_interval: float | None = Field(description="Seconds, as the server granted it.")
    clock_offset: float | None = Field(description="Seconds that its stamps are ahead of our UTC.")

    @classmethod
    def of(cls, link: Link) -> Self:
        return cls.model_validate(link, from_attributes=True)


class StatusReply(BaseModel):
    version: str
    uptime: float = Field(description="Seconds since the service started.")
    sources: dict[str, SourceReply]
    sensors: dict[str, SensorHealth]


class EstimatePoint(BaseModel):
    time: datetime
    value: float | None
    std: float | None
    quality: Quality


class MeasurementPoint(BaseModel):
    time: datetime
    value: float
    outcome: Outcome


class HistoryReply(BaseModel):
    name: str
    estimates: dict[str, list[EstimatePoint]] = Field(description="As published, oldest first.")
    measurements: dict[str, list[MeasurementPoint]]

    @classmethod
    def of(cls, monitor: Monitor, seconds: float) -> Self:
        estimates = {
            signal: [
                EstimatePoint(
                    time=_time(utc),
                    value=_number(value),
                    std=_number(std),
                    quality=QUALITY_OF[status],
                )
                for utc, value, std, status in monitor.past_estimates(signal, seconds)
            ]
            for signal in monitor.signals
        }
        measurements = {
            output: [
                MeasurementPoint(time=_time(utc), value=value, outcome=outcome)
                for utc, value, outcome in monitor.past_readings(output, seconds)
            ]
            for output in monitor.sensor.plant.outputs
        }
        return cls(name=monitor.name, estimates=estimates, measurements=measurements)
