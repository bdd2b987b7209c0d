"""Telling what kind of file a user has named, and which command reads it."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Literal

from dtess.equipment.models import MODEL_NAMES
from dtess.grid.formats.choice import SUFFIXES
from dtess.grid.formats.csv_folder import FILE_NAMES
from dtess.inputs.bundled import Kind, bundled
from dtess.inputs.errors import InputError, nearest
from dtess.inputs.schema import lookup
from dtess.inputs.shell import command_line
from dtess.inputs.tables import names_a_table
from dtess.inputs.text import exists, is_file
from dtess.inputs.toml import read_toml
from dtess.records.database import is_store

FileKind = Literal[
    "study", "grid", "operator", "hra", "equipment", "store", "grid table",
    "inspections", "lifetimes", "responses", "loads", "outage record", "outages",
]  # fmt: skip

_USES: dict[FileKind, tuple[str, str]] = {
    "study": ("a study", "use: dtess run {}"),
    "grid": ("a grid", "use: dtess sweep {}"),
    "operator": ("an operator profile", "use: dtess run STUDY --operator {}"),
    "hra": ("a human reliability analysis", "use: dtess hra {}"),
    "equipment": ("an equipment model", "use: dtess equipment {}"),
    "store": ("a store of records", "use: dtess history --store {}"),
    "grid table": ("one table of a grid", f"keep {', '.join(FILE_NAMES)} in one folder"),
    "inspections": (
        "a table of inspections",
        "name it in a terminal-box model for 'dtess equipment'",
    ),
    "lifetimes": ("a table of lifetimes", "use: dtess fit-lifetimes {}"),
    "responses": ("a table of response times", "use: dtess calibrate {}"),
    "loads": ("a load profile", "use: dtess sweep STUDY --load-profile {}"),
    "outage record": (
        "a record of outages",
        "name it in a forced-outage model for 'dtess equipment'",
    ),
    "outages": ("a list of outages", "use: dtess sweep STUDY --events {}"),
}
_BUNDLED: dict[Kind, FileKind] = {
    **{"study": "study", "exercise": "study", "grid": "grid"},
    **{"operator": "operator", "hra": "hra", "equipment": "equipment", "profile": "loads"},
}
_OPERATOR_MODELS = ("fixed", "echra", "idac")


def kind_of(source: str | Path, expected: Collection[FileKind] = ()) -> FileKind | None:
    """Of a bundled name or a file, or None if that is not clear.

    What could be of two kinds is of the `expected` one.
    """
    if isinstance(source, str):
        for kind, found in sorted(_BUNDLED.items(), key=lambda pair: pair[1] not in expected):
            if source.lower() in bundled(kind):
                return found
    path = Path(source)
    if exists(path / FILE_NAMES[0]):
        return "grid"
    if is_store(path):
        return "store"
    try:
        if names_a_table(path):
            # It imports every model of equipment, which would slow the start of all commands.
            from dtess.files.table_kinds import table_kind

            return table_kind(path, expected)
        if path.suffix.lower() == ".toml":
            return _kind_by_keys(read_toml(path, []))
    except (InputError, OSError):
        return None
    return "grid" if is_file(path) and path.suffix.lower() in SUFFIXES else None


def what_it_is(kind: FileKind) -> str:
    return _USES[kind][0]


def use_of(kind: FileKind, source: str | Path) -> str:
    use = _USES[kind][1]
    if not use.startswith("use: "):
        return use
    file = Path(source) if str(source).startswith("-") else source
    return f"use: {command_line(*(file if word == '{}' else word for word in use.split()[1:]))}"


def _kind_by_keys(document: Mapping[str, Any]) -> FileKind | None:
    model = str(lookup(document, "model") or "")
    if nearest(model, MODEL_NAMES):
        return "equipment"
    if lookup(document, "case"):
        return "study"
    if lookup(document, "method"):
        return "hra"
    return "operator" if nearest(model, _OPERATOR_MODELS) else None
