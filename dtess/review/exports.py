"""`export`: a record, a person or a class in another tool's format."""

import json
from pathlib import Path

from dtess.inputs.errors import advice, refusal
from dtess.inputs.words import quoted
from dtess.outputs.destinations import plan_outputs
from dtess.outputs.files import csv_bytes, write_result
from dtess.outputs.result import Result, plain, public_fields
from dtess.records.classes import class_named
from dtess.records.store import DEFAULT_STORE
from dtess.results.run import RunResult
from dtess.results.sweep import SweepResult
from dtess.review import tree_formats
from dtess.review.classes import class_result
from dtess.review.lookup import Stored, find_unless_person
from dtess.review.people.risk import assess
from dtess.review.people.standing import TrainingRecord, training_records
from dtess.review.trees import stored_tree

FORMATS = {
    "json": ".json",
    "csv": ".csv",
    "graphml": ".graphml",
    "svg": ".svg",
    "png": ".png",
    "open-psa": ".xml",
}

_OTHER_SUFFIXES = {"csv": (".txt",), "graphml": (".xml",), "open-psa": (".opsa",)}
_MOST_TREES = 500


def check_output(path: Path, store: Path, suffixes: tuple[str, ...] = ()) -> None:
    plan_outputs([(path, suffixes)], store)


def export(
    id: str,
    format: str,
    output: str | Path,
    *,
    event: str = "",
    operator: str = "",
    store: str | Path = DEFAULT_STORE,
) -> None:
    """Write a record, one tree of a sweep, a class, or by their name a person's records."""
    check_export(format := format.lower(), Path(output), Path(store))
    write_result(Path(output), exported(Path(store), id, format, event, operator))


def check_export(format: str, output: Path, store: Path) -> None:
    _check_format(format)
    # A name without a suffix claims to be no other kind of file.
    suffixes = (FORMATS[format], *_OTHER_SUFFIXES.get(format, ())) if output.suffix else ()
    check_output(output, store, suffixes)


def _check_format(format: str) -> None:
    if format not in FORMATS:
        raise refusal("--format", f"{quoted(format)} is unknown; {advice(format, [*FORMATS])}")


def exported(store: Path, name: str, format: str, event: str = "", operator: str = "") -> bytes:
    _check_format(format)
    if group := class_named(store, name):
        if format in ("graphml", "open-psa"):
            raise refusal(name, "a class has no tree; use json, csv, svg or png")
        return _in_format(class_result(store, group.id), format)
    found = find_unless_person(store, name)
    if found and found.entry.kind == "adequacy" and (event or format in ("graphml", "open-psa")):
        raise refusal(found.entry.id, "indices have no tree; export them as json, csv, svg or png")
    if format in ("graphml", "open-psa"):
        if found is None:
            raise refusal(name, "a person has no tree; use json, csv, svg or png")
        write = tree_formats.graphml if format == "graphml" else tree_formats.open_psa
        return write(_trees(found, event, operator))
    if found is None and format == "csv":
        return csv_bytes(plain(training_records(store, name)), public_fields(TrainingRecord))
    if found is None:
        return _in_format(assess(name, store=store), format)
    return _in_format(stored_tree(found, event, operator).run if event else found.result, format)


def _in_format(result: Result, format: str) -> bytes:
    if format == "json":
        return json.dumps(result.to_dict(), indent=2, allow_nan=False).encode()
    if format == "csv":
        return result._csv()
    from dtess.outputs.canvas import drawn

    return drawn(result._draw, None).rendered(format)


def _trees(found: Stored, event: str, operator: str) -> dict[str, RunResult]:
    """Of a whole sweep: the trees of all its events."""
    if not event and isinstance(sweep := found.result, SweepResult):
        if len(sweep.events) > _MOST_TREES:
            raise refusal(
                found.entry.id, f"it has more than {_MOST_TREES} trees; pick one with --event"
            )
        return {row.event: sweep.tree(row.event, operator or None) for row in sweep.events}
    run = stored_tree(found, event, operator).run
    return {event or run.study: run}
