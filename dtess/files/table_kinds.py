"""Telling a table's kind from its header, with the columns that each kind's reader knows."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Literal

from dtess.equipment import lifetime_fit
from dtess.equipment.forced_outage import outage_record
from dtess.equipment.terminal_box import proportional_hazard
from dtess.grid.formats.csv_folder import REQUIRED
from dtess.grid.formats.folders import stands_for_its_folder
from dtess.grid.formats.table_columns import columns_of, element_titled
from dtess.grid.formats.workbook import is_grid_workbook
from dtess.hra import response_times
from dtess.inputs.errors import nearest
from dtess.inputs.tables import Column
from dtess.inputs.tables.delimited import read_delimited
from dtess.inputs.tables.headers import HEADER_WITHIN, Vocabulary
from dtess.inputs.tables.reader import LIMIT_MB, MOST_ROWS
from dtess.inputs.tables.workbooks import file_and_sheet, is_workbook, sheet_named
from dtess.sweeps import contingency_lists, load_profiles

TableKind = Literal[
    "grid table", "inspections", "lifetimes", "responses", "loads", "outage record", "outages"
]

_KINDS: Sequence[tuple[TableKind, Sequence[Column]]] = (
    ("lifetimes", lifetime_fit.COLUMNS),
    ("inspections", proportional_hazard.COLUMNS),
    ("responses", response_times.COLUMNS),
    *(("grid table", columns_of(element)) for element in REQUIRED),
    ("loads", (*load_profiles.LOADS, *load_profiles.LABELS)),
    ("outage record", outage_record.COLUMNS),
    ("outages", contingency_lists.COLUMNS),
)
"""Of two that fit equally well, the earlier counts."""
_NEED_NOT_TELL = ("name", "outages_per_year")


def table_kind(path: Path, expected: Collection[str]) -> TableKind | Literal["grid"] | None:
    """Raises `InputError` if the file is no table at all."""
    path, sheet = file_and_sheet(path)
    if is_workbook(path, LIMIT_MB):
        from dtess.inputs.tables.xlsx import opened

        with opened(path, LIMIT_MB) as book:
            titled = set(map(element_titled, book.sheets)) - {None}
            if not sheet and (len(titled) > 1 or not is_grid_workbook(path)):
                return "grid"
            names = [sheet_named(book, path, sheet)] if sheet else book.sheets
            rows = [row for name in names for _, row in book.content(name, HEADER_WITHIN).rows]
    elif stands_for_its_folder(path) and sum(map(stands_for_its_folder, path.parent.iterdir())) > 1:
        return "grid"
    else:
        known = Vocabulary([column for _, columns in _KINDS for column in columns])
        rows = [read_delimited(path, known, LIMIT_MB, MOST_ROWS, []).header[1]]
    best = max(_fits(rows), key=lambda fit: (fit[0] in expected, fit[1]), default=None)
    return best[0] if best else None


def _fits(rows: Sequence[Sequence[str]]) -> Iterator[tuple[TableKind, int]]:
    """Each kind whose header one of the rows could be, with the number of its columns there."""
    for kind, columns in _KINDS:
        vocabulary = Vocabulary(columns)
        for row in rows:
            shown = vocabulary.shown_by(row)
            if any(it.kind != "label" and it.name not in _NEED_NOT_TELL for it in shown):
                missing = [it.name for it in columns if it.required and it not in shown]
                # A misspelled heading is for the kind's own reader to report.
                if all(nearest(name, row, cutoff=0.8) for name in missing):
                    yield kind, len(shown) + len(missing)
