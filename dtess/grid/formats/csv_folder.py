"""A grid as a folder of three tables or more."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from dtess.grid.formats.ac_checks import Element
from dtess.grid.formats.checks import MOST_BUSES, finished
from dtess.grid.formats.table_columns import AC_COLUMNS, AC_TABLES, columns_of, element_titled
from dtess.grid.model import Branches, Buses, Compensators, Grid, Links, Shunts, Units
from dtess.inputs.errors import InputError, Problem, raise_if_any, refusal
from dtess.inputs.tables import TABLE_SUFFIXES, Column, Sheet, names_a_table, read_sheet
from dtess.inputs.words import listing, plural, quoted

BASE_MVA = 100.0
_MOST_IN_AN_ELEMENT = 12
REQUIRED: tuple[Element, ...] = ("bus", "branch", "unit")
FILE_NAMES = tuple(f"{plural(element)}.csv" for element in REQUIRED)

ReadTable = Callable[[list[Column], list[str]], Sheet]
"""Reads one table with these columns, and adds to these warnings."""


def is_grid_table(path: Path) -> bool:
    """Whether a file is named like one of a folder's tables, in any language and kind of file."""
    return names_a_table(path) and element_titled(path.stem) is not None


def read_csv_folder(folder: Path) -> Grid:
    try:
        tables = sorted(
            it for it in folder.iterdir() if names_a_table(it) and it.name[0] not in ".~"
        )
    except OSError as error:
        raise refusal(folder, f"cannot read the folder: {error.strerror}") from None
    paths = {element: folder / name for element, name in zip(REQUIRED, FILE_NAMES, strict=True)}
    files, warnings = [it for it in tables if is_grid_table(it)], []
    if others := [it.name for it in tables if it not in files]:
        warnings.append(
            f"{folder}: these files are not read as part of the grid: {listing(others)}."
        )
    ac_faults: list[Problem] = []
    for element in (*REQUIRED, "link", *AC_TABLES):
        if own := [path for path in files if element_titled(path.stem) == element]:
            try:
                paths[element] = choose_file(folder, plural(element), own, warnings)
            except InputError as error:
                if element not in AC_TABLES:
                    raise
                ac_faults += error.problems
    readers = {
        element: partial(read_sheet, path, most_rows=MOST_BUSES * (1 if element == "bus" else 2))
        for element, path in paths.items()
    }
    return grid_from(readers, folder, folder.resolve().name, "CSV tables", warnings, ac_faults)


def choose_file(folder: Path, title: str, paths: list[Path], warnings: list[str]) -> Path:
    """The usual name goes first, so that a workbook may lie beside the CSV file made from it."""
    usual = [path for path in paths if path.name.lower() == f"{title}.csv"]
    first, *rivals = usual or [it for it in paths if it.suffix.lower() in TABLE_SUFFIXES] or paths
    if rivals:
        both = f"{first.name} and {rivals[0].name}"
        raise refusal(folder, f"{both} could each be the table of {title}; keep one")
    warnings += [
        f"{folder}: {first.name} was read, and not {it.name}." for it in paths if it != first
    ]
    return first


def grid_from(
    readers: Mapping[Element, ReadTable],
    source: Path,
    name: str,
    read_as: str,
    warnings: list[str],
    ac_faults: list[Problem],
) -> Grid:
    """Raises `InputError` with the faults of all tables."""
    problems: list[Problem] = []
    sheets: dict[Element, Sheet] = {}
    ac_warnings: list[str] = []
    for element, read in readers.items():
        try:
            if element in AC_TABLES:
                sheets[element] = read(columns_of(element), ac_warnings)
            else:
                sheets[element] = _read_for_dc(read, columns_of(element), warnings, ac_faults)
        except InputError as error:
            (ac_faults if element in AC_TABLES else problems).extend(error.problems)
    if "branch" in sheets:
        problems.extend(_missing_ratings(sheets["branch"]))
    raise_if_any(problems)
    for element in (it for it in sheets if it not in ("bus", *AC_TABLES)):
        warnings.extend(_labels_to_names(element, sheets[element]))
    branches = sheets["branch"].columns
    if "element" in branches:
        branches["element"] = [None if it in ("0", "0.0") else it for it in branches["element"]]
    optional = {element: sheet.columns for element, sheet in sheets.items()}
    grid = Grid(
        name=name,
        base_mva=BASE_MVA,
        buses=Buses.of(**sheets["bus"].columns),
        branches=Branches.of(**branches),
        units=Units.of(**sheets["unit"].columns),
        links=Links.of(**optional.get("link", {"name": []})),
        banks=Shunts.of(**optional.get("shunt", {"name": []})),
        compensators=Compensators.of(**optional.get("compensator", {"name": []})),
        ac_warnings=tuple(ac_warnings),
        ac_faults=tuple(ac_faults),
        warnings=tuple(warnings),
        read_as=read_as,
    )
    grid = grid.warned(*_element_warnings(grid, sheets["branch"]))
    return finished(grid, str(source), lambda element, row: sheets[element].place(row))


def _read_for_dc(
    read: ReadTable, columns: list[Column], warnings: list[str], ac_faults: list[Problem]
) -> Sheet:
    """With all columns, or else without those whose faults concern only an AC study."""
    remarks: list[str] = []
    try:
        sheet = read(columns, remarks)
    except InputError as error:
        sheet = read([it for it in columns if it.name not in AC_COLUMNS], remarks := [])
        ac_faults += error.problems
    warnings += remarks
    return sheet


def _element_warnings(grid: Grid, sheet: Sheet) -> Iterator[str]:
    """A column of this name may as well say 'line' or 'transformer'."""
    groups = {grid.branches.element[its[0] - 1]: its for its in grid.elements.values()}
    for name, branches in groups.items():
        if len(branches) > _MOST_IN_AN_ELEMENT:
            raise refusal(
                sheet.place(branches[0] - 1, "element"),
                f"{len(branches)} branches would trip together as {quoted(name)}, and the limit "
                f"is {_MOST_IN_AN_ELEMENT}; if the column gives their kind, head it #element",
            )
    if groups:
        found = (f"{'+'.join(map(str, its))} ({name})" for name, its in groups.items())
        yield f"By the column 'element', these branches trip together: {listing(found, 6)}."


def _missing_ratings(sheet: Sheet) -> Iterator[Problem]:
    """A blank means no limit, which a branch with emergency ratings cannot mean."""
    blank = [None] * len(sheet.lines)
    ratings = (sheet.columns.get(name, blank) for name in ("continuous_mw", "lte_mw", "ste_mw"))
    for row, (continuous_mw, lte_mw, ste_mw) in enumerate(zip(*ratings, strict=True)):
        if continuous_mw is None and (lte_mw or ste_mw):
            ends = "-".join(str(sheet.columns[end][row]) for end in ("from_bus", "to_bus"))
            yield Problem(
                sheet.place(row, "continuous_mw"),
                f"branch {row + 1} ({ends}) has an emergency rating of {lte_mw or ste_mw:g} MW "
                "and no continuous one; give it, or write 0 for no limit",
            )


def _labels_to_names(element: Element, sheet: Sheet) -> list[str]:
    """Rows are numbered by position. Labels that say otherwise are kept as names."""
    labels = sheet.columns.pop(element, [])
    if all(_is_number(label, row) for row, label in enumerate(labels, start=1) if label):
        return []
    sheet.columns.setdefault("name", labels)
    return [
        f"{sheet.origin}: the '{element}' column is not 1, 2, 3, ... Studies and results number "
        "the rows from 1 in the file's order."
    ]


def _is_number(label: str, number: int) -> bool:
    try:
        return float(label.replace(",", ".")) == number
    except ValueError:
        return False
