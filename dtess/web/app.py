"""The application: its routes, its pages, and its errors as sentences."""

import asyncio
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from dtess.inputs.errors import InputError
from dtess.powerflow.dc import SolverError
from dtess.simulator.orders import OrderError
from dtess.training.session import NotAllowedError
from dtess.version import __version__
from dtess.web.access import Services
from dtess.web.guard import Guard
from dtess.web.live_desk import DeskClosedError
from dtess.web.report import STATIC
from dtess.web.routes import (
    classes,
    console,
    contingencies,
    crews,
    desks,
    editor,
    live,
    people,
    remedies,
    review,
)

_STATUS: dict[type[Exception], int] = {
    InputError: 422,
    OrderError: 409,
    SolverError: 409,
    NotAllowedError: 403,
    UnicodeError: 422,
    DeskClosedError: 404,
}


def create_app(services: Services, origins: Collection[str]) -> Guard:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        clock = asyncio.create_task(services.room.keep_time())
        yield
        clock.cancel()
        services.risks.cancel()
        await services.room.stop()

    app = FastAPI(
        title="DTESS",
        version=__version__,
        lifespan=lifespan,
        openapi_url="/api/openapi.json",
        docs_url=None,
        redoc_url=None,
    )
    app.state.services = services
    for routes in (
        *(desks, live, crews, contingencies, remedies),
        *(console, classes, editor, review, people),
    ):
        app.include_router(routes.router)
    app.mount("/static", StaticFiles(directory=STATIC))
    app.add_api_route("/", _page, include_in_schema=False)
    for kind in (*_STATUS, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _as_sentence)
    return Guard(app, services.tokens, origins)


async def _page() -> FileResponse:
    return FileResponse(STATIC / "index.html")


async def _as_sentence(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        status, text = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        faults = (
            f"{'.'.join(map(str, f['loc'][1:])) or 'body'}: {f['msg']}" for f in error.errors()
        )
        status, text = 422, "\n".join(faults)
    else:
        status = next(code for kind, code in _STATUS.items() if isinstance(error, kind))
        text = str(error).replace(f"{request.app.state.services.room.store}:", "The store:")
    return JSONResponse({"error": text.encode("utf-8", "replace").decode()}, status)
