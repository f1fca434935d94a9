"""Keeps the time: steps the sensors of one period, and publishes what they estimate."""

import asyncio
import logging
from collections.abc import Callable

from softsensor import host_clock
from softsensor.background import BackgroundSensor
from softsensor.sensor.estimate import Estimate
from softsensor.sensor.monitor import Monitor

log = logging.getLogger(__name__)

_LONGEST_TURN = 0.005  # seconds of estimating, before the sockets get their turn


class Ticker:
    def __init__(self, period: float, publish: Callable[[Monitor], None]) -> None:
        self.in_loop: list[Monitor] = []
        self.in_background: list[BackgroundSensor] = []
        self._period = period
        self._publish = publish

    async def run(self) -> None:
        # On round UTC times, which trend and compare well. Later jumps of UTC move no tick.
        period, start = self._period, host_clock.now()
        start -= (start + host_clock.utc_at_zero()) % period
        tick, overloaded = 0, False
        async with asyncio.TaskGroup() as solves:
            while True:
                tick += 1
                await asyncio.sleep(start + tick * period - host_clock.now())
                missed = max(0, int((host_clock.now() - start) / period) - tick)
                if missed and not overloaded:
                    log.warning("too busy: skipped %d estimates of period %g s", missed, period)
                tick, overloaded = tick + missed, missed > 0
                time = min(start + tick * period, host_clock.now())
                await self._step_in_loop(time, missed)
                self._step_in_background(solves, time, missed)

    async def _step_in_loop(self, time: float, missed: int) -> None:
        turn_began = host_clock.now()
        for monitor in self.in_loop:
            monitor.missed_ticks += missed
            began = host_clock.now()
            self._show(monitor, monitor.sensor.estimate(time), time)
            monitor.note_step(began, ended := host_clock.now())
            if ended - turn_began > _LONGEST_TURN:
                await asyncio.sleep(0)
                turn_began = host_clock.now()

    def _step_in_background(self, solves: asyncio.TaskGroup, time: float, missed: int) -> None:
        for sensor in self.in_background:
            sensor.monitor.missed_ticks += missed
            if sensor.task is None or sensor.task.done():
                sensor.task = solves.create_task(self._solve(sensor, time))
                continue
            sensor.monitor.missed_ticks += 1
            if sensor.is_overdue(time):
                self._show(sensor.monitor, sensor.stale_estimates(time), time)

    async def _solve(self, sensor: BackgroundSensor, time: float) -> None:
        began = host_clock.now()
        estimates = await sensor.estimate(time)
        if time > sensor.monitor.time:  # else it was overdue, and a later time is published
            sensor.shown_at = time
            self._show(sensor.monitor, estimates, time)
        sensor.monitor.note_step(began, host_clock.now())

    def _show(self, monitor: Monitor, estimates: dict[str, Estimate], time: float) -> None:
        monitor.record(estimates, time, host_clock.utc_at_zero())
        self._publish(monitor)
