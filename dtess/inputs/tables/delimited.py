"""The cells of a CSV file, whatever separates them."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.inputs.tables.columns import Cells, Origin, Row
from dtess.inputs.tables.headers import HEADER_WITHIN, Vocabulary
from dtess.inputs.text import decoded, read_pieces

_DELIMITERS = ",;\t|\uff0c\uff1b"
_NO_DELIMITER = "\x1f"
_FILLED_LINE = re.compile(rb'[^\s,;|"\0][^\r\n]*')
_SPARE_ROWS = 1000
"""Beyond a table's limit, for its comments and sums."""


def read_delimited(
    path: Path, vocabulary: Vocabulary, limit_mb: int, most_rows: int, warnings: list[str]
) -> Cells:
    origin = Origin(str(path))
    text = decoded(path, _content(path, limit_mb, most_rows), warnings)
    delimiter, first_line = _find_header(text, vocabulary, origin)
    rows = list(islice(_rows(text, delimiter, first_line, origin), most_rows + _SPARE_ROWS))
    if len(rows) == most_rows + _SPARE_ROWS:
        raise origin.too_long(most_rows)
    if not rows:
        raise vocabulary.not_found(origin)
    lines = enumerate(text.split("\n", first_line)[: first_line - 1], start=1)
    above = [
        (at, it[:10_000].replace('"', "").split(delimiter or _NO_DELIMITER)) for at, it in lines
    ]
    return Cells(origin, rows[0], rows[1:], delimiter, above)


def _content(path: Path, limit_mb: int, most_rows: int) -> bytes:
    """Stops as soon as there are far more lines than the table may have rows."""
    pieces, lines = [], 0
    for piece in read_pieces(path, limit_mb):
        pieces.append(piece)
        lines += _FILLED_LINE.subn(b"", piece)[1]
        if lines > 2 * most_rows + _SPARE_ROWS:
            raise Origin(str(path)).too_long(most_rows)
    return b"".join(pieces)


def _find_header(text: str, vocabulary: Vocabulary, origin: Origin) -> tuple[str, int]:
    """The delimiter and the line that together show most of the known columns."""
    lines = (
        (number, line[:10_000])
        for number, line in enumerate(text.split("\n", 1000)[:1000], start=1)
        if line.strip(_DELIMITERS + ' "')
    )
    candidates = [
        (vocabulary.score(cells), line[0] != "#", -number, len(cells), delimiter)
        for number, whole in islice(lines, HEADER_WITHIN)
        for line in [_with_wrapped_cells(whole, number, text)]
        for delimiter in _DELIMITERS + _NO_DELIMITER * ("(" in line)
        if delimiter in line + "," + _NO_DELIMITER
        for cells in [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    ]
    best = max(candidates, key=lambda found: found[:-1], default=None)
    if best is None or not best[0][0]:
        raise vocabulary.not_found(origin)
    *_, back, width, delimiter = best
    return delimiter if width > 1 else "", -back


def _with_wrapped_cells(line: str, number: int, text: str) -> str:
    """A heading may hold a line break, as between its name and its unit."""
    if not line.count('"') % 2:
        return line
    joined = line
    for more in text.split("\n", number + HEADER_WITHIN)[number:-1]:
        joined += " " + more[:1000]
        if not joined.count('"') % 2:
            return joined
    return line


def _rows(text: str, delimiter: str, first_line: int, origin: Origin) -> Iterator[Row]:
    """Rows with content. In a single column a comma is part of the number."""
    lines = islice(io.StringIO(text), first_line - 1, None)
    reader = csv.reader(lines, delimiter=delimiter or _NO_DELIMITER, skipinitialspace=True)
    line = first_line
    try:
        for row in reader:
            cells = [cell.strip().strip("\u200b\ufeff") for cell in row]
            if not delimiter:
                cells = [cell.rstrip(_DELIMITERS + " ") for cell in cells]
            if first_line + reader.line_num > line + 1 and _swallows_rows(cells, delimiter):
                raise csv.Error("a quote is opened and not closed")
            if any(cells):
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise refusal(origin.at(line), f"this is not valid CSV: {error}") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds what look like the rows below it."""
    return sum(cell.count("\n") for cell in cells) > HEADER_WITHIN or any(
        "\n" in cell and cell.count(delimiter or _NO_DELIMITER) > 1 for cell in cells
    )
