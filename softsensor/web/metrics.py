"""The Prometheus metrics. They are read at scrape time, so they cost the estimates nothing."""

import math
from collections.abc import Collection, Iterator

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    Metric,
    SummaryMetricFamily,
)
from prometheus_client.registry import Collector

from softsensor.sensor.estimate import QUALITIES
from softsensor.sensor.events import Outcome
from softsensor.sensor.monitor import Link, Monitor

_SOURCE, _SENSOR, _SIGNAL = ["source"], ["sensor"], ["sensor", "signal"]


def _gauge(name: str, meaning: str, labels: list[str]) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"softsensor_{name}", meaning, labels=labels)


def _counter(name: str, meaning: str, labels: list[str]) -> CounterMetricFamily:
    return CounterMetricFamily(f"softsensor_{name}", meaning, labels=labels)


class Metrics(Collector):
    def __init__(self, monitors: Collection[Monitor], links: Collection[Link]) -> None:
        self._monitors = monitors
        self._links = links

    def collect(self) -> Iterator[Metric]:
        yield from self._estimates()
        yield from self._sensors()
        yield from self._sources()

    def _estimates(self) -> list[Metric]:
        value = _gauge("estimate", "The estimate, in its own unit. NaN while it is bad.", _SIGNAL)
        std = _gauge("estimate_std", "The estimate's standard deviation.", _SIGNAL)
        quality = _gauge("estimate_quality", "0 good, 1 uncertain, 2 bad.", _SIGNAL)
        age = _gauge("measurement_age_seconds", "Time since a reading was accepted.", _SIGNAL)
        innovation = _gauge("innovation", "The last reading less its prediction.", _SIGNAL)
        for monitor in self._monitors:
            for signal, estimate in monitor.estimates.items():
                labels = [monitor.name, signal]
                value.add_metric(labels, estimate.value)
                std.add_metric(labels, estimate.std)
                quality.add_metric(labels, QUALITIES.index(estimate.quality))
                age.add_metric(labels, estimate.measurement_age)
            for output in monitor.sensor.plant.outputs:
                innovation.add_metric(
                    [monitor.name, output], monitor.innovations.get(output, math.nan)
                )
        return [value, std, quality, age, innovation]

    def _sensors(self) -> list[Metric]:
        health = _gauge("health", "The NE 107 state, numbered as on OPC UA.", _SENSOR)
        samples = _counter("samples_total", "Samples, by outcome.", [*_SIGNAL, "outcome"])
        missed = _counter("missed_ticks_total", "Estimates skipped for lack of time.", _SENSOR)
        steps = SummaryMetricFamily(
            "softsensor_step_seconds", "Time to estimate and publish.", labels=_SENSOR
        )
        for monitor in self._monitors:
            name, plant = monitor.name, monitor.sensor.plant
            health.add_metric([name], monitor.health)
            missed.add_metric([name], monitor.missed_ticks)
            steps.add_metric([name], monitor.steps, monitor.step_seconds)
            for signals, outcomes in (
                (plant.inputs, (Outcome.ACCEPTED, Outcome.BAD, Outcome.TOO_LATE)),
                (plant.outputs, tuple(Outcome)),
            ):
                for signal in signals:
                    for outcome in outcomes:
                        count = monitor.samples[signal, outcome]
                        samples.add_metric([name, signal, outcome.value], count)
        return [health, samples, missed, steps]

    def _sources(self) -> list[Metric]:
        connected = _gauge("source_connected", "1 while the link works, else 0.", _SOURCE)
        connections = _counter("source_connections_total", "Times the link came up.", _SOURCE)
        offset = _gauge("source_clock_offset_seconds", "How far its stamps are ahead.", _SOURCE)
        for link in self._links:
            connected.add_metric([link.name], link.connected)
            connections.add_metric([link.name], link.connections)
            offset.add_metric(
                [link.name], math.nan if link.clock_offset is None else link.clock_offset
            )
        return [connected, connections, offset]
