"""`check`: whether a file is sound."""

from dataclasses import dataclass
from pathlib import Path

from dtess import hra
from dtess.dispatcher.profiles import profile_from
from dtess.equipment import fit_lifetimes
from dtess.equipment.models import evaluate_with
from dtess.files.grid_facts import grid_facts
from dtess.files.kinds import FileKind, kind_of, use_of, what_it_is
from dtess.inputs.bundled import find_file
from dtess.inputs.errors import refusal
from dtess.inputs.schema import lookup
from dtess.inputs.tables import names_a_table
from dtess.inputs.tables.reader import LIMIT_MB
from dtess.inputs.tables.workbooks import file_and_sheet, is_workbook
from dtess.inputs.toml import overridden, read_toml
from dtess.inputs.words import count
from dtess.records.store import list_entries
from dtess.study.definition import Settings, StudySource, load_study
from dtess.sweeps.rankings.trials import check_remedies
from dtess.training.checking import concerns_of, may_be_played

_UNKNOWN_TABLE = (
    "its header fits no table that DTESS reads. Lifetimes have the columns time and failed, "
    "inspections also unit and state, response times time_s, a load profile load_mw, a record of "
    "outages date, and a list of outages branch. A grid has the tables buses, branches and units"
)
_PROFILE_KEYS = ("model", "behavior", "failure_probability", "experience")


@dataclass(frozen=True)
class Checked:
    kind: str
    name: str
    description: str
    warnings: tuple[str, ...]
    complete: bool = True
    """False for a table whose rows mean something only with a study or a model."""
    read_as: str = ""
    """The format of a study's grid. The fields below are about that grid too."""
    read: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()


def check(source: StudySource, *, settings: Settings | None = None) -> Checked:
    """Read a file as its command would. Raises `InputError` with all its faults."""
    kind = (kind_of(source) or _guess(Path(source))) if isinstance(source, str | Path) else "grid"
    if kind in ("study", "grid"):
        return _check_study(source, settings)
    name = Path(source).stem
    if kind == "hra":
        result = hra_with(source, settings or {})
        return Checked(kind, name, f"method {result.method}", result.warnings)
    if kind == "equipment":
        worked = evaluate_with(source, settings or {})
        return Checked(kind, name, f"model {worked.model}", worked.warnings)
    if kind == "operator":
        path, warnings = find_file("operator", source), list[str]()
        document = overridden(read_toml(path, warnings), settings or {})
        model = (profile_from(document, path.stem, str(path)).document() or {})["model"]
        return Checked(kind, path.stem, f"model {model}", tuple(warnings))
    if settings:
        raise refusal("--set", f"{source} has no keys to set")
    return _check_data(kind, Path(source))


def hra_with(source: str | Path, settings: Settings) -> hra.HraResult:
    if "source" in settings:
        raise refusal("--set", "no method has the key 'source'")
    return hra.evaluate(source, **settings)


def _guess(path: Path) -> FileKind:
    """For a file that lacks the marks of any kind: as what its faults are best reported."""
    if names_a_table(path):
        file = file_and_sheet(path)[0]
        # `is_workbook` refuses what cannot be read at all.
        if not is_workbook(file, LIMIT_MB) and file.suffix.lower().startswith(".xls"):
            what = "this is no workbook, despite its name; save it from a spreadsheet as .xlsx"
            raise refusal(file, what)
        raise refusal(path, _UNKNOWN_TABLE)
    document = read_toml(path, []) if path.suffix.lower() == ".toml" else {}
    return "operator" if any(lookup(document, key) for key in _PROFILE_KEYS) else "study"


def _check_study(source: StudySource, settings: Settings | None) -> Checked:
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
        *check_remedies(study),
        *(concerns_of(study) if may_be_played(study) else ()),
    )
    return Checked(
        "study",
        study.name,
        ", ".join(facts),
        warnings,
        read_as=grid.read_as,
        read=grid_facts(grid),
        left_out=grid.left_out,
        assumed=grid.assumed,
    )


def _check_data(kind: FileKind, path: Path) -> Checked:
    use = use_of(kind, path)
    if kind == "lifetimes":
        fit = fit_lifetimes(path)
        facts = (
            f"the lifetimes of {count(fit.units, 'unit')}, of which {len(fit.failures):,} failed"
        )
        return Checked(kind, path.stem, f"{facts}; {use}", fit.warnings)
    if kind == "store":
        records = count(len(list_entries(path)), "record")
        return Checked(kind, path.stem, f"a store with {records}; {use}", ())
    return Checked(kind, path.stem, f"{what_it_is(kind)}; {use}", (), complete=False)
