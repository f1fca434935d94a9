"""What is refused before a route does anything."""

import asyncio
import json
import secrets
from collections.abc import Awaitable, Callable
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from softsensor.sensor.monitor import Monitor
from softsensor.web import replies
from softsensor.web.served import Served

_LARGEST_BODY = 4096  # bytes
_BODY_PATIENCE = 5.0  # seconds
_BEARER = Depends(HTTPBearer(auto_error=False, description="The config's `http.token`."))


def refusals(*codes: int) -> dict[int | str, dict[str, Any]]:
    """For a route's description."""
    return {code: {"model": replies.Message} for code in codes}


def monitor_named(service: Served, name: str) -> Monitor:
    if name not in service.monitors:
        raise HTTPException(404, "no sensor has that name")
    return service.monitors[name]


def token_check(service: Served) -> Callable[..., Awaitable[None]]:
    async def check(given: Annotated[HTTPAuthorizationCredentials | None, _BEARER]) -> None:
        if service.token is None:
            raise HTTPException(403, "this route is off, because the config has no http.token")
        if not (
            given and secrets.compare_digest(given.credentials.encode(), service.token.encode())
        ):
            cause = "the token is wrong" if given else "send Authorization: Bearer TOKEN"
            raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})

    return check


async def refuse_malformed(_: Request, error: Exception) -> Response:
    """FastAPI's own answer repeats the input, and fails where that is NaN or half a character."""
    assert isinstance(error, RequestValidationError)
    detail = [{key: each[key] for key in ("loc", "msg", "type")} for each in error.errors()]
    return Response(json.dumps({"detail": detail}), 422, media_type="application/json")


class SmallRequests:
    """Reads each body first, and gives up on one that is too long or too slow."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            async with asyncio.timeout(_BODY_PATIENCE):
                body = await _small_body(scope, receive)
        except TimeoutError:
            return await _refusal(408, "the body did not arrive in time")(scope, receive, send)
        if body is None:
            return await _refusal(413, f"the body is over {_LARGEST_BODY} bytes")(
                scope, receive, send
            )
        unread = [body]

        async def replay() -> Message:
            return {"type": "http.request", "body": unread.pop()} if unread else await receive()

        return await self._app(scope, replay, send)


async def _small_body(scope: Scope, receive: Receive) -> bytes | None:
    if int(dict(scope["headers"]).get(b"content-length", 0)) > _LARGEST_BODY:
        return None
    body, more = b"", True
    while more and len(body) <= _LARGEST_BODY:
        message = await receive()
        if message["type"] == "http.disconnect":
            raise TimeoutError  # half a request must not be acted on
        body, more = body + message.get("body", b""), message.get("more_body", False)
    return body if len(body) <= _LARGEST_BODY else None


def _refusal(code: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, code, {"Connection": "close"})
