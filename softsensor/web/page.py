"""Serves the files of the live page and of the API's docs, and tells browsers to load no other."""

from pathlib import Path, PurePath

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Python takes these from the registry on Windows, where ".js" is often "text/plain".
_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}
_RULES = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    # No proxy may show an old estimate, and no browser mix two releases' scripts.
    "Cache-Control": "no-cache",
}


def add_pages(app: FastAPI) -> None:
    swagger_ui = ("fastapi_offline", "static")
    files = _Files(directory=Path(__file__).with_name("static"), packages=[swagger_ui])
    app.mount("/static", files)

    @app.get("/", include_in_schema=False)
    async def live_page(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)

    @app.get("/docs", include_in_schema=False)
    async def api_docs(request: Request) -> Response:
        return await files.get_response("docs.html", request.scope)


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        if media_type := _MEDIA_TYPES.get(PurePath(path).suffix):
            response.headers["Content-Type"] = media_type
        return response


class BrowserRules:
    """Adds the security headers to every reply."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_rules(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_RULES)
            await send(message)

        await self._app(scope, receive, send_with_rules)
