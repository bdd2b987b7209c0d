"""A grid as a folder of three CSV tables."""

from pathlib import Path

from dtess.grid.formats.checks import Element, finished
from dtess.grid.model import Branches, Buses, Grid, Table, Units
from dtess.inputs.errors import InputError, Problem, raise_if_any, refusal
from dtess.inputs.tables import Column, Sheet, read_sheet

BASE_MVA = 100.0

_TABLES: dict[Element, tuple[str, type[Table], tuple[str, ...]]] = {
    "bus": ("buses.csv", Buses, ("bus", "load_mw")),
    "branch": ("branches.csv", Branches, ("from_bus", "to_bus", "x_pu")),
    "unit": ("units.csv", Units, ("bus", "output_mw", "max_mw")),
}
FILE_NAMES = tuple(name for name, _, _ in _TABLES.values())


def read_csv_folder(folder: Path) -> Grid:
    try:
        files = {path.name.lower(): path for path in folder.iterdir()}
    except OSError as error:
        raise refusal(folder, f"cannot read the folder: {error.strerror}") from None
    warnings: list[str] = []
    problems: list[Problem] = []
    sheets: dict[Element, Sheet] = {}
    paths = {element: files.get(name, folder / name) for element, (name, *_) in _TABLES.items()}
    for element, path in paths.items():
        try:
            sheets[element] = read_sheet(path, _columns(element), warnings)
        except InputError as error:
            problems.extend(error.problems)
    raise_if_any(problems)
    for element in ("branch", "unit"):
        warnings.extend(_labels_to_names(element, sheets[element], paths[element]))
    grid = Grid(
        name=folder.resolve().name,
        base_mva=BASE_MVA,
        buses=Buses.of(**sheets["bus"].columns),
        branches=Branches.of(**sheets["branch"].columns),
        units=Units.of(**sheets["unit"].columns),
        warnings=tuple(warnings),
    )
    return finished(
        grid,
        str(folder),
        lambda element, row: f"{paths[element]}, line {sheets[element].lines[row]}",
    )


def _columns(element: Element) -> list[Column]:
    _, table, required = _TABLES[element]
    columns = [] if element == "bus" else [Column(element, "text")]
    for name, default in table.defaults().items():
        if isinstance(default, str):
            columns.append(Column(name, "text"))
        elif isinstance(default, bool):
            columns.append(Column(name, "flag"))
        else:
            kind = "whole" if isinstance(default, int) else "number"
            columns.append(Column(name, kind, name in required))  # type: ignore[arg-type]
    return columns


def _labels_to_names(element: Element, sheet: Sheet, path: Path) -> list[str]:
    """Rows are numbered by position. Labels that say otherwise are kept as names."""
    labels = sheet.columns.pop(element, [])
    if all(
        label is None or label.replace(",", ".").partition(".")[0].lstrip("0") == str(row)
        for row, label in enumerate(labels, start=1)
    ):
        return []
    sheet.columns.setdefault("name", labels)
    return [
        f"{path.name}: the '{element}' column is not 1, 2, 3, ... Studies and results number "
        "the rows from 1 in the file's order."
    ]
