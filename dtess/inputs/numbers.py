"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from dtess.inputs.words import quoted

_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u2019]\d{3})+([.,]\d*)?")
_SPACED_DECIMALS = re.compile(r"[+-]?\d+[.,](\d{3} )+\d{1,3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})+")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NUMERIC = re.compile(r"[+-]?[\d.,' \u2019]+([eE][+-]?\d+)?")
_OTHER_MARK = {".": ",", ",": "."}


def _western(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("\u2212", "-")


def either_way(cell: str) -> bool:
    """Whether the mark could be a decimal one or set off thousands, as in '1,234'."""
    return bool(_EITHER_WAY.fullmatch(_western(cell)))


def marks_shown(cells: Iterable[str], most: float | None = None) -> set[str]:
    """The decimal marks that are beyond doubt: '0,5' and '1.234.567' show a comma.

    '1,234' shows nothing, unless 1234 is above the `most` that the cells can hold.
    """
    shown: set[str] = set()
    for cell in map(_western, cells):
        if "." in shown and "," not in cell and cell.count(".") < 2:
            continue
        if (at := max(cell.rfind("."), cell.rfind(","))) < 0 or not _NUMERIC.fullmatch(cell):
            continue
        if _EITHER_WAY.fullmatch(cell):
            if most is not None and abs(int(cell.replace(cell[at], ""))) > most:
                shown.add(cell[at])
        elif cell.count(cell[at]) == 1:
            shown.add(cell[at])
        elif _GROUPED.fullmatch(cell):
            shown.add(_OTHER_MARK[cell[at]])
    return shown


def usual_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that goes with the delimiter, unless a cell has the other."""
    usual = "," if delimiter == ";" else "."
    return None if any(_OTHER_MARK[usual] in _western(cell) for cell in cells) else usual


def _signs_of_thousands(cells: Sequence[str]) -> tuple[int, list[bool]]:
    """The digits of the largest number without a mark, and which of the others end in 0."""
    digits = max((len(it) for cell in cells if (it := cell.lstrip("+-0")).isdigit()), default=0)
    return digits, [_western(cell).endswith("0") for cell in cells if either_way(cell)]


def may_be_thousands(cells: Sequence[str], delimiter: str) -> bool:
    """Whether a column with the usual decimal mark, which no cell shows, is like '940', '1.200'.

    Decimals would hardly stand beside hundreds, or all end in 0. Between commas a point is
    nearly always a decimal one, so both signs are needed there.
    """
    digits, rounded = _signs_of_thousands(cells)
    if delimiter == ",":
        return digits == 3 and any(rounded)
    return digits == 3 or (digits < 3 and (any if digits else all)(rounded))


def are_thousands(cells: Sequence[str], delimiter: str) -> bool:
    """Likewise for a column with only the unusual mark, where these signs settle it."""
    digits, rounded = _signs_of_thousands(cells)
    usual = "," if delimiter == ";" else "."
    if any(usual in _western(cell) for cell in cells):
        return False
    return digits == 3 and (delimiter in (",", ";") or any(rounded))


def parse_number(cell: str, mark: str | None) -> float:
    """The finite number in a cell. Raises ValueError with the cause."""
    text = cell
    if not _PLAIN.fullmatch(text) or not text.isascii():
        text = _western(text)
        if _SPACED.fullmatch(text) or _SPACED_DECIMALS.fullmatch(text):
            text = re.sub("[ '\u2019]", "", text)
    if mark is None:
        if either_way(cell):
            raise ValueError(
                f"{quoted(cell)} could be a decimal or thousands, and the file does not show "
                "which; use one decimal mark throughout and no thousands separators"
            )
        mark = "," if text.rfind(",") > text.rfind(".") else "."
    group = "," if mark == "." else "."
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{mark}]\d*)?", text):
        text = text.replace(group, "")
    if group in text or not _PLAIN.fullmatch(text := text.replace(mark, ".")):
        raise ValueError(f"{quoted(cell)} is not a number; write one such as 12{mark}5")
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{quoted(cell)} is too large")
    return number
