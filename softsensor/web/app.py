"""The HTTP application. Its routes are coroutines, so they run in the sensors' own thread."""

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse

from softsensor.version import __version__
from softsensor.web.actions import action_routes
from softsensor.web.guards import SmallRequests, refuse_malformed
from softsensor.web.served import Served
from softsensor.web.views import view_routes


def create_app(service: Served) -> FastAPI:
    app = FastAPI(title="softsensor", version=__version__, redoc_url=None)
    app.add_middleware(SmallRequests)
    app.add_exception_handler(RequestValidationError, refuse_malformed)
    app.include_router(view_routes(service))
    app.include_router(action_routes(service))

    @app.get("/", include_in_schema=False)
    async def home() -> RedirectResponse:
        return RedirectResponse("docs")

    return app
