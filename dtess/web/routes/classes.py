"""A class: many desks on one exercise, steered together and compared afterward."""

import asyncio
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal

from fastapi import Depends, HTTPException, Response
from pydantic import Field

from dtess.inputs.errors import InputError
from dtess.inputs.words import printable
from dtess.outputs.files import csv_bytes
from dtess.outputs.result import plain
from dtess.powerflow.dc import SolverError
from dtess.records.classes import Class, new_class, read_class, read_classes
from dtess.records.overview import Listed, list_attempts
from dtess.review.classes import class_result
from dtess.simulator.orders import OrderError
from dtess.training.crew import role_name
from dtess.training.session import NotAllowedError, require_speed
from dtess.web.access import Body, Server, Services, trainer_only
from dtess.web.documents import Document
from dtess.web.enrolling import crew_of, enroll, model_of
from dtess.web.live_desk import DeskClosedError, LiveDesk
from dtess.web.roster import read_roster
from dtess.web.routes.console import NewDesk, desk_setup
from dtess.web.routes.review import download
from dtess.web.routes.routing import new_router
from dtess.web.threads import apart
from dtess.web.tokens import seat_holder

router = new_router("/api", dependencies=[Depends(trainer_only)])
_REFUSALS = (InputError, NotAllowedError, OrderError, SolverError, DeskClosedError)


class Names(Body):
    names: Annotated[str, Field(max_length=50_000)]
    turn_around: bool = False
    """Read "Last, First" as "First Last"."""


class Procedure(Body):
    read_back: bool = True
    approval: Literal["none", "drastic", "all"] = "all"
    """In the crews that have a supervisor."""


class Pasted(Names):
    crews: Procedure | None = None
    """With this, each row is a crew: decision maker, action taker, and perhaps a supervisor."""


class NewClass(Pasted):
    exercise: str
    name: Annotated[str, Field(max_length=80)] = ""
    mode: Literal["training", "assessment", "solo"] = "training"
    series: int | None = None
    seed: int = 0
    contingencies: bool = True


class Pace(Body):
    speed: float
    only_running: bool = False
    """Change the speed, and start no desk."""


async def _class(server: Server, identifier: str) -> Class:
    for found in await apart(partial(read_classes, server.room.store, printable(identifier))):
        return found
    raise HTTPException(404, "there is no such class")


TheClass = Annotated[Class, Depends(_class)]


@router.post("/roster")
def roster(body: Pasted) -> Any:
    return plain(read_roster(body.names, body.crews is not None, body.turn_around))


@router.post("/classes", status_code=201)
async def open_class(server: Server, body: NewClass) -> Document:
    listed = await apart(partial(read_roster, body.names, body.crews is not None, body.turn_around))
    server.room.require_room(len(listed.desks))
    crews, first = body.crews.model_dump() if body.crews else None, listed.desks[0]
    keys = body.model_dump(include={"exercise", "mode", "series", "seed", "contingencies"})
    desk = NewDesk(trainee=first[0], crew=crew_of(first, crews), **keys)
    model = await apart(partial(desk_setup, server, desk))
    title = f"Assessment series on {model.study.name}" if body.series else model.title
    plan = {"title": title, "mode": model.seat.mode, "series": body.series, "crews": crews}
    group = new_class(printable(" ".join(body.name.split())) or "Class", plan)
    await enroll(server.room, group, model, listed.desks)
    return await apart(partial(_afresh, server, group)) | {"notes": listed.notes}


@router.post("/classes/{identifier}/desks", status_code=201)
async def add_latecomers(server: Server, group: TheClass, body: Names) -> Document:
    if not group.open:
        raise HTTPException(409, "this class is closed")
    crews = group.plan["crews"] is not None
    listed = await apart(partial(read_roster, body.names, crews, body.turn_around))
    model = await apart(partial(model_of, server.room, group))
    await enroll(server.room, group, model, listed.desks)
    return await apart(partial(_afresh, server, group)) | {"notes": listed.notes}


@router.get("/classes")
def classes(server: Server, open: bool = False) -> Any:
    """With `open`, those in the room, with their desks."""
    found = read_classes(server.room.store)
    return [_document(server, it) for it in found if it.open] if open else [*map(_head, found)]


@router.get("/classes/{identifier}")
def one_class(server: Server, group: TheClass) -> Document:
    return _document(server, group)


@router.get("/classes/{identifier}/links")
def links(server: Server, group: TheClass) -> Response:
    rows = (
        {"name": seat["person"], "role": role_name(seat["role"]), "link": seat["link"]}
        | {"crew": desk["trainee"] if desk["crew"] else ""}
        for desk in _document(server, group)["desks"]
        for seat in desk["crew"] or [{"person": desk["trainee"], "role": "", "link": desk["link"]}]
    )
    columns = ("name", "crew", "role", "link") if group.plan["crews"] else ("name", "link")
    return download(csv_bytes(rows, columns))


@router.get("/classes/{identifier}/results")
def results(server: Server, group: TheClass) -> Any:
    return class_result(server.room.store, group.id).to_dict()


@router.post("/classes/{identifier}/clock")
async def clock(server: Server, group: TheClass, body: Pace) -> Document:
    """In a series, a pause also holds the desks that are between two emergencies."""
    if not body.only_running:
        if body.speed:
            require_speed(body.speed)
            server.room.paused.difference_update(group.desks)
        else:
            server.room.paused.update(group.desks)

    def pace(live: LiveDesk) -> str | None:
        session = live.session
        if session.is_between_emergencies and not body.only_running:
            return "between"
        if not session.speed and (body.only_running or not body.speed):
            return "skipped"
        session.set_speed(body.speed, by_trainer=True)
        return None

    return await _at_all(server, group, pace)


@router.post("/classes/{identifier}/inject")
async def inject(server: Server, group: TheClass, event: dict[str, Any]) -> Document:
    return await _at_all(server, group, lambda live: live.session.inject(event))


@router.post("/classes/{identifier}/finish")
async def finish(server: Server, group: TheClass) -> Document:
    """This also gives each trainee the debrief of what they played last."""
    ended: list[tuple[LiveDesk, str]] = []

    def end(live: LiveDesk) -> str | None:
        over = live.session.result is not None
        live.session.finish(by_trainer=True)
        ended.append((live, live.session.id))
        return "skipped" if over else None

    answer = await _at_all(server, group, end)
    for live, record in ended:
        live.released.add(record)
        live.announce()
    return answer


@router.delete("/classes/{identifier}")
async def close(server: Server, group: TheClass) -> Document:
    room = server.room

    async def shut(desk: Listed) -> None:
        if live := room.desks.get(desk.desk):
            await live.do(partial(room.close, live))
            live.announce()
        else:
            await apart(partial(room.journal.leave, desk.desk))

    return await _for_each(server, group, shut)


async def _at_all(
    server: Services, group: Class, act: Callable[[LiveDesk], str | None]
) -> Document:
    async def steer(desk: Listed) -> str | None:
        live = await server.room.find(desk.desk)
        try:
            return await live.do(partial(act, live))
        finally:
            live.announce()

    return await _for_each(server, group, steer)


async def _for_each(server: Services, group: Class, work: Callable[[Listed], Any]) -> Document:
    """All desks at once. One that refuses holds up no other.

    Where the work had no clock to change it says why, and those desks are counted under that word.
    """
    desks, failed = await apart(partial(_open_desks, server, group)), []
    outcomes = await asyncio.gather(*map(work, desks), return_exceptions=True)
    for desk, outcome in zip(desks, outcomes, strict=True):
        if isinstance(outcome, _REFUSALS):
            why = str(outcome).replace(f"{server.room.store}:", "The store:")
            failed.append({"desk": desk.desk, "trainee": " + ".join(desk.people), "error": why})
        elif isinstance(outcome, BaseException):
            raise outcome
    others = Counter(outcome for outcome in outcomes if isinstance(outcome, str))
    return {"done": outcomes.count(None), "failed": failed, **others}


def _open_desks(server: Services, group: Class) -> list[Listed]:
    """The last attempt at each."""
    last = {it.desk: it for it in list_attempts(server.room.store, group.desks)}
    return [last[name] for name in group.desks if name in last and last[name].served]


def _head(group: Class) -> Document:
    told = {key: getattr(group, key) for key in ("id", "name", "created_at", "open")}
    return told | group.plan | {"size": len(group.desks)}


def _afresh(server: Services, group: Class) -> Document:
    return _document(server, read_class(server.room.store, group.id))


def _document(server: Services, group: Class) -> Document:
    """As the store has it. `GET /api/desks` says how those in the room are doing."""

    def described(it: Listed) -> Document:
        crew = [
            {"person": person, "role": role, "link": server.link(seat_holder(it.desk, seat))}
            for seat, (person, role) in enumerate(it.crew.items())
        ]
        return {
            "desk": it.desk,
            "record": it.record,
            "trainee": " + ".join(it.people),
            "link": crew[0]["link"] if crew else server.link(it.desk),
            "crew": crew,
            "score": it.figures.get("score"),
            "won": it.figures.get("won"),
        }

    return _head(group) | {"desks": [*map(described, _open_desks(server, group))]}
