"""The socket that keeps a screen up to date."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from fastapi import APIRouter, HTTPException, WebSocket, WebSocketDisconnect
from pydantic_core import to_json

from dtess.training.displays import readings
from dtess.web import views
from dtess.web.access import Services, Visitor, visit
from dtess.web.changes import Changes
from dtess.web.documents import Document
from dtess.web.live_desk import DeskClosedError, LiveDesk

router = APIRouter(prefix="/api/desks/{desk}")

MOST_WATCHERS = 20
_GREETING_S = 5.0
_HEARTBEAT_S = 5.0


@router.websocket("/live")
async def live_view(socket: WebSocket, desk: str, form: str = "") -> None:
    """The client sends its token, and then gets the desk's view whenever that changes.

    With the form `changes`, each message holds only what differs from the one before.
    """
    server: Services = socket.app.state.services
    await socket.accept()
    with suppress(WebSocketDisconnect, TimeoutError, KeyError, RuntimeError):
        holder = server.tokens.holder(await asyncio.wait_for(socket.receive_text(), _GREETING_S))
        with suppress(HTTPException, DeskClosedError):
            live, who = await visit(server, desk, holder or "")
            if len(live.watchers) < MOST_WATCHERS:
                await _keep_posted(socket, live, who, form == "changes")
        await socket.close(1008)


def _changes(live: LiveDesk, trainer: bool) -> Callable[[], Document]:
    panels, picture = Changes(), Changes()

    def changed() -> Document:
        session = live.session.seen_by(trainer)
        figures = picture.of(readings(session.timeline.simulator, session.state, trainer))
        return panels.of(views.desk_panels(live, trainer)) | {"picture": figures}

    return changed


async def _keep_posted(socket: WebSocket, live: LiveDesk, who: Visitor, compact: bool) -> None:
    read = _changes(live, who.trainer) if compact else partial(views.desk_view, live, who.trainer)
    changed, text = asyncio.Event(), ""
    live.watchers[changed] = who.person
    # Anything more from the client, its leaving included, ends the connection.
    listener = asyncio.ensure_future(socket.receive())
    listener.add_done_callback(lambda _: changed.set())

    def view() -> str:
        return to_json(read(), inf_nan_mode="null").decode()

    try:
        while not listener.done():
            changed.clear()
            fresh = asyncio.ensure_future(live.do(view))
            # While the desk is at work, the last view shows that the line is alive.
            while not (await asyncio.wait([fresh], timeout=_HEARTBEAT_S))[0]:
                if text:
                    await socket.send_text('{"picture":{}}' if compact else text)
            await socket.send_text(text := fresh.result())
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), _HEARTBEAT_S)
    finally:
        del live.watchers[changed]
        listener.cancel()
