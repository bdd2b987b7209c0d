"""The trainer's console: opening desks."""

import asyncio
from contextlib import suppress
from functools import partial
from typing import Any

from fastapi import Depends, HTTPException, Response

from dtess.inputs.bundled import bundled, summary
from dtess.inputs.errors import advice, refusal
from dtess.review.lookup import find
from dtess.review.trees import as_drill, stored_tree
from dtess.study.outages import outages
from dtess.training.desk import set_up
from dtess.training.series import first_of_series
from dtess.training.setup import Setup
from dtess.web import views
from dtess.web.access import Body, Holder, Server, Services, trainer_only, trainer_or_solo
from dtess.web.documents import Document, grid_document
from dtess.web.live_desk import DeskClosedError, LiveDesk
from dtess.web.routes.routing import as_response, new_router
from dtess.web.threads import apart
from dtess.web.tokens import SOLO, TRAINER, desk_and_seat, seat_holder

router = new_router("/api")
_TRAINER = [Depends(trainer_only)]
_EITHER = [Depends(trainer_or_solo)]

_LEAD_IN_S = 10.0
_PATIENCE_S = 0.25


class TreeNode(Body):
    record: str
    node: int
    event: str = ""
    operator: str = ""
    restore: bool = False
    """As a restoration, whatever rules the tree has."""


class NewDesk(Body):
    trainee: str = "solo"
    exercise: str = ""
    mode: str = "training"
    operator: str | None = None
    seed: int = 0
    outage: str | None = None
    """A drill: this outage in place of the exercise's script."""
    start: TreeNode | None = None
    series: int | None = None
    """An assessment series of this many emergencies, on the exercise's grid."""
    crew: dict[str, Any] | None = None
    """For the trainee: `members`, each a `person` with a `role`; `read_back`; `approval`."""
    contingencies: bool = True


@router.get("/whoami")
async def whoami(holder: Holder) -> Document:
    if holder in (TRAINER, SOLO):
        return {"role": holder}
    return {"role": "trainee", "desk": desk_and_seat(holder)[0]}


@router.get("/exercises", dependencies=_EITHER)
def exercises(server: Server, holder: Holder) -> Any:
    listing = server.library.listing()
    return [item for item in listing if holder == TRAINER or _is_public(server, item["name"])]


def _is_public(server: Services, name: str) -> bool:
    """The trainer's own exercises may be assessments, which practicing would give away."""
    return server.library.paths().get(name) in bundled("exercise").values()


@router.get("/operators", dependencies=_TRAINER)
def operators() -> Any:
    return [{"name": name, "about": summary(path)} for name, path in bundled("operator").items()]


@router.get("/desks", dependencies=_TRAINER)
async def desks(server: Server) -> Response:
    return as_response(await summaries(server, server.room.all()[::-1]))


@router.post("/desks", dependencies=_EITHER, status_code=201)
async def open_desk(server: Server, holder: Holder, body: NewDesk) -> Document:
    if holder == SOLO and (
        body.mode != "solo"
        or body.operator
        or body.start
        or body.series
        or body.crew
        or not _is_public(server, body.exercise)
    ):
        raise HTTPException(403, "this link opens only the bundled exercises, and only solo")
    live = await server.room.open(await apart(partial(desk_setup, server, body)))
    return await live.do(partial(_summary, server, live))


def desk_setup(server: Services, body: NewDesk) -> Setup:
    if body.operator is not None and body.operator not in (names := [*bundled("operator")]):
        raise refusal("operator", f"this is not a bundled one; {advice(body.operator, names)}")
    if body.series is not None:
        if body.operator or body.outage or body.start or body.crew:
            raise refusal("series", "a series takes no operator, outage, start or crew")
        study, seed = server.library.study(body.exercise), body.seed or None
        seat = {"served": True, "contingencies": body.contingencies}
        return _prepared(first_of_series(study, body.trainee, body.series, seed, **seat))
    start = None
    if at := body.start:
        tree = stored_tree(find(server.room.store, at.record), at.event, at.operator)
        study, start = tree.practice(at.node, at.restore)
    else:
        study = server.library.study(body.exercise)
    if body.outage:
        events = {outage.name: outage.event for outage in outages(study, "all")}
        if body.outage not in events:
            raise refusal("outage", 'name a branch or unit in service, as in "branch 7"')
        script = [events[body.outage].model_copy(update={"at": _LEAD_IN_S})]
        study = as_drill(study, script, f"Drill: {body.outage}", "Meet this outage without delay.")
    more = {"start": start, "served": True, "crew": body.crew, "contingencies": body.contingencies}
    return _prepared(set_up(study, body.trainee, body.mode, body.operator, body.seed, **more))


def _prepared(setup: Setup) -> Setup:
    grid_document(setup.study.grid)
    return setup


async def summaries(server: Services, desks: list[LiveDesk]) -> list[Document]:
    """A desk that is at work is not waited for: its last summary stands in."""
    asked = [asyncio.ensure_future(it.do(partial(_summary, server, it))) for it in desks]
    if asked:
        await asyncio.wait(asked, timeout=_PATIENCE_S)
    found = []
    for live, answer in zip(desks, asked, strict=True):
        if not answer.done() and live.summary:
            answer.cancel()
            found.append(live.summary)
            continue
        with suppress(DeskClosedError):
            found.append(await answer)
    return found


def _summary(server: Services, live: LiveDesk) -> Document:
    """A crew's own `link` is that of its decision maker."""

    def keys(holder: str) -> Document:
        return {"link": server.link(holder), "token": server.tokens.issue(holder)}

    crew, present = live.session.setup.seat.crew, list(live.watchers.values())
    members = [
        {"person": it.person, "role": it.role, "joined": it.person in present}
        | keys(seat_holder(live.name, seat))
        for seat, it in enumerate(crew.members if crew else ())
    ]
    first = next((it for it in members if it["role"] == "decision_maker"), keys(live.name))
    live.summary = views.desk_summary(live) | {
        "link": first["link"],
        "token": first["token"],
        "crew": members,
    }
    return live.summary
