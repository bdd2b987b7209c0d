"""Finding a table in a workbook: its sheet, its header, and what merged cells stand for."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dtess.inputs.errors import advice, refusal
from dtess.inputs.tables.columns import Cells, Exact, Origin, Row
from dtess.inputs.tables.headers import HEADER_WITHIN, Vocabulary
from dtess.inputs.text import exists, read_pieces
from dtess.inputs.words import listing, named, quoted

if TYPE_CHECKING:
    from dtess.inputs.tables.xlsx import Book

_SPARE_ROWS = 1000
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def file_and_sheet(path: Path) -> tuple[Path, str | None]:
    """'data.xlsx#Relays' names one sheet."""
    found = re.fullmatch(r"(?is)(.*?\.xls[xm])#(.+)", str(path))
    return (Path(found[1]), found[2]) if found and not exists(path) else (path, None)


def is_workbook(path: Path, limit_mb: int) -> bool:
    """By its content. Raises `InputError` for the kinds of workbook that are not read."""
    start = next(read_pieces(path, limit_mb, 200))
    markup = re.match(rb"(?i)\W*<(\?xml|html|!doctype|table)", start)
    if start.startswith(_COMPOUND_FILE) or markup:
        kind = "a web page or XML" if markup else "an old workbook (.xls), or has a password"
        raise refusal(path, f"this is {kind}; save it as a plain .xlsx workbook or as CSV")
    return start.startswith(_ZIP)


def choose_sheet(book: "Book", path: Path, vocabulary: Vocabulary, warnings: list[str]) -> str:
    """The one visible sheet that has the table's header."""
    visible = [name for name, shown in book.sheets.items() if shown] or [*book.sheets]
    if len(visible) == 1:
        return visible[0]
    heads = {name: book.content(name, HEADER_WITHIN).rows for name in visible}
    required = {column for column in vocabulary.columns if column.required}
    fit = {}
    for name, rows in heads.items():
        shown = vocabulary.shown_by(rows[_header_at(rows, vocabulary)][1]) if rows else set()
        if any(column.kind != "label" for column in shown):
            fit[name] = len(shown & required)
    if not fit:
        raise vocabulary.not_found(f"{path}, {named('sheet', map(quoted, visible))}")
    first, *rivals = (name for name in fit if fit[name] == max(fit.values()))
    if rivals:
        sheets = listing(map(quoted, (first, *rivals)))
        what = f"the sheets {sheets} could each be this table; name one, as in {path.name}#{first}"
        raise refusal(path, what)
    if others := [quoted(name) for name in visible if heads[name] and name != first]:
        warnings.append(f"{path}: sheet {quoted(first)} was read, and not {listing(others)}.")
    return first


def sheet_named(book: "Book", path: Path, name: str) -> str:
    for sheet in book.sheets:
        if sheet.strip().casefold() == name.strip().casefold():
            return sheet
    raise refusal(path, f"there is no sheet {quoted(name)}; {advice(name, [*book.sheets])}")


def sheet_cells(
    book: "Book", path: Path, name: str, vocabulary: Vocabulary, most_rows: int, warnings: list[str]
) -> Cells:
    origin = Origin(f"{path}, sheet {quoted(name)}", "row")
    content = book.content(name, most_rows + _SPARE_ROWS)
    if len(rows := content.rows) == most_rows + _SPARE_ROWS:
        raise origin.too_long(most_rows)
    repeated = _unmerge(rows, content.merged)
    if not rows or not vocabulary.shown_by((header := rows[_header_at(rows, vocabulary)])[1]):
        raise vocabulary.not_found(origin)
    if hidden := [line for line in content.hidden if line > header[0]]:
        warnings.append(f"{origin}: hidden rows count like any other: {listing(hidden)}.")
    if repeated := [line for line in repeated if line > header[0]]:
        warnings.append(
            f"{origin}: a merged number counts in each of its cells, in {named('row', repeated)}."
        )
    above = [row for row in rows[:HEADER_WITHIN] if row[0] < header[0]]
    return Cells(origin, header, [row for row in rows if row[0] > header[0]], above=above)


def _header_at(rows: Sequence[Row], vocabulary: Vocabulary) -> int:
    scores = [vocabulary.score(cells) for _, cells in rows[:HEADER_WITHIN]]
    return scores.index(max(scores))


def _unmerge(rows: list[Row], merged: Sequence[tuple[int, int, int, int]]) -> list[int]:
    """Give each row its merged cells' values, and return the lines that got a number so.

    Text spreads only downward, since text across columns is a title or a note.
    """
    lines, repeated = [line for line, _ in rows], set()
    for left, top, right, bottom in merged:
        within = rows[bisect_left(lines, top) : bisect_right(lines, bottom)]
        if not within or within[0][0] != top or len(within[0][1]) < left:
            continue
        value = within[0][1][left - 1]
        number = isinstance(value, Exact) and not re.match(r"\d{4}-", value)
        width = min(right - left + 1, 100) if number else 1
        for line, cells in within:
            cells.extend([""] * (left - 1 + width - len(cells)))
            cells[left - 1 : left - 1 + width] = [value] * width
            if number and (line > top or width > 1):
                repeated.add(line)
    return sorted(repeated)
