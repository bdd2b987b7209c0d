"""Who sits where, from a list that was typed or pasted from a spreadsheet."""

import csv
import re
from dataclasses import dataclass

from dtess.inputs.errors import refusal
from dtess.inputs.words import count, listing, printable, quoted

_HEADINGS = re.compile(
    r"((first|last|full|given|family|sur) ?)?names?|first|last|(trainee|student|participant)s?"
    r"|person|e-?mail|id|no\.?|#|decision maker|action taker|supervisor",
    re.IGNORECASE,
)
_NO_NAME = re.compile(r"[\d.#-]+|\S+@\S+\.\S+")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b"))
_LONGEST = 80


@dataclass(frozen=True)
class Roster:
    desks: list[list[str]]
    """The names at each."""
    notes: list[str]
    """What was left out or might be misread."""


def read_roster(text: str, crews: bool = False, turn_around: bool = False) -> Roster:
    """With `turn_around`, "Last, First" becomes "First Last"."""
    lines = text.translate(_INVISIBLE).strip().splitlines()
    rows, notes = [cells for line in lines if (cells := _cells(line, crews))], []
    if blanks := len(lines) - len(rows):
        notes.append(f"Skipped {count(blanks, 'blank line')}.")
    if len(rows) > 1 and all(map(_HEADINGS.fullmatch, rows[0])):
        notes.append(f"Skipped the heading {quoted(' '.join(rows.pop(0)))}.")
    named = [[cell for cell in row if not _NO_NAME.fullmatch(cell)] or row for row in rows]
    if named != rows:
        notes.append("Skipped the columns of numbers or e-mail addresses.")
    if crews:
        desks = named
    elif len(named) == 1:
        desks = [[cell] for cell in named[0]]
    else:
        desks = [[(", " if turn_around and len(row) == 2 else " ").join(row)] for row in named]
        notes += ["The cells of a row are one name."] * any(len(row) > 1 for row in named)
    desks = [[_name(cell, turn_around) for cell in desk] for desk in desks]
    if odd := [name for desk in desks for name in desk if name.count(",") > 1]:
        notes.append(f"{quoted(odd[0])} is one name. Give each person a line.")
    desks = _checked_crews(desks) if crews else _without_doubles(desks, notes)
    if not desks:
        raise refusal("names", "there are none; give each person or crew a line")
    return Roster(desks, notes)


def _cells(line: str, crews: bool) -> list[str]:
    line = "\t".join(map(printable, re.split(r"[\t;]| \+ " if crews else r"[\t;]", line)))
    cells = next(csv.reader([line], delimiter="\t", skipinitialspace=True), [])
    return [name for cell in cells if (name := " ".join(cell.split()).strip(", "))]


def _name(cell: str, turn_around: bool) -> str:
    if turn_around and cell.count(",") == 1:
        cell = " ".join(part.strip() for part in reversed(cell.split(",")))
    if len(cell) > _LONGEST:
        raise refusal("names", f"{quoted(cell)} is longer than {_LONGEST} characters")
    return cell


def _without_doubles(desks: list[list[str]], notes: list[str]) -> list[list[str]]:
    first: dict[str, list[str]] = {}
    doubles = [it[0] for it in desks if first.setdefault(it[0].casefold(), it) is not it]
    if doubles:
        notes.append(
            f"Listed more than once, and given one desk: {listing(dict.fromkeys(doubles))}. "
            "Two people need two names, since records go by the name."
        )
    return [*first.values()]


def _checked_crews(crews: list[list[str]]) -> list[list[str]]:
    seen = set()
    for crew in crews:
        if not 2 <= len(crew) <= 3:
            what = "is not two or three names; part them by tabs, semicolons or ' + '"
            raise refusal("names", f"{quoted(' + '.join(crew))} {what}")
        for name in crew:
            if name.casefold() in seen:
                raise refusal("names", f"{quoted(name)} is listed twice; give each person one seat")
            seen.add(name.casefold())
    return crews
