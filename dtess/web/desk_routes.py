"""One desk: what its trainee sees and does, and how its clock is steered."""

import asyncio
import json
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, WebSocket, WebSocketDisconnect
from pydantic import Field

from dtess.simulator.orders import Order, OrderKind
from dtess.training.aids import relief
from dtess.training.displays import picture
from dtess.training.series import next_in_series
from dtess.web import views
from dtess.web.access import Body, Holder, Own, Server, Services, Steered, Watched, trainer_only
from dtess.web.documents import Document
from dtess.web.room import LiveDesk
from dtess.web.tokens import TRAINER

router = APIRouter(prefix="/api/desks/{desk}")
_TRAINER = [Depends(trainer_only)]

MOST_WATCHERS = 20
_GREETING_S = 5.0
_HEARTBEAT_S = 5.0


class OrderBody(Body):
    kind: OrderKind
    target: Annotated[int, Field(strict=True)]
    mw: Annotated[float, Field(strict=True)] | None = None


class Orders(Body):
    orders: Annotated[list[OrderBody], Field(max_length=2000)]
    key: Annotated[str, Field(max_length=100)] = ""

    def given(self) -> list[Order]:
        orders = [Order(each.kind, each.target, each.mw or 0.0) for each in self.orders]
        if any(
            o.mw is None and not order.switches
            for o, order in zip(self.orders, orders, strict=True)
        ):
            raise HTTPException(422, "an order to a unit or a load needs its mw")
        return orders


class Acknowledgement(Body):
    alarms: list[int] | None = None


class ClockChange(Body):
    speed: float | None = None
    advance_s: float | None = None


class Moment(Body):
    time_s: float = 0.0
    snapshot: int | None = None


class Snapshot(Body):
    name: Annotated[str, Field(max_length=80)] = ""


@router.get("")
async def read(live: Watched, holder: Holder) -> Any:
    return views.desk_view(live, holder == TRAINER)


@router.get("/briefing")
async def briefing(live: Watched) -> Any:
    return await asyncio.to_thread(views.briefing_view, live.session)


@router.get("/trend")
async def trend(live: Watched, holder: Holder) -> Any:
    return views.trend_view(live.session, holder == TRAINER)


@router.post("/orders")
async def order(live: Own, body: Orders) -> Document:
    live.session.order(body.given(), body.key)
    return {"time_s": live.session.time_s}


@router.post("/acknowledge")
async def acknowledge(live: Own, body: Acknowledgement) -> Document:
    positions = dict(enumerate(views.alarm_positions(live.session)))
    chosen = None if body.alarms is None else [positions[k] for k in body.alarms if k in positions]
    live.session.acknowledge(chosen)
    return {"time_s": live.session.time_s}


@router.post("/preview")
async def preview(live: Own, body: Orders) -> Document:
    found = live.session.preview(body.given())
    figures = picture(live.session.timeline.simulator, found.state, truthful=False)
    return {"verdict": found.verdict, "secure": found.secure, "picture": figures}


@router.get("/relief/{branch}")
async def relief_by_bus(live: Watched, holder: Holder, branch: int) -> list[float]:
    session = live.session
    if holder != TRAINER:
        session.require_aids()
    if not 1 <= branch <= len(session.setup.study.grid.branches):
        raise HTTPException(404, f"there is no branch {branch}")
    return relief(session.timeline.simulator, session.state, branch)


@router.post("/hint")
async def hint(live: Own) -> Document:
    return {"hint": live.session.hint()}


@router.post("/finish")
async def finish(live: Watched, holder: Holder) -> Document:
    session = live.session
    if holder != TRAINER and session.status == "briefing" and session.setup.seat.mode != "solo":
        raise HTTPException(409, "the exercise has not started")
    session.finish()
    return await debrief(live, holder)


@router.get("/debrief")
async def debrief(live: Watched, holder: Holder) -> Document:
    """The log holds the script, so a trainee gets the debrief without it."""
    if (result := live.session.result) is None:
        raise HTTPException(409, "the exercise is not over")
    return result.to_dict() | ({} if holder == TRAINER else {"log": []})


@router.post("/next")
async def next_emergency(live: Watched, holder: Holder) -> Any:
    """In a series. The clock then runs, so the trainee sets the pace and needs no trainer."""
    finished = live.session
    if finished.result is None:
        raise HTTPException(409, "this emergency is not over")
    if (setup := next_in_series(finished.setup)) is None:
        raise HTTPException(409, "no emergency follows this one")
    await asyncio.to_thread(setup.timeline)
    if live.session is finished:
        live.sync()
        live.session = finished.followed_by(setup)
        live.session.set_speed(1.0)
    return views.desk_view(live, holder == TRAINER)


@router.post("/clock")
async def clock(live: Steered, holder: Holder, body: ClockChange) -> Any:
    if body.speed is not None:
        live.session.set_speed(body.speed, by_trainer=holder == TRAINER)
    if body.advance_s is not None:
        live.session.advance(body.advance_s)
    return views.desk_view(live, holder == TRAINER)


@router.post("/retry")
async def retry(live: Steered, holder: Holder, body: Moment) -> Any:
    live.session = live.session.fork(body.time_s, body.snapshot, holder == TRAINER)
    return views.desk_view(live, holder == TRAINER)


@router.post("/inject", dependencies=_TRAINER)
async def inject(live: Watched, event: dict[str, Any]) -> Document:
    live.session.inject(event)
    return {"time_s": live.session.time_s}


@router.post("/snapshot", dependencies=_TRAINER)
async def snapshot(live: Watched, body: Snapshot) -> Document:
    live.session.snapshot(body.name)
    return {"time_s": live.session.time_s}


@router.delete("", dependencies=_TRAINER)
async def close(live: Watched, server: Server) -> Document:
    server.room.close(live.session.desk)
    return {"record": live.session.id}


@router.websocket("/live")
async def live_view(socket: WebSocket, desk: str) -> None:
    """The client sends its token, and then gets the desk's view whenever that changes."""
    server: Services = socket.app.state.services
    await socket.accept()
    with suppress(WebSocketDisconnect, TimeoutError, KeyError, RuntimeError):
        holder = server.tokens.holder(await asyncio.wait_for(socket.receive_text(), _GREETING_S))
        live = server.room.find(desk) if holder in (TRAINER, desk) else None
        if live and len(live.watchers) < MOST_WATCHERS:
            await _keep_posted(socket, server, live, holder == TRAINER)
        await socket.close(1008)


async def _keep_posted(socket: WebSocket, server: Services, live: LiveDesk, trainer: bool) -> None:
    changed = asyncio.Event()
    live.watchers.add(changed)
    # Anything more from the client, its leaving included, ends the connection.
    listener = asyncio.ensure_future(socket.receive())
    listener.add_done_callback(lambda _: changed.set())
    try:
        while live.session.desk in server.room.desks and not listener.done():
            changed.clear()
            await socket.send_text(json.dumps(views.desk_view(live, trainer)))
            with suppress(TimeoutError):
                await asyncio.wait_for(changed.wait(), _HEARTBEAT_S)
    finally:
        live.watchers.discard(changed)
        listener.cancel()
