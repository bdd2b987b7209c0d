"""A list of outages from a table."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dtess.inputs.errors import InputError, Problem, raise_if_any, refusal
from dtess.inputs.schema import validate
from dtess.inputs.tables import Column, Sheet, read_sheet
from dtess.inputs.words import listing, named, plural, quoted
from dtess.results.sweep_rows import event_key
from dtess.simulator.events import Event
from dtess.study.definition import Study
from dtess.study.outages import (
    Outage,
    branch_outage,
    ends,
    joined,
    lasting_h,
    link_outage,
    unit_outage,
)

_NOUNS = ("branch", "unit", "bus", "link")
_SEVERAL = (1, 2, 3)
"""A list of double outages often has a column for each branch."""
_HEADINGS = {
    **{heading: noun for noun in _NOUNS for heading in (noun, plural(noun))},
    **{f"branch_{k}": "branch" for k in _SEVERAL},
}
_ALIASES = {
    "branch": "line lines branch_no branch_number branch_id 支路 支路号 支路编号 线路 线路号 "
    "线路编号 开断支路 停运支路 故障支路 开断线路 停运线路 故障线路",
    "unit": "generator generators gen unit_no unit_number unit_id 机组 机组号 机组编号 发电机 "
    "发电机组 发电机编号 停运机组 故障机组",
    "bus": "busbar node bus_no bus_number bus_id 母线 母线号 母线编号 节点 节点号 节点编号 "
    "停运母线 故障母线",
    "link": "dc_link dc_links 直流 直流线路 直流编号 直流联络线",
}
COLUMNS = (
    *(Column(noun, "text", aliases=_ALIASES[noun]) for noun in _NOUNS),
    *(Column(plural(noun), "text") for noun in _NOUNS),
    *(Column(f"branch_{k}", "text", aliases=f"line_{k} 支路{k} 线路{k}") for k in _SEVERAL),
    Column(
        "name",
        "text",
        aliases="contingency outage event contingency_name outage_name 名称 故障名称 事故名称 "
        "事件名称 预想故障 预想事故 故障名 事件",
    ),
    Column(
        "outages_per_year",
        aliases="outage_rate failure_rate failures_per_year frequency 故障率 停运率 年故障率 "
        "年停运率 年停运次数 年故障次数 故障频率 停运频率",
        unit="1/y",
        most=1000,
    ),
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
    sheet = read_sheet(path, COLUMNS, warnings)
    if not sheet.columns.keys() - {"name", "outages_per_year"}:
        raise refusal(path, "the header must name at least one of: branch, unit, bus, link")
    if not sheet.lines:
        raise refusal(path, "the list has no outages; give one in each row below the header")
    entries: dict[object, _Entry] = {}
    problems: list[Problem] = []
    for at, line in enumerate(sheet.lines):
        row = {heading: cells[at] for heading, cells in sheet.columns.items()}
        name = " ".join((row.get("name") or "").split())
        entry = entries.setdefault(event_key(name) or line, _Entry(name, line))
        problems += _add_row(entry, row, study, sheet.place(at))
    raise_if_any(problems)
    warnings.extend(_nameless(sheet))
    found: dict[str, Outage] = {}
    for entry in entries.values():
        outage = _outage(entry, study)
        if found.setdefault(event_key(outage.name), outage) is not outage:
            what = f"{quoted(outage.name)} is listed twice; keep one, or give them different names"
            problems.append(Problem(sheet.origin.at(entry.line), what))
    raise_if_any(problems)
    branches = sorted({k for outage in found.values() for k in outage.branches})
    units = sorted({k for outage in found.values() for k in outage.units})
    links = sorted({k for outage in found.values() for k in outage.links})
    idle = study.idle_trips(branches, units, links)
    warnings.extend(f"{path.name}: tripping {it}" for it in idle)
    return list(found.values())


def _nameless(sheet: Sheet) -> Iterator[str]:
    """A CSV file keeps the name of merged cells only in their first row."""
    names = sheet.columns.get("name", [])
    first = next((at for at, name in enumerate(names) if name), len(names))
    if lines := [sheet.lines[at] for at in range(first, len(names)) if not names[at]]:
        yield (
            f"{sheet.origin}, {named(sheet.origin.row_word, lines)}: a row without a name is an "
            "outage of its own. If it belongs to the one above, repeat that name."
        )


def _add_row(entry: _Entry, row: dict[str, Any], study: Study, where: str) -> Iterator[Problem]:
    cells = [(noun, key) for key, noun in _HEADINGS.items() if row.get(key)]
    if not cells:
        yield Problem(where, "this row trips nothing; give a branch, a unit, a bus or a link")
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


def _numbers(cell: str, noun: str) -> list[int]:
    """'3 7', '3+7' or '3, 7'. A spreadsheet's '3.0', '3,00' and '3E+00' are 3."""
    text = unicodedata.normalize("NFKC", cell)
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?0?\d", text) and float(text).is_integer():
        return [int(float(text))]
    if re.fullmatch(r"\d{1,3}[,. ]\d{3}", text) and not re.fullmatch(r"\d+ \d+", cell):
        what = f"{quoted(cell)} could be one {noun} or two; write it without the mark, or with +"
        raise refusal("", what)
    words = re.split(r"[\s+,;/&|、]+", re.sub(r"(?<=\d)[.,]0+\b", "", text).strip("+ "))
    if not all(re.fullmatch(r"[0-9]{1,15}", word) for word in words):
        raise refusal("", f"{quoted(cell)} is not a list of {noun} numbers; write 3, or 3+7")
    return [int(word) for word in words]


def _outage(entry: _Entry, study: Study) -> Outage:
    """Without a rate of its own, the loss of a single branch, unit or link has that of the grid."""
    grid = study.grid
    branches, units, buses, links = parts = [tuple(sorted(entry.parts[noun])) for noun in _NOUNS]
    name = ", ".join(joined(noun, part) for noun, part in zip(_NOUNS, parts, strict=True) if part)
    places = [ends(grid, k) for k in branches]
    places += [f"bus {bus}" for bus in (*(grid.units.bus[k - 1] for k in units), *buses)]
    places += [f"{grid.links.from_bus[k - 1]}-{grid.links.to_bus[k - 1]}" for k in links]
    rate, lasts_h = entry.per_year, lasting_h(study, math.nan)
    one_element = branches[:1] if {*branches} <= {*grid.whole(branches[:1])} else branches
    if not buses and len(alone := one_element + units + links) == 1:
        outage_of = branch_outage if branches else unit_outage if units else link_outage
        single = outage_of(study, *alone)
        rate, lasts_h = single.per_year if rate is None else rate, single.lasts_h
    where = listing(dict.fromkeys(places), 4)
    return Outage(
        entry.name or name, where, rate, grid.whole(branches), units, buses, lasts_h, links
    )
