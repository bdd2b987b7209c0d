"""A grid as one workbook, with a sheet for each of the tables of a CSV folder."""

from functools import partial
from pathlib import Path

from dtess.grid.formats.ac_checks import Element
from dtess.grid.formats.csv_folder import REQUIRED, grid_from
from dtess.grid.formats.table_columns import AC_TABLES, element_titled
from dtess.grid.model import Grid
from dtess.inputs.errors import InputError, Problem, raise_if_any, refusal
from dtess.inputs.tables.reader import LIMIT_MB, read_book_sheet
from dtess.inputs.tables.workbooks import is_workbook
from dtess.inputs.words import listing, plural, quoted

_PANDAPOWER_SHEETS = {"parameters", "dtypes", "line_std_types", "ext_grid"}


def is_grid_workbook(path: Path) -> bool:
    """False only for pandapower's kind. Of any other file, `read_workbook` says what it lacks."""
    from dtess.inputs.tables.xlsx import opened

    try:
        with opened(path, LIMIT_MB) as book:
            return not ("bus" in book.sheets and len(_PANDAPOWER_SHEETS & book.sheets.keys()) > 1)
    except InputError:
        return True


def read_workbook(path: Path) -> Grid:
    from dtess.inputs.tables.xlsx import opened

    if not is_workbook(path, LIMIT_MB):
        raise refusal(path, "this is no workbook; save it as .xlsx from a spreadsheet")
    with opened(path, LIMIT_MB) as book:
        ac_faults: list[Problem] = []
        names = _sheet_names(path, book.sheets, ac_faults)
        others = [
            quoted(it) for it, shown in book.sheets.items() if shown and it not in names.values()
        ]
        warnings = [f"{path}: these sheets are not used: {listing(others)}."] if others else []
        warnings += [
            f"{path}: the hidden sheet {quoted(name)} was read."
            for name in names.values()
            if not book.sheets[name]
        ]
        readers = {it: partial(read_book_sheet, book, path, name) for it, name in names.items()}
        return grid_from(readers, path, path.stem, "Excel workbook", warnings, ac_faults)


def _sheet_names(
    path: Path, sheets: dict[str, bool], ac_faults: list[Problem]
) -> dict[Element, str]:
    """A visible sheet goes before a hidden one for the same table."""
    names, problems = {}, list[Problem]()
    for element in (*REQUIRED, "link", *AC_TABLES):
        own = [name for name in sheets if element_titled(name) == element]
        own = [name for name in own if sheets[name]] or own
        if len(own) > 1:
            what = f"the sheets {listing(map(quoted, own))} could each hold the {plural(element)}"
            faults = ac_faults if element in AC_TABLES else problems
            faults.append(Problem(str(path), f"{what}; keep one"))
        elif own:
            names[element] = own[0]
    if not problems and (missing := [plural(it) for it in REQUIRED if it not in names]):
        raise refusal(
            path,
            f"a grid's workbook needs the sheets buses, branches and units; this one lacks "
            f"{listing(missing)}, and has {listing(map(quoted, sheets))}",
        )
    raise_if_any(problems)
    return names
