"""The trainer's review of records."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, Response
from fastapi.responses import JSONResponse
from pydantic import Field

from dtess.inputs.words import printable
from dtess.outputs.result import plain
from dtess.records.appraisals import StaleAppraisalError, read_appraisals, write_appraisal
from dtess.records.attempts import read_attempts
from dtess.records.notes import write_note
from dtess.records.store import find_entry, list_entries
from dtess.review.appraised import in_words
from dtess.review.exports import exported
from dtess.review.lookup import find
from dtess.review.trees import StoredTree, stored_tree
from dtess.review.voltages import ac_check
from dtess.web import documents
from dtess.web.access import Body, Server, trainer_only
from dtess.web.documents import Document
from dtess.web.report import record_page
from dtess.web.routes.routing import new_router

router = new_router("/api", dependencies=[Depends(trainer_only)])


class Note(Body):
    text: str


class NewAppraisal(Body):
    person: str
    grade: Annotated[str, Field(max_length=40)] = ""
    remark: Annotated[str, Field(max_length=4000)] = ""
    signed_by: Annotated[str, Field(max_length=80)] = ""
    version: int = 0
    """Of the appraisal that this replaces, or 0 for a first one."""


@lru_cache(maxsize=16)
def _cached_tree(store: Path, record: str, event: str, operator: str, _: object) -> StoredTree:
    return stored_tree(find(store, record), event, operator)


def _tree(server: Server, record: str, event: str = "", operator: str = "") -> StoredTree:
    store = server.room.store
    identifier = find_entry(store, record).id
    growing = read_attempts(store, [identifier])
    return _cached_tree(store, identifier, event, operator, tuple(growing))


Tree = Annotated[StoredTree, Depends(_tree)]


def download(content: bytes) -> Response:
    return Response(content, media_type="application/octet-stream")


@router.get("/records")
def records(server: Server) -> Any:
    store = server.room.store
    grades = {
        record: [{"person": it.person, "grade": it.grade, "signed_by": it.signed_by} for it in said]
        for record, said in read_appraisals(store).items()
    }
    return [vars(entry) | {"appraisals": grades.get(entry.id, ())} for entry in list_entries(store)]


@router.get("/records/{record}")
def read_record(server: Server, record: str) -> Any:
    return JSONResponse(documents.record_document(find(server.room.store, record)))


@router.put("/records/{record}/appraisal")
def put_appraisal(server: Server, record: str, body: NewAppraisal) -> Any:
    store = server.room.store
    grade, signed_by = (printable(" ".join(it.split())) for it in (body.grade, body.signed_by))
    remark = "\n".join(map(printable, body.remark.strip().expandtabs().splitlines()))
    identifier = find_entry(store, record).id
    said = (grade, remark, signed_by)
    try:
        return plain(write_appraisal(store, identifier, body.person, *said, body.version))
    except StaleAppraisalError as error:
        why = f"not saved: {error}. It now reads: {in_words(error.present)}"
        return JSONResponse({"error": why, "present": plain(error.present)}, 409)


@router.get("/records/{record}/grid")
def grid(tree: Tree) -> Any:
    return JSONResponse(documents.study_grid_document(tree.study))


@router.get("/records/{record}/tree")
def read_tree(server: Server, tree: Tree) -> Any:
    return JSONResponse(documents.tree_document(find(server.room.store, tree.key[0]), tree))


@router.get("/records/{record}/nodes/{node}")
def read_node(tree: Tree, node: int) -> Any:
    return JSONResponse(documents.node_document(tree, node))


@router.get("/records/{record}/nodes/{node}/ac")
def check_voltages(tree: Tree, node: int) -> Any:
    return plain(ac_check(tree.run.state(node)))


@router.put("/records/{record}/nodes/{node}/note")
def put_note(server: Server, tree: Tree, node: int, note: Note) -> Document:
    tree.state(node)
    write_note(server.room.store, tree.key, node, note.text)
    return {"text": note.text}


@router.get("/records/{record}/report")
def record_report(server: Server, record: str) -> Response:
    return download(record_page(find(server.room.store, record)))


@router.get("/export")
def export(server: Server, name: str, format: str, event: str = "", operator: str = "") -> Response:
    return download(exported(server.room.store, name, format, event, operator))
