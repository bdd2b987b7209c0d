"""The fixed columns of a UCTE file, which the library cuts out whatever stands beside them."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import accumulate

from dtess.grid.formats.draft import Draft
from dtess.grid.formats.powerio_rows import finite
from dtess.grid.formats.repeats import Repeats
from dtess.inputs.errors import raise_if_any
from dtess.inputs.words import quoted

_NUMBERS = {
    "N": {
        **{"status": (23, 23), "node type": (25, 25), "voltage": (27, 32)},
        **{"active load": (34, 40), "reactive load": (42, 48)},
        **{"active generation": (50, 56), "reactive generation": (58, 64)},
        **{"minimum generation": (66, 72), "maximum generation": (74, 80)},
        **{"minimum Mvar": (82, 88), "maximum Mvar": (90, 96)},
    },
    "L": {
        **{"status": (21, 21), "resistance": (23, 28), "reactance": (30, 35)},
        **{"susceptance": (37, 44), "current limit": (46, 51)},
    },
    "T": {
        **{"status": (21, 21), "first voltage": (23, 27), "second voltage": (29, 33)},
        **{"rated power": (35, 39), "resistance": (41, 46), "reactance": (48, 53)},
        **{"susceptance": (55, 62), "conductance": (64, 69), "current limit": (71, 76)},
    },
    "R": {
        **{"ratio step": (21, 25), "number of ratio taps": (27, 28), "ratio tap": (30, 32)},
        **{"target voltage": (34, 38), "angle step": (40, 44), "angle": (46, 50)},
        **{"number of angle taps": (52, 53), "angle tap": (55, 57), "target flow": (59, 63)},
    },
}
"""By block, the first and last column of each number, counted from 1."""
_NOUNS = {"N": "node", "L": "line", "T": "transformer", "R": "regulation"}
_NAME_AT, _NAME_WIDTH = 9, 12
_WIDTHS: tuple[Callable[[str], int], ...] = (
    len,
    lambda letter: 1 + (unicodedata.east_asian_width(letter) in "WF"),
    lambda letter: len(letter.encode()),
)
"""A name is padded by its letters, by their width on a screen or in GBK, or by bytes of UTF-8."""


def checked_ucte(draft: Draft, text: str) -> str:
    """The text for the library. Raises `InputError` for each line that is out of its columns."""
    lines, block, repeats = text.split("\n"), "", Repeats()
    for number, line in enumerate(lines, start=1):
        if line.startswith("##"):
            block = "" if line.startswith("##TT") else line[2:3].replace("Z", "N")
        elif block in _NUMBERS and line.strip():
            if block == "N" and not line.isascii():
                lines[number - 1] = line = _with_padded_name(line)
            if fault := next(_faults(line, block), None):
                draft.refuse(f"line {number}", fault)
            name = line[: 8 if block == "N" else 19]
            repeats.note((block, name), f"{_NOUNS[block]} {name.strip()}", number)
            if block in "LT" and _limit_is_name(line, *_NUMBERS[block]["current limit"]):
                draft.warnings.append(
                    f"Line {number} has no current limit, and a number in the columns of its name. "
                    "If that is the limit, move it to the left."
                )
    raise_if_any(draft.problems)
    draft.warnings += repeats.warnings("Only the later one counts")
    return "\n".join(lines)


def _with_padded_name(line: str) -> str:
    for width in _WIDTHS:
        ends = list(accumulate(map(width, line[_NAME_AT : _NAME_AT + _NAME_WIDTH])))
        if _NAME_WIDTH in ends:
            end = _NAME_AT + ends.index(_NAME_WIDTH) + 1
            if re.match(r" [01] [0-3]( |$)", line[end:]):
                line = line[:end].ljust(_NAME_AT + _NAME_WIDTH) + line[end:]
                break
    # Java counts these as two letters.
    return re.sub("[\U00010000-\U0010ffff]", "?", line)


def _faults(line: str, block: str) -> Iterator[str]:
    for name, (first, last) in _NUMBERS[block].items():
        cell = line[first - 1 : last].strip()
        place = f"column {first}" if first == last else f"columns {first} to {last}"
        if re.search(r"[\d.+-]", line[first - 2 : first - 1] + line[last : last + 1]):
            before, after = line[: first - 1].rpartition(" ")[2], line[last:].partition(" ")[0]
            found = quoted(f"{before}{line[first - 1 : last]}{after}".strip())
            yield f"{found} runs past the {name}, which has {place}; add or remove spaces before it"
        elif cell and finite(cell) is None:
            wanted = "a digit" if first == last else "one number, and decimals with a point"
            yield f"the {name} in {place} is {quoted(cell)}; write {wanted}"
        elif not cell and first == last and len(line.rstrip()) > last and block + name != "Nstatus":
            yield f"the {name} is missing from {place}; add or remove spaces before it"


def _limit_is_name(line: str, first: int, last: int) -> bool:
    return not line[first - 1 : last].strip() and line[last:].strip().isdecimal()
