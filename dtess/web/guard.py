"""What every request must pass before any route sees it: host, origin, token, rate and size."""

import asyncio
import time
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dtess.web.tokens import TRAINER, Tokens

BODY_BYTES = 256_000
UPLOAD_BYTES = 70_000_000
"""Base64 of 50 MB."""
UPLOAD_PATH = "/api/grids"
REQUESTS_PER_S, BURST = 100.0, 400.0
DESKS_PER_ADDRESS = 50
"""The page's own files are asked for without a token, and a whole class may share one address."""

_MOST_CLIENTS = 10_000
_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    ),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cache-control", b"no-store"),
]


class Guard:
    def __init__(self, app: ASGIApp, tokens: Tokens, origins: Collection[str]) -> None:
        self._app, self._tokens, self._origins = app, tokens, origins
        self._hosts = {urlsplit(origin).netloc for origin in origins}
        self._buckets: dict[str, tuple[float, float]] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return

        answered = False

        async def send_guarded(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        headers = Headers(scope=scope)
        holder = self._tokens.holder(headers.get("authorization", "").removeprefix("Bearer "))
        objection = self._objection(scope, headers, holder)
        if not objection and scope["type"] == "http":
            limit = (
                UPLOAD_BYTES if (scope["path"], holder) == (UPLOAD_PATH, TRAINER) else BODY_BYTES
            )
            if (buffered := await _buffered(receive, headers, limit)) is None:
                objection = 413, f"the request is larger than the limit of {limit:,} bytes"
            receive = buffered or receive
        if not objection:
            try:
                await self._app({**scope, "holder": holder}, receive, send_guarded)
                return
            except asyncio.CancelledError:
                # Only the server's end cancels a request, and it would print a traceback.
                if answered or scope["type"] == "websocket":
                    return
                objection = 503, "the server is stopping"
        if scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await JSONResponse({"error": objection[1]}, objection[0])(scope, receive, send_guarded)

    def _objection(
        self, scope: Scope, headers: Headers, holder: str | None
    ) -> tuple[int, str] | None:
        if headers.get("host", "").lower() not in self._hosts:
            return 421, "this server does not go by that name; start it with --public-url"
        if "origin" in headers and headers["origin"].lower() not in self._origins:
            return 403, "pages of other sites cannot use this server"
        address = (scope.get("client") or ("",))[0]
        if scope["type"] == "websocket" or not scope["path"].startswith("/api"):
            client, users = f"pages {address}", DESKS_PER_ADDRESS
        else:
            client, users = holder or address, 1
        if not self._within_rate(client, users):
            return 429, f"more than {REQUESTS_PER_S * users:g} requests a second; slow down"
        # A browser cannot set a header on a socket, whose first message must hold the token.
        if scope["type"] == "http" and scope["path"].startswith("/api") and holder is None:
            return 401, "this link is not valid; ask the trainer for a new one"
        return None

    def _within_rate(self, client: str, users: int) -> bool:
        now = time.monotonic()
        left, then = self._buckets.pop(client, (BURST * users, now))
        left = min(left + (now - then) * REQUESTS_PER_S * users, BURST * users)
        self._buckets[client] = (left - (left >= 1), now)
        if len(self._buckets) > _MOST_CLIENTS:
            del self._buckets[next(iter(self._buckets))]
        return left >= 1


async def _buffered(receive: Receive, headers: Headers, limit: int) -> Receive | None:
    """A `receive` that gives the body again, or None if that is too large."""
    if int(headers.get("content-length", 0)) > limit:
        return None
    messages: list[Message] = []
    size = 0
    while not messages or messages[-1].get("more_body"):
        messages.append(await receive())
        if (size := size + len(messages[-1].get("body", b""))) > limit:
            return None
    messages.reverse()

    async def again() -> Message:
        return messages.pop() if messages else await receive()

    return again
