"""A list of outages from a CSV file."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dtess.inputs.errors import InputError, Problem, raise_if_any, refusal
from dtess.inputs.schema import validate
from dtess.inputs.tables import SUMMARY_LABELS, Column, read_sheet
from dtess.inputs.words import listing, plural, quoted
from dtess.results.sweep_rows import event_key
from dtess.simulator.events import Event
from dtess.study.definition import Study
from dtess.study.outages import Outage, branch_outage, ends, joined, lasting_h, unit_outage

_NOUNS = ("branch", "unit", "bus")
_COLUMNS = (
    *(Column(heading, "text") for noun in _NOUNS for heading in (noun, plural(noun))),
    Column("name", "text"),
    Column("outages_per_year"),
)


@dataclass
class _Entry:
    """The rows of one name."""

    name: str
    line: int
    per_year: float | None = None
    parts: dict[str, set[int]] = field(default_factory=lambda: {noun: set() for noun in _NOUNS})


def read_outages(path: Path, study: Study, warnings: list[str]) -> list[Outage]:
    """Raises `InputError` with every fault of the file."""
    sheet = read_sheet(path, _COLUMNS, warnings)
    if not sheet.columns.keys() - {"name", "outages_per_year"}:
        raise refusal(path, "the header must name at least one of: branch, unit, bus")
    if not sheet.lines:
        raise refusal(path, "the list has no outages; give one in each row below the header")
    entries: dict[object, _Entry] = {}
    problems: list[Problem] = []
    for at, line in enumerate(sheet.lines):
        row = {heading: cells[at] for heading, cells in sheet.columns.items()}
        name = " ".join((row.get("name") or "").split())
        if name.lower() in SUMMARY_LABELS:
            what = f"{quoted(name)} looks like a sum of other rows; remove the row, or rename it"
            problems.append(Problem(f"{path}, line {line}, name", what))
        entry = entries.setdefault(event_key(name) or line, _Entry(name, line))
        problems += _add_row(entry, row, study, f"{path}, line {line}")
    raise_if_any(problems)
    found: dict[str, Outage] = {}
    for entry in entries.values():
        outage = _outage(entry, study)
        if found.setdefault(event_key(outage.name), outage) is not outage:
            what = f"{quoted(outage.name)} is listed twice; keep one, or give them different names"
            problems.append(Problem(f"{path}, line {entry.line}", what))
    raise_if_any(problems)
    branches = sorted({k for outage in found.values() for k in outage.branches})
    units = sorted({k for outage in found.values() for k in outage.units})
    warnings.extend(f"{path.name}: tripping {it}" for it in study.idle_trips(branches, units))
    return list(found.values())


def _add_row(entry: _Entry, row: dict[str, Any], study: Study, where: str) -> Iterator[Problem]:
    cells = [(noun, key) for noun in _NOUNS for key in (noun, plural(noun)) if _given(row.get(key))]
    if not cells:
        yield Problem(where, "this row trips nothing; give a branch, a unit or a bus")
    for noun, heading in cells:
        try:
            given = _numbers(row[heading], noun)
            validate(Event, {f"trip_{noun}": given}, "", study.grid)
        except InputError as error:
            yield from (Problem(f"{where}, {heading}", fault.what) for fault in error.problems)
        else:
            entry.parts[noun].update(given)
    if (rate := row.get("outages_per_year")) is not None:
        where += ", outages_per_year"
        if rate < 0:
            yield Problem(where, f"{rate:g} is out of range; it must be at least 0")
        elif entry.per_year not in (None, rate):
            yield Problem(where, f"{rate:g} differs from {entry.per_year:g} above; give one rate")
        entry.per_year = rate


def _given(cell: str | None) -> bool:
    return cell is not None and cell.lower() not in ("-", "na", "n/a", "nan", "null", "none")


def _numbers(cell: str, noun: str) -> list[int]:
    """'3 7', '3+7' or '3, 7'. A spreadsheet's '3.0', '3,00' and '3E+00' are 3."""
    text = unicodedata.normalize("NFKC", cell)
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?0?\d", text) and float(text).is_integer():
        return [int(float(text))]
    if re.fullmatch(r"\d{1,3}[,. ]\d{3}", text) and not re.fullmatch(r"\d+ \d+", cell):
        what = f"{quoted(cell)} could be one {noun} or two; write it without the mark, or with +"
        raise refusal("", what)
    words = re.split(r"[\s+,;/&|]+", re.sub(r"(?<=\d)[.,]0+\b", "", text).strip("+ "))
    if not all(re.fullmatch(r"[0-9]{1,15}", word) for word in words):
        raise refusal("", f"{quoted(cell)} is not a list of {noun} numbers; write 3, or 3+7")
    return [int(word) for word in words]


def _outage(entry: _Entry, study: Study) -> Outage:
    """Without a rate of its own, the loss of a single branch or unit has that of the grid."""
    branches, units, buses = parts = [tuple(sorted(entry.parts[noun])) for noun in _NOUNS]
    name = ", ".join(joined(noun, part) for noun, part in zip(_NOUNS, parts, strict=True) if part)
    places = [ends(study.grid, k) for k in branches]
    places += [f"bus {bus}" for bus in (*(study.grid.units.bus[k - 1] for k in units), *buses)]
    rate, lasts_h = entry.per_year, lasting_h(study, math.nan)
    if not buses and len(branches + units) == 1:
        single = (branch_outage if branches else unit_outage)(study, *branches, *units)
        rate, lasts_h = single.per_year if rate is None else rate, single.lasts_h
    where = listing(dict.fromkeys(places), 4)
    return Outage(entry.name or name, where, rate, branches, units, buses, lasts_h)
