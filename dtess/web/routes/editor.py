"""Writing exercises, and uploading the grids for them."""

from typing import Annotated, Any

from fastapi import Depends, HTTPException
from pydantic import Base64Bytes, BaseModel, Field

from dtess.inputs.errors import InputError
from dtess.inputs.schema import validate
from dtess.outputs.result import plain
from dtess.simulator.events import Event
from dtess.study.definition import Study
from dtess.training.checking import concerns, stakes_of
from dtess.training.displays import picture
from dtess.training.judging.stakes import Stakes
from dtess.training.suggestions import suggestions
from dtess.web.access import Body, Server, trainer_only
from dtess.web.documents import Document, grid_document
from dtess.web.editor.drafts import grid_of, refused_base_remedies, remedies, without_script
from dtess.web.editor.library import ChangedOnDiskError
from dtess.web.editor.words import SOURCE, all_in_fields, faults_in_fields
from dtess.web.routes.routing import as_response, new_router
from dtess.web.voltage_documents import equipment

router = new_router("/api", dependencies=[Depends(trainer_only)])


class Draft(Body):
    document: dict[str, Any]
    overwrite: bool = False
    version: str | None = None


class Sketch(Body):
    document: dict[str, Any]


class Scene(Sketch):
    event: dict[str, Any] | None = None


class Upload(BaseModel):
    name: str
    files: Annotated[dict[str, Base64Bytes], Field(max_length=200)]


@router.get("/exercises/{name}")
def read_exercise(server: Server, name: str) -> Document:
    own = server.library.path(name).parent == server.library.folder
    version = server.library.version(name)
    return {"document": server.library.document(name), "own": own, "version": version}


@router.put("/exercises/{name}")
def save_exercise(server: Server, name: str, body: Draft) -> Document:
    with faults_in_fields(name):
        try:
            study = server.library.save(name, body.document, body.overwrite, body.version)
        except ChangedOnDiskError as error:
            raise HTTPException(409, str(error)) from None
        version = server.library.version(name)
        remarks = _remarks(study, stakes_of(study))
    return {"path": str(server.library.path(name)), **remarks, "version": version}


def _remarks(study: Study, at_stake: Stakes) -> Document:
    """The `concerns` are about what it teaches."""
    return {
        "warnings": all_in_fields(study.warnings),
        "concerns": all_in_fields(concerns(study, at_stake)),
    }


@router.post("/cascade")
def cascade(server: Server, body: Draft) -> Document:
    """What happens in a draft if nobody acts, and what would be lost at best."""
    with faults_in_fields():
        study = server.library.checked(SOURCE, body.document)
        found = stakes_of(study)
    return {
        "log": plain(found.idle_play.log),
        "idle": plain(found.idle),
        "best": plain(found.best),
        "duration_s": study.file.exercise.duration,
        "tolerance_mw": found.tolerance_mw,
        **_remarks(study, found),
    }


@router.post("/draft/grid")
def draft_grid(server: Server, body: Sketch) -> Document:
    with faults_in_fields():
        return grid_document(grid_of(server.library, body.document.get("case")))


@router.post("/draft/picture")
def draft_picture(server: Server, body: Scene) -> Any:
    """The base case, or the moment after one event in it."""
    with faults_in_fields():
        study = without_script(server.library, body.document)
    try:
        with faults_in_fields():
            state = study.base
    except InputError as error:
        return as_response({"error": str(error), "remedies": refused_base_remedies(study)}, 422)
    if body.event is not None:
        with faults_in_fields():
            event = validate(Event, body.event, "the event", study.grid)
            state = study.simulator.apply(state, [event])
    return {
        "picture": picture(study.simulator, state),
        "warnings": all_in_fields(study.warnings),
        **equipment(study),
    }


@router.post("/draft/outages")
def draft_outages(server: Server, body: Sketch) -> Document:
    """Those that make good exercises, whatever events the draft has."""
    with faults_in_fields():
        study = without_script(server.library, body.document)
        found = suggestions(study)
    return {**plain(found), "remedies": remedies(study, found)}


@router.get("/grids")
def grids(server: Server) -> list[str]:
    return server.library.grids()


@router.post("/grids", status_code=201)
def upload_grid(server: Server, body: Upload) -> Document:
    with faults_in_fields():
        added = server.library.add_grid(body.name, body.files)
    return added | {key: all_in_fields(added[key]) for key in ("warnings", "left_out", "assumed")}
