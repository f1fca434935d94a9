"""The HTTP routes. They are coroutines, so they read the sensors from the sensors' own thread."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

from fastapi import FastAPI, HTTPException, Query, Response
from fastapi.responses import PlainTextResponse, RedirectResponse
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from softsensor import host_clock
from softsensor.sensor.monitor import Link, Monitor
from softsensor.version import __version__
from softsensor.web.metrics import Metrics
from softsensor.web.replies import (
    HistoryReply,
    Message,
    SensorHealth,
    SensorReply,
    SourceReply,
    StatusReply,
)

_NOT_FOUND: dict[int | str, dict[str, Any]] = {404: {"model": Message}}


def create_app(monitors: Mapping[str, Monitor], links: Collection[Link]) -> FastAPI:
    app = FastAPI(title="softsensor", version=__version__, redoc_url=None)
    started = host_clock.now()
    registry = CollectorRegistry()
    registry.register(Metrics(monitors.values(), links))

    def find(name: str) -> Monitor:
        if name not in monitors:
            raise HTTPException(404, "no sensor has that name")
        return monitors[name]

    @app.get("/", include_in_schema=False)
    async def home() -> RedirectResponse:
        return RedirectResponse("docs")

    @app.get("/healthz")
    async def alive() -> Message:
        """200 while the process works."""
        return Message(detail="alive")

    @app.get("/readyz", responses={503: {"model": Message}})
    async def ready() -> Message:
        """200 from the first estimate on. A later outage shows in the estimates' quality."""
        if not any(monitor.has_served for monitor in monitors.values()):
            raise HTTPException(503, "no sensor has an estimate yet")
        return Message(detail="ready")

    @app.get("/api/v1/status")
    async def status() -> StatusReply:
        """Each source's link and each sensor's health."""
        return StatusReply(
            version=__version__,
            uptime=host_clock.now() - started,
            sources={link.name: SourceReply.of(link) for link in links},
            sensors={name: SensorHealth.of(monitor) for name, monitor in monitors.items()},
        )

    @app.get("/api/v1/sensors")
    async def sensors() -> list[SensorReply]:
        """Every sensor's latest estimates."""
        return [SensorReply.of(monitor) for monitor in monitors.values()]

    # `path`, because tag names such as "Area1/FIT31" have slashes.
    @app.get("/api/v1/sensors/{name:path}/history", responses=_NOT_FOUND)
    async def history(
        name: str, seconds: Annotated[float, Query(gt=0, allow_inf_nan=False)] = 60.0
    ) -> HistoryReply:
        """The estimates and measurements of the last `seconds`, as far as they are still kept."""
        return HistoryReply.of(find(name), seconds)

    @app.get("/api/v1/sensors/{name:path}", responses=_NOT_FOUND)
    async def sensor(name: str) -> SensorReply:
        """One sensor's latest estimates."""
        return SensorReply.of(find(name))

    @app.get("/metrics", response_class=PlainTextResponse)
    async def metrics() -> Response:
        """Prometheus metrics."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

    return app
