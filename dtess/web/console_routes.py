"""The trainer's console: opening desks, and writing exercises."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException
from pydantic import Base64Bytes, BaseModel, Field

from dtess.inputs.bundled import bundled, summary
from dtess.inputs.errors import advice, refusal
from dtess.outputs.result import plain
from dtess.review.lookup import find
from dtess.review.trees import as_drill, stored_tree
from dtess.study.outages import outages
from dtess.training.checking import concerns, stakes_of
from dtess.training.desk import set_up
from dtess.training.series import first_of_series
from dtess.training.setup import Setup
from dtess.web import views
from dtess.web.access import Body, Holder, Server, Services, trainer_only, trainer_or_solo
from dtess.web.documents import Document, grid_document
from dtess.web.room import LiveDesk
from dtess.web.tokens import SOLO, TRAINER

router = APIRouter(prefix="/api")
_TRAINER = [Depends(trainer_only)]
_EITHER = [Depends(trainer_or_solo)]

_LEAD_IN_S = 10.0


class TreeNode(Body):
    record: str
    node: int
    event: str = ""
    operator: str = ""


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


class Draft(Body):
    document: dict[str, Any]
    overwrite: bool = False


class Upload(BaseModel):
    name: str
    files: Annotated[dict[str, Base64Bytes], Field(max_length=200)]


@router.get("/whoami")
async def whoami(holder: Holder) -> Document:
    return {"role": holder} if holder in (TRAINER, SOLO) else {"role": "trainee", "desk": holder}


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
async def desks(server: Server) -> Any:
    return [_with_link(server, desk) for desk in reversed(server.room.all())]


@router.post("/desks", dependencies=_EITHER, status_code=201)
async def open_desk(server: Server, holder: Holder, body: NewDesk) -> Document:
    if holder == SOLO and (
        body.mode != "solo"
        or body.operator
        or body.start
        or body.series
        or not _is_public(server, body.exercise)
    ):
        raise HTTPException(403, "this link opens only the bundled exercises, and only solo")
    return _with_link(server, server.room.open(await asyncio.to_thread(_set_up, server, body)))


def _set_up(server: Services, body: NewDesk) -> Setup:
    if body.operator is not None and body.operator not in (names := [*bundled("operator")]):
        raise refusal("operator", f"this is not a bundled one; {advice(body.operator, names)}")
    if body.series is not None:
        if body.operator or body.outage or body.start:
            raise refusal("series", "a series takes no operator, outage or start")
        study, seed = server.library.study(body.exercise), body.seed or None
        return _prepared(first_of_series(study, body.trainee, body.series, seed, served=True))
    start = None
    if at := body.start:
        tree = stored_tree(find(server.room.store, at.record), at.event, at.operator)
        study, start = tree.practice(at.node)
    else:
        study = server.library.study(body.exercise)
    if body.outage:
        events = {outage.name: outage.event for outage in outages(study, "all")}
        if body.outage not in events:
            raise refusal("outage", 'name a branch or unit in service, as in "branch 7"')
        script = [events[body.outage].model_copy(update={"at": _LEAD_IN_S})]
        study = as_drill(study, script, f"Drill: {body.outage}", "Meet this outage without delay.")
    setup = set_up(
        study, body.trainee, body.mode, body.operator, body.seed, start=start, served=True
    )
    return _prepared(setup)


def _prepared(setup: Setup) -> Setup:
    grid_document(setup.study.grid)
    return setup


def _with_link(server: Services, desk: LiveDesk) -> Document:
    name = desk.session.desk
    return views.desk_summary(desk) | {
        "link": server.link(name),
        "token": server.tokens.issue(name),
    }


@router.get("/exercises/{name}", dependencies=_TRAINER)
def read_exercise(server: Server, name: str) -> Document:
    own = server.library.path(name).parent == server.library.folder
    return {"document": server.library.document(name), "own": own}


@router.put("/exercises/{name}", dependencies=_TRAINER)
def save_exercise(server: Server, name: str, body: Draft) -> Document:
    study = server.library.save(name, body.document, body.overwrite)
    return {
        "path": str(server.library.path(name)),
        "warnings": (*study.warnings, *concerns(study, stakes_of(study))),
    }


@router.post("/cascade", dependencies=_TRAINER)
def cascade(server: Server, body: Draft) -> Document:
    """What happens in a draft if nobody acts, and what would be lost at best."""
    study = server.library.checked("the exercise", body.document)
    found = stakes_of(study)
    return {
        "log": plain(found.idle_play.log),
        "idle": plain(found.idle),
        "best": plain(found.best),
        "duration_s": study.file.exercise.duration,
        "tolerance_mw": found.tolerance_mw,
        "warnings": (*study.warnings, *concerns(study, found)),
    }


@router.get("/grids", dependencies=_TRAINER)
def grids(server: Server) -> list[str]:
    return server.library.grids()


@router.post("/grids", dependencies=_TRAINER, status_code=201)
def upload_grid(server: Server, body: Upload) -> Document:
    return server.library.add_grid(body.name, body.files)
