"""Routes are plain functions, which run and are turned into JSON away from the event loop.

One that takes a `LiveDesk` runs in that desk's lane, so it has the desk to itself. A route that
is `async` must itself hand its work to `LiveDesk.do` or `threads.apart`.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from fastapi import APIRouter, Response
from fastapi.routing import APIRoute
from pydantic_core import to_json

from dtess.web.live_desk import LiveDesk
from dtess.web.threads import apart


def as_response(answer: object, status: int = 200) -> Response:
    if isinstance(answer, Response):
        return answer
    return Response(to_json(answer, inf_nan_mode="null"), status, media_type="application/json")


def new_router(prefix: str, **options: Any) -> APIRouter:
    return APIRouter(prefix=prefix, route_class=_Route, **options)


class _Route(APIRoute):
    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        if not inspect.iscoroutinefunction(endpoint):
            endpoint = _off_the_loop(endpoint, options.get("status_code") or 200)
        super().__init__(path, endpoint, **options)


def _off_the_loop(route: Callable[..., Any], status: int) -> Callable[..., Any]:
    async def endpoint(**given: Any) -> Response:
        live = next((it for it in given.values() if isinstance(it, LiveDesk)), None)
        return await (live.do if live else apart)(lambda: as_response(route(**given), status))

    # FastAPI would follow `__wrapped__`, and take the endpoint for a plain function.
    wraps(route)(endpoint)
    del vars(endpoint)["__wrapped__"]
    vars(endpoint)["__signature__"] = inspect.signature(route)
    return endpoint
