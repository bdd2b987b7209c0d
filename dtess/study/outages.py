"""The initiating events of a sweep."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dtess.grid.model import Grid, Ints, numbers
from dtess.inputs.errors import advice, refusal
from dtess.inputs.words import plural, quoted
from dtess.simulator.events import Event
from dtess.study.attachments import Job
from dtess.study.definition import Study
from dtess.study.reliability import HOURS_PER_YEAR

SINGLES = ("branches", "units", "links", "jobs", "all")
_A_TRIP = Event(trip_branch=(1,))


@dataclass(frozen=True)
class Outage:
    """Equipment that is lost at one moment."""

    name: str
    where: str
    per_year: float | None
    branches: tuple[int, ...] = ()
    units: tuple[int, ...] = ()
    buses: tuple[int, ...] = ()
    lasts_h: float | None = None
    """How long the load that it costs stays lost."""
    links: tuple[int, ...] = ()

    @property
    def event(self) -> Event:
        """Its numbers have been checked, and checking them again would slow a sweep down."""
        trips = {"trip_branch": self.branches, "trip_unit": self.units}
        return _A_TRIP.model_copy(update=trips | {"trip_bus": self.buses, "trip_link": self.links})


def outages(study: Study, kind: str, other_kinds: tuple[str, ...] = ()) -> list[Outage]:
    """The loss of each branch, unit or DC link that works in the base case, and each job's trip."""
    if kind not in SINGLES:
        for_sweeps = kind in ("pairs", "corridors") or Path(str(kind)).suffix
        what = "is taken only by a sweep or a screening" if for_sweeps else "is unknown"
        raise refusal(
            "--events", f"{quoted(kind)} {what}; {advice(str(kind), SINGLES + other_kinds)}"
        )
    found = []
    if kind in ("branches", "all"):
        found += [branch_outage(study, its[0]) for its in study.grid.outages(study.base.closed)]
    if kind in ("units", "all"):
        found += [unit_outage(study, k) for k in numbers(study.base.unit_on)]
    if kind in ("links", "all"):
        found += [link_outage(study, k) for k in numbers(study.base.working_links(study.grid))]
    if kind == "links" and not found:
        raise refusal("--events", "the grid has no DC link in service")
    if kind in ("jobs", "all"):
        found += [job_outage(study, job) for job in study.file.jobs]
    if kind == "jobs" and not found:
        raise refusal("--events", "the study has no [[jobs]]")
    return found


def job_outage(study: Study, job: Job) -> Outage:
    trips = job.trip_branch, job.trip_unit, job.trip_bus
    parts = zip(("branch", "unit", "bus", "link"), (*trips, job.trip_link), strict=True)
    where = ", ".join(joined(noun, of) for noun, of in parts if of)
    repair_h = math.nan if job.repair_time is None else job.repair_time / 3600
    rate = job.per_year * job.probability * job.trip_share
    return Outage(f"job {job.name}", where, rate, *trips, lasting_h(study, repair_h), job.trip_link)


def lasting_h(study: Study, repair_h: float) -> float | None:
    """The repair time, or the study's restoration time if that is shorter or alone is known."""
    return _if_known(min(study.file.rules.restoration_time / 3600, repair_h))


def _figures(study: Study, noun: str, number: int) -> tuple[float | None, float | None]:
    known = study.rates[noun]
    return _if_known(known.per_year[number - 1]), lasting_h(study, known.repair_h[number - 1])


def _branch_figures(study: Study, branches: tuple[int, ...]) -> tuple[float, float]:
    """The rate and repair time of one element, which fails when any of its branches does."""
    known, rows = study.rates["branch"], [k - 1 for k in branches]
    rows = [row for row in rows if math.isfinite(known.per_year[row])] or rows[:1]
    per_year, repair_h = known.per_year[rows], known.repair_h[rows]
    if len(rows) == 1 or not per_year.any():
        return float(per_year[0]), float(repair_h[0])
    return float(per_year.sum()), float(np.average(repair_h, weights=per_year))


def branch_outage(study: Study, number: int) -> Outage:
    """With the other branches of its element."""
    grid, branches = study.grid, study.grid.whole((number,))
    name = grid.branches.element[number - 1] if branches[1:] else grid.branches.name[number - 1]
    rate, repair_h = _branch_figures(study, branches)
    where, lasts_h = _with_name(_terminals(grid, branches), name), lasting_h(study, repair_h)
    return Outage(joined("branch", branches), where, _if_known(rate), branches, lasts_h=lasts_h)


def _terminals(grid: Grid, branches: tuple[int, ...]) -> str:
    """The buses that an element joins, without those inside it."""
    if len(branches) == 1:
        return ends(grid, branches[0])
    table = grid.branches
    buses = Counter(int(end[k - 1]) for k in branches for end in (table.from_bus, table.to_bus))
    return "-".join(map(str, [bus for bus, times in buses.items() if times == 1] or buses))


def unit_outage(study: Study, number: int) -> Outage:
    units = study.grid.units
    where = _with_name(f"bus {units.bus[number - 1]}", units.name[number - 1])
    rate, lasts_h = _figures(study, "unit", number)
    return Outage(f"unit {number}", where, rate, units=(number,), lasts_h=lasts_h)


def link_outage(study: Study, number: int) -> Outage:
    links, row = study.grid.links, number - 1
    where = _with_name(f"{links.from_bus[row]}-{links.to_bus[row]}", links.name[row])
    rate, lasts_h = _figures(study, "link", number)
    return Outage(f"link {number}", where, rate, lasts_h=lasts_h, links=(number,))


def corridors(study: Study) -> list[Outage]:
    """The loss of all branches between the same two buses, wherever there are several.

    They have no rate, since that of a common cause does not follow from the branches' own.
    """
    grid, between = study.grid, defaultdict(list)
    for k in numbers(study.base.closed & ~grid.branches.breaker):
        between[frozenset((grid.from_at[k - 1], grid.to_at[k - 1]))].append(k)
    return [
        Outage(joined("branch", group), ends(grid, group[0]), None, branches=tuple(group))
        for group in between.values()
        if len(group) > 1
    ]


class Pairs(Sequence[Outage]):
    """Every two of these branch outages, made only when asked for: (0, 1), (0, 2), ... (1, 2)."""

    def __init__(self, study: Study, singles: Sequence[Outage]) -> None:
        self._study, self.singles = study, singles
        later = np.arange(len(singles))[::-1]
        self._starts = np.cumsum(later) - later
        self._known: dict[tuple[int, ...], tuple[float, str]] = {}

    def __len__(self) -> int:
        return math.comb(len(self.singles), 2)

    def __getitem__(self, position: Any) -> Any:
        if not 0 <= position < len(self):
            raise IndexError(position)
        return self.overlap(*(self.singles[k] for k in self.members(position)))

    def position(self, first: Ints, second: Ints) -> Ints:
        return self._starts[first] + second - first - 1

    def members(self, positions: Ints) -> tuple[Any, Any]:
        """The inverse of `position`."""
        first = np.searchsorted(self._starts, positions, side="right") - 1
        return first, positions - self._starts[first] + first + 1

    def overlap(self, one: Outage, other: Outage) -> Outage:
        """Either branch fails while the other is under repair, until the first is back."""
        study, branches, rate = self._study, one.branches + other.branches, None
        (first_h, first), (second_h, second) = self._facts(one), self._facts(other)
        if one.per_year is not None and other.per_year is not None:
            rate = _if_known(one.per_year * other.per_year * (first_h + second_h) / HOURS_PER_YEAR)
        lasts_h = lasting_h(study, first_h * second_h / (first_h + second_h or 1.0))
        where = f"{first}, {second}"
        return Outage(joined("branch", branches), where, rate, branches, lasts_h=lasts_h)

    def _facts(self, single: Outage) -> tuple[float, str]:
        """Its repair time, and its ends."""
        if (branches := single.branches) not in self._known:
            repair_h = _branch_figures(self._study, branches)[1]
            self._known[branches] = repair_h, _terminals(self._study.grid, branches)
        return self._known[branches]


def joined(noun: str, items: Sequence[int]) -> str:
    """'branch 3', 'branches 3+7'."""
    return f"{noun if len(items) == 1 else plural(noun)} {'+'.join(map(str, items))}"


def ends(grid: Grid, branch: int) -> str:
    return f"{grid.branches.from_bus[branch - 1]}-{grid.branches.to_bus[branch - 1]}"


def _with_name(place: str, name: str) -> str:
    return f"{place}, {name}" if name else place


def _if_known(rate: float) -> float | None:
    return float(rate) if math.isfinite(rate) else None
