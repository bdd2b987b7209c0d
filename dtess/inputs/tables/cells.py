"""What a single cell says: nothing, an error, yes or no, or a number in some unit."""

import math
import re
import unicodedata
from collections.abc import Mapping

from dtess.inputs.numbers import parse_number
from dtess.inputs.tables.columns import Exact, Unknown
from dtess.inputs.tables.measures import converted, fits, is_time, unit_named, unit_words
from dtess.inputs.words import quoted


def scale(*levels: str, first: int = 0) -> dict[str, int]:
    """Words for the values of a column, from the words for each level with spaces between."""
    return {word: value for value, words in enumerate(levels, first) for word in words.split()}


YES_OR_NO = scale(
    "false no n falsch nein faux non falso 否 不是 假 无 \u00d7 ✗ ✘",
    "true yes y wahr ja vrai oui verdadero sí 是 真 有 √ ✓ ✔",
)
NOT_AVAILABLE = frozenset(("#n/a", "#nv", "#n/d", "#n/b", "#nb", "#n/v", "#i/t", "#yok"))
"""A look-up that found nothing, in the languages of spreadsheets."""
_BLANKS = NOT_AVAILABLE | {
    *("", "-", "--", "/", "\u2013", "\u2014", "\u2014\u2014", "\uff0d", "无", "暂无"),
    *("na", "n/a", "n.a.", "nan", "nat", "<na>", "null", "none"),
}
_ERROR = re.compile(r"#{3,}|#[¡¿]?[^\W\d][\w/.]*[!?]|#\w/\w|#GETTING_DATA|Err:\d{3}")
_QUANTITY = re.compile(r"([-+\u2212]?[\d.,][\d.,' \u2019]*(?:[eE][-+]?\d+)?)\s*(1/\D+|[^\d.,]*)")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_ORDINARY = re.compile(r"-?[0-9]{1,15}(\.[0-9]*)?")
_LONGEST_CELL = 100


def word(cell: str) -> str:
    """As it stands in a scale: 'Extremely bad' is 'extremely-bad'."""
    return re.sub(r"[\s_-]+", "-", unicodedata.normalize("NFKC", cell[:_LONGEST_CELL]).lower())


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def is_error(cell: str) -> bool:
    """What a spreadsheet shows in place of a value."""
    if isinstance(cell, Unknown):
        return True
    return cell[:1] in "#E" and (bool(_ERROR.fullmatch(cell)) or cell.lower() in NOT_AVAILABLE)


def check_no_error(cell: str) -> None:
    if isinstance(cell, Unknown):
        raise ValueError(
            f"the formula {quoted(str(cell))} has no saved result; open the workbook in a "
            "spreadsheet, let it calculate, and save it"
        )
    if is_error(cell):
        remedy = "widen the column" if not cell.strip("#") else "mend the formula"
        raise ValueError(f"{quoted(cell)} is a spreadsheet's error; {remedy} and save again")


def parts(cell: str) -> list[tuple[str, str]]:
    """The digits and unit of '80%' or '4 min 5 s', or else the cell itself without a unit."""
    if cell[-1:].isdigit() or len(cell) > _LONGEST_CELL:
        return [(cell, "")]
    text = unicodedata.normalize("NFKC", cell)
    found = [(part[1].strip(), unit_named(part[2]) or "") for part in _QUANTITY.finditer(text)]
    whole = not _QUANTITY.sub("", text) and all(unit for _, unit in found)
    if found and whole and (len(found) == 1 or all(is_time(unit) for _, unit in found)):
        return found
    return [(cell, "")]


def quantity(cell: str, mark: str | None, stated: str, wanted: str) -> float:
    """The number in the `wanted` unit. It is in the `stated` one unless the cell has its own."""
    if mark == "." and stated == wanted and _ORDINARY.fullmatch(cell):
        return float(cell)
    if isinstance(cell, Exact):
        mark = "."
        if re.match(r"\d{4}-", cell):
            raise ValueError(
                f"this cell holds the date {cell[:10]}, which a spreadsheet may have made of a "
                "number; format the column as numbers and type it again"
            )
    if (":" in cell or "\uff1a" in cell) and is_time(stated):
        return converted(_clock_s(cell, stated), "s", wanted)
    total = 0.0
    for digits, unit in parts(cell):
        if unit and not fits(unit, wanted):
            what = f"{quoted(cell)} is in {unit}, and this column takes {unit_words(wanted)}"
            raise ValueError(f"{what}; convert it")
        number = parse_number(digits, mark)
        total += converted(number, unit or stated, wanted) if wanted else number
    if not math.isfinite(total):
        raise ValueError(f"{quoted(cell)} is too large")
    return total


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def _clock_s(cell: str, stated: str) -> float:
    """'0:04:05'. '4:05' is minutes and seconds in a column of either, else hours and minutes."""
    if not (clock := _CLOCK.fullmatch(unicodedata.normalize("NFKC", cell[:_LONGEST_CELL]))):
        raise ValueError(f"{quoted(cell)} is not a length of time; write a number, or 0:04:05")
    seconds = int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    brief = stated in ("ms", "s", "min")
    if not clock[1]:
        return seconds if brief else seconds * 60
    # A spreadsheet makes 4:05:00 of a typed 4:05.
    if brief and (seconds >= 6 * 3600 or (seconds >= 3600 and not seconds % 60)):
        raise ValueError(
            f"{quoted(cell)} could be a time of day, or minutes that were taken for hours; "
            "write the seconds, or 0:04:05 for 4 min 5 s"
        )
    return seconds


def yes_or_no(cell: str) -> bool | None:
    """Of '1', '0.00', 'yes' or '否'. None for anything else."""
    if (said := word(cell)) in YES_OR_NO:
        return bool(YES_OR_NO[said])
    found = re.fullmatch(r"\+?0*([01])([.,]0*)?(e\+?0+)?", said)
    return found[1] == "1" if found else None


def contradicts(remark: str, words: Mapping[str, int], inverted: bool) -> bool:
    """Whether a heading's remark, as in 'Failed (0 = yes)', gives 1 and 0 the other meanings."""
    meanings = {said: value ^ inverted for said, value in words.items()} | YES_OR_NO
    text = re.sub("表示|代表|[为=:-]", " ", remark)
    pairs = re.findall(r"([01])\s*([^\W\d]+)", text)
    if not re.match(r"\s*[01]", text):
        pairs = [(digit, said) for said, digit in re.findall(r"([^\W\d]+)\s*([01])", text)]
    return any(meanings.get(said, int(digit)) != int(digit) for digit, said in pairs)
