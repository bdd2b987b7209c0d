"""Who sits where, from a list that was typed or pasted from a spreadsheet."""

import csv
import re
from dataclasses import dataclass
from unicodedata import normalize

from dtess.inputs.errors import refusal
from dtess.inputs.words import count, listing, printable, quoted
from dtess.records.names import folded

_ROLES = ("decision maker", "action taker", "supervisor")
_OF_NAMES = re.compile(
    r"((first|middle|last|full|given|family|sur|fore|vor|nach|employee|trainee|student) ?)?names?"
    r"|(trainee|student|participant)s?|person|姓名|名字|学员|學員|氏名|nom|prénom|nombre|apellidos?",
    re.IGNORECASE,
)
_OF_PARTS = re.compile("|".join(("first", "last", "姓", "名", *_ROLES)), re.IGNORECASE)
"""Headings of names too, but one alone does not make its row a heading."""
_OF_OTHERS = re.compile(
    r"e-?mail|id|no\.?|#|dept\.?|department|hired|shift|phone|工号|序号|编号|学号|部门|单位|邮箱|电话",
    re.IGNORECASE,
)
_NO_NAME = re.compile(r"[\d.#/-]+|\S+@\S+\.\S+")
_ADDRESS = r"[^\s,<>()]+@[^\s,<>()]+\.[^\s,<>()]+"
_AROUND_A_NAME = re.compile(
    rf"[<(]\s*{_ADDRESS}\s*[>)]|(?<![^\s,]){_ADDRESS}"
    r"|^(?:\(?\d+ ?[.)\u3001\uff0e,\uff09]|[-*] |•)(?!\d)|,[\d./-]+$"
)
_WIDE_COMMAS, _WIDE_SEMICOLON = "\uff0c\u3001", "\uff1b"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))
_LONGEST = 80
_LONGEST_TITLE = 6
"""Lines."""

Rows = list[list[str]]


@dataclass(frozen=True)
class Roster:
    desks: list[list[str]]
    """The names at each."""
    notes: list[str]
    """What was left out or might be misread."""


def read_roster(text: str, crews: bool = False, turn_around: bool = False) -> Roster:
    """With `turn_around`, "Last, First" becomes "First Last"."""
    lines = normalize("NFC", text.translate(_INVISIBLE)).splitlines()
    title = next((k for k, line in enumerate(lines[:_LONGEST_TITLE]) if _heads_a_table(line)), 0)
    above = sum(bool(line.strip()) for line in lines[:title])
    rows = _rows(lines[title:], crews)
    filled = [k for k, row in enumerate(rows) if row]
    notes = [f"Skipped {count(above, 'line')} above the heading."] * bool(above)
    if filled and (blanks := filled[-1] - filled[0] + 1 - len(filled)):
        notes.append(f"Skipped {count(blanks, 'blank line')}.")
    rows = [rows[k] for k in filled]
    one_row = len(rows) == 1
    if rows and _has_heading(rows):
        notes.append(f"Skipped the heading {quoted(' '.join(filter(None, rows[0])))}.")
        rows = _under_heading(rows, crews, notes)
    bare = [[_bare(cell) for cell in row] for row in rows]
    if bare != rows:
        notes.append("Left out the numbers or e-mail addresses beside the names.")
    named = _in_their_columns(bare) if crews else [*map(_names_among, bare)]
    if sum(map(_filled, named)) < sum(map(_filled, bare)):
        notes.append("Skipped the columns of numbers or e-mail addresses.")
    if crews:
        desks = named
    elif one_row:
        desks = [[cell] for row in named for cell in row]
    else:
        desks = [[(", " if turn_around and len(row) == 2 else " ").join(row)] for row in named]
        notes += ["The cells of a row are one name."] * any(len(row) > 1 for row in named)
    desks = [[_name(cell, turn_around) for cell in desk] for desk in desks]
    if odd := [name for desk in desks for name in desk if _looks_like_several(name)]:
        notes.append(f"{quoted(odd[0])} is one name. Give each person a line.")
    desks = _checked_crews(desks) if crews else _without_doubles(desks, notes)
    if not desks:
        raise refusal("names", "there are none; give each person or crew a line")
    return Roster(desks, notes)


def _heads_a_table(line: str) -> bool:
    words = [word.strip(' "') for word in re.split(r"[\t;,]", line)]
    return all(any(map(kind.fullmatch, words)) for kind in (_OF_NAMES, _OF_OTHERS))


def _rows(lines: list[str], crews: bool) -> Rows:
    """Commas part cells only under a heading like that of a CSV file."""
    first = next((line.strip() for line in lines if line.strip()), "")
    tabular = re.search(r",\S", first) or _heads_a_table(first)
    if tabular and any(map(_OF_NAMES.fullmatch, _cells(first, ","))):
        return [_cells(printable(line), ",") for line in lines]
    parting = rf"[\t;{_WIDE_SEMICOLON}]|(?<=\w>),(?=[^<]*<[^<>]*@)" + r"| \+ " * crews
    return [_cells("\t".join(map(printable, re.split(parting, line))), "\t") for line in lines]


def _cells(line: str, delimiter: str) -> list[str]:
    """Up to the last that is not empty."""
    read = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return _trimmed([" ".join(cell.split()).strip(", ") for cell in read])


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((k + 1 for k, cell in enumerate(row) if cell), default=0)]


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _column(rows: Rows, k: int) -> list[str]:
    return [row[k] for row in rows if k < len(row) and row[k]]


def _holds_no_names(cells: list[str]) -> bool:
    return bool(cells) and all(map(_NO_NAME.fullmatch, cells))


def _has_heading(rows: Rows) -> bool:
    first, rest = rows[0], rows[1:]
    words = [word.strip() for cell in first for word in cell.split(",") if word.strip()]
    if all(any(it.fullmatch(w) for it in (_OF_NAMES, _OF_PARTS, _OF_OTHERS)) for w in words):
        return bool(rest) or len(words) > 1
    if not rest or any(map(_NO_NAME.fullmatch, first)):
        return False
    # In any language, a word above a column of numbers or addresses is a heading.
    return any(
        _OF_NAMES.fullmatch(cell)
        or (
            k
            and cell
            and len(_column(rest, k)) == len(rest) > 1
            and _holds_no_names(_column(rest, k))
        )
        for k, cell in enumerate(first)
    )


def _under_heading(rows: Rows, crews: bool, notes: list[str]) -> Rows:
    """Only the columns of names, if the heading says which they are."""
    heading, rest = [cell.casefold() for cell in rows[0]], rows[1:]
    kept = [heading.index(role) for role in _ROLES if role in heading]
    if not crews or heading.count(_ROLES[0]) * heading.count(_ROLES[1]) != 1:
        kept = [
            k
            for k, cell in enumerate(heading)
            if _OF_NAMES.fullmatch(cell) or (_OF_PARTS.fullmatch(cell) and cell not in _ROLES)
        ]
    if len(kept) < 1 + crews or len(heading) == 1:
        return rest
    if others := [cell for k, cell in enumerate(rows[0]) if cell and k not in kept]:
        notes.append(f"Skipped what stands under {listing(map(quoted, others))}.")
    picked = [_trimmed([row[k] if k < len(row) else "" for k in kept]) for row in rest]
    if nameless := picked.count([]):
        notes.append(f"Skipped {count(nameless, 'row')} without a name.")
    return [row for row in picked if row]


def _bare(cell: str) -> str:
    """Without an address or a list's number, unless that is all it holds."""
    name = " ".join(_AROUND_A_NAME.sub("", cell).split()).strip(", ")
    return name if any(map(str.isalpha, name)) else cell.strip("<>")


def _names_among(row: list[str]) -> list[str]:
    cells = [*filter(None, row)]
    return [cell for cell in cells if not _NO_NAME.fullmatch(cell)] or cells


def _in_their_columns(rows: Rows) -> Rows:
    """A cell's place is its role, so only whole columns are left out."""
    widest = max(map(len, rows), default=0)
    kept = [k for k in range(widest) if not _holds_no_names(_column(rows, k))] or range(widest)
    return [_trimmed([row[k] for k in kept if k < len(row)]) for row in rows]


def _looks_like_several(name: str) -> bool:
    return name.count(",") > 1 or any(comma in name for comma in _WIDE_COMMAS)


def _name(cell: str, turn_around: bool) -> str:
    if turn_around and cell.count(",") == 1:
        cell = " ".join(part.strip() for part in reversed(cell.split(",")))
    if len(cell) > _LONGEST:
        raise refusal("names", f"{quoted(cell)} is longer than {_LONGEST} characters")
    return cell


def _without_doubles(desks: list[list[str]], notes: list[str]) -> list[list[str]]:
    first: dict[str, list[str]] = {}
    doubles = [it[0] for it in desks if first.setdefault(folded(it[0]), it) is not it]
    if doubles:
        notes.append(
            f"Listed more than once, and given one desk: {listing(dict.fromkeys(doubles))}. "
            "Two people need two names, since records go by the name."
        )
    return [*first.values()]


def _checked_crews(crews: list[list[str]]) -> list[list[str]]:
    seen = set()
    for crew in crews:
        if "" in crew[:3]:
            what = f"has an empty cell where the {_ROLES[crew.index('')]} belongs"
            raise refusal("names", f"{quoted(' + '.join(filter(None, crew)))} {what}")
        if not 2 <= len(crew) <= 3:
            what = "is not two or three names; part them by tabs, semicolons or ' + '"
            raise refusal("names", f"{quoted(' + '.join(crew))} {what}")
        for name in crew:
            if folded(name) in seen:
                raise refusal("names", f"{quoted(name)} is listed twice; give each person one seat")
            seen.add(folded(name))
    return crews
