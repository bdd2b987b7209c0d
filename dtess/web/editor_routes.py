"""Writing exercises, and uploading the grids for them."""

from typing import Annotated, Any

from fastapi import Depends
from pydantic import Base64Bytes, BaseModel, Field

from dtess.outputs.result import plain
from dtess.training.checking import concerns, stakes_of
from dtess.web.access import Body, Server, trainer_only
from dtess.web.documents import Document
from dtess.web.routing import new_router

router = new_router("/api", dependencies=[Depends(trainer_only)])


class Draft(Body):
    document: dict[str, Any]
    overwrite: bool = False


class Upload(BaseModel):
    name: str
    files: Annotated[dict[str, Base64Bytes], Field(max_length=200)]


@router.get("/exercises/{name}")
def read_exercise(server: Server, name: str) -> Document:
    own = server.library.path(name).parent == server.library.folder
    return {"document": server.library.document(name), "own": own}


@router.put("/exercises/{name}")
def save_exercise(server: Server, name: str, body: Draft) -> Document:
    study = server.library.save(name, body.document, body.overwrite)
    return {
        "path": str(server.library.path(name)),
        "warnings": (*study.warnings, *concerns(study, stakes_of(study))),
    }


@router.post("/cascade")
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


@router.get("/grids")
def grids(server: Server) -> list[str]:
    return server.library.grids()


@router.post("/grids", status_code=201)
def upload_grid(server: Server, body: Upload) -> Document:
    return server.library.add_grid(body.name, body.files)
