"""`new`: files to start from."""

import json
import os
import shutil
from pathlib import Path

from dtess.files.listing import LISTED
from dtess.grid.formats.choice import read_grid
from dtess.grid.formats.csv_folder import FILE_NAMES
from dtess.inputs.bundled import Kind, bundled
from dtess.inputs.errors import advice, refusal
from dtess.inputs.sources import real
from dtess.inputs.text import exists
from dtess.inputs.words import quoted
from dtess.outputs.destinations import check_new, check_portable
from dtess.outputs.files import drafted, write_file


def new(path: str | Path, template: str = "study", *, case: str | Path | None = None) -> Path:
    """Write a commented file to start from, or with `template="grid"` a folder of CSV tables.

    Any other bundled name as `template` gives a copy of it. Nothing is overwritten.
    """
    path, originals = Path(path), _originals()
    if template not in (names := ["grid", *originals]):
        raise refusal("--template", f"{quoted(template)} is unknown; {advice(template, names)}")
    if case is not None and template != "study":
        raise refusal("--case", "only the template 'study' takes a case")
    check_portable(path.name, path)
    check_new(path, () if template == "grid" else (".toml",))
    if template == "grid":
        _new_grid(path)
        return path
    text = originals[template].read_text("utf-8")
    if case is not None:
        name = json.dumps(_case_from(path.parent, case), ensure_ascii=False)
        text = text.replace('case = "rts79"', f"case = {name}")
    if not (copy := table_beside(path, template)):
        write_file(path, text.encode(), replace=False)
        return path
    if os.path.lexists(copy):
        raise refusal(copy, "the example's table would replace this file; choose another name")
    table = originals[template].with_suffix(".csv")
    text = text.replace(f'"{table.name}"', json.dumps(copy.name, ensure_ascii=False))
    write_file(copy, table.read_bytes(), replace=False)
    try:
        write_file(path, text.encode(), replace=False)
    except BaseException:
        copy.unlink()
        raise
    return path


def table_beside(path: Path, template: str) -> Path | None:
    """Where `new` puts the template's table, if it has one."""
    original = _originals().get(template)
    return path.with_suffix(".csv") if original and exists(original.with_suffix(".csv")) else None


def _case_from(folder: Path, case: str | Path) -> str:
    """Check a grid, and name it so that a study in `folder` finds the same one."""
    if isinstance(case, str) and case.lower() in bundled("grid"):
        return case
    source = Path(case if exists(Path(case)) else str(case).replace("\\", "/"))
    if not case or not exists(source):
        read_grid(str(case))
        return str(case)
    read_grid(_as_path(source))
    source = real(source.parent) / source.name
    try:
        # '..' leads to the parent of the real folder, and not to that of a link to it.
        return _as_path(Path(os.path.relpath(source, real(folder))))
    except ValueError:  # No relative path leads to another drive.
        return _as_path(source)


def _as_path(path: Path) -> str:
    """So that it cannot be taken for a bundled name."""
    name = path.as_posix()
    return f"./{name}" if name.lower() in bundled("grid") else name


def _originals() -> dict[str, Path]:
    kinds: tuple[Kind, ...] = ("template", *LISTED[1:])
    return {name: original for kind in kinds for name, original in bundled(kind).items()}


def _new_grid(path: Path) -> None:
    with drafted(path, replace=False) as draft:
        draft.mkdir()
        for name in FILE_NAMES:
            shutil.copyfile(bundled("grid")["rts79"] / name, draft / name)
