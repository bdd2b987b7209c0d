"""`list`, `check` and `new`: what is bundled, whether a file is sound, and files to start from."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from dtess.dispatcher.profiles import load_profile
from dtess.equipment.models import MODEL_NAMES, evaluate_with
from dtess.grid.formats.choice import read_grid
from dtess.grid.formats.csv_folder import FILE_NAMES
from dtess.grid.formats.pandapower.networks import networks as pandapower_networks
from dtess.hra import evaluate
from dtess.inputs.bundled import Kind, bundled, summary
from dtess.inputs.errors import advice, nearest, refusal
from dtess.inputs.schema import lookup
from dtess.inputs.text import exists
from dtess.inputs.toml import read_toml
from dtess.inputs.words import count, quoted
from dtess.outputs.files import check_writable, write_file
from dtess.study.definition import Settings, StudySource, load_study
from dtess.training.checking import concerns, may_be_played, stakes_of

_LISTED: tuple[Kind, ...] = ("grid", "study", "exercise", "operator", "hra", "equipment")
_MARKS: dict[Kind, tuple[str, ...]] = {
    "study": ("case",),
    "hra": ("method",),
    "operator": ("model", "behavior", "failure_probability", "experience"),
}


@dataclass(frozen=True)
class Item:
    kind: str
    name: str
    description: str


@dataclass(frozen=True)
class Checked:
    kind: str
    name: str
    description: str
    warnings: tuple[str, ...]


def catalog(*, networks: bool = False) -> list[Item]:
    """Everything that can be named in place of a file; pandapower's networks only on request."""
    items = [
        Item(kind, name, summary(path)) for kind in _LISTED for name, path in bundled(kind).items()
    ]
    if networks:
        items += [Item("network", name, "From pandapower.") for name in pandapower_networks()]
    return items


def check(source: StudySource, *, settings: Settings | None = None) -> Checked:
    """Read a study, grid or profile as a run would. Raises `InputError` with all its faults."""
    if (kind := _kind_of(source)) == "hra":
        result = evaluate(source)
        return Checked(kind, Path(source).stem, f"method {result.method}", result.warnings)
    if kind == "equipment":
        worked = evaluate_with(source, settings or {})
        return Checked(kind, Path(source).stem, f"model {worked.model}", worked.warnings)
    if kind == "operator":
        profile = load_profile(source)
        model = (profile.document() or {})["model"]
        return Checked("operator", profile.name, f"model {model}", profile.warnings)
    study = load_study(source, settings)
    grid, base = study.grid, study.base
    sizes = {"bus": grid.buses, "branch": grid.branches, "unit": grid.units}
    facts = [count(len(table), noun) for noun, table in sizes.items()]
    facts += [
        f"{base.load_mw.sum():,.1f} MW of load",
        f"{base.capacity_mw(grid).sum():,.1f} MW of capacity",
        count(len(study.file.events), "scripted event"),
    ]
    warnings = (
        *study.warnings,
        *(concerns(study, stakes_of(study)) if may_be_played(study) else ()),
    )
    return Checked("study", study.name, ", ".join(facts), warnings)


def _kind_of(source: StudySource) -> Kind:
    """By its bundled name, or by the keys that the file has."""
    if not isinstance(source, str | Path):
        return "study"
    if (path := Path(source)).suffix.lower() != ".toml":
        return next((kind for kind in _LISTED[1:] if str(source).lower() in bundled(kind)), "study")
    document = read_toml(path, [])
    if nearest(str(lookup(document, "model")), MODEL_NAMES):
        return "equipment"
    return next(
        (kind for kind, keys in _MARKS.items() if any(lookup(document, key) for key in keys)),
        "study",
    )


def new(path: str | Path, template: str = "study", *, case: str | Path | None = None) -> Path:
    """Write a commented file to start from, or with `template="grid"` a folder of CSV tables.

    Any other bundled name as `template` gives a copy of it. Nothing is overwritten.
    """
    path = Path(path)
    kinds: tuple[Kind, ...] = ("template", *_LISTED[1:])
    originals = {name: original for kind in kinds for name, original in bundled(kind).items()}
    if template not in (names := ["grid", *originals]):
        raise refusal("--template", f"{quoted(template)} is unknown; {advice(template, names)}")
    if case is not None and template != "study":
        raise refusal("--case", "only the template 'study' takes a case")
    if exists(path):
        raise refusal(path, "this exists already and was left as it is; choose another name")
    check_writable(path, () if template == "grid" else (".toml",))
    if template == "grid":
        path.mkdir()
        for name in FILE_NAMES:
            write_file(path / name, (bundled("grid")["rts79"] / name).read_bytes())
        return path
    text = originals[template].read_text("utf-8")
    if case is not None:
        read_grid(str(case))
        if exists(Path(case)):
            case = Path(os.path.relpath(case, path.parent)).as_posix()
            case = f"./{case}" if case in bundled("grid") else case
        text = text.replace('case = "rts79"', f"case = {json.dumps(case, ensure_ascii=False)}")
    if exists(table := originals[template].with_suffix(".csv")):
        if exists(copy := path.with_suffix(".csv")):
            raise refusal(copy, "the example's table would replace this file; choose another name")
        write_file(copy, table.read_bytes())
        text = text.replace(f'"{table.name}"', json.dumps(copy.name, ensure_ascii=False))
    write_file(path, text.encode())
    return path
