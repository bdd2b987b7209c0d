"""What can fail: each thing is either up or under repair, independently of the others."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dtess.grid.model import Floats, numbers
from dtess.inputs.caching import cached_property
from dtess.inputs.errors import refusal
from dtess.inputs.words import count, listing
from dtess.simulator.events import Event
from dtess.simulator.state import without
from dtess.study.definition import Study
from dtess.study.outages import Outage, branch_outage, job_outage, link_outage, unit_outage
from dtess.study.reliability import HOURS_PER_YEAR, planned_h

_ALWAYS_OUT, _NEVER_UP = 0.999, 1e-12


@dataclass(frozen=True)
class Components:
    """Arrays follow `outages`. What lacks data has zeros in them."""

    outages: tuple[Outage, ...]
    """Their `lasts_h` is the whole repair time. Jobs come last."""
    jobs: int
    """How many are jobs. A job is an event, and is never out in a state."""
    restoration_h: float
    visited: tuple[str, ...]
    """What planned visits take out of service, which no state shows."""

    def __len__(self) -> int:
        return len(self.outages)

    @cached_property
    def per_year(self) -> Floats:
        """Failures in 8,760 hours of being up."""
        return np.array([(it.per_year or 0.0) * _has_data(it) for it in self.outages], float)

    @cached_property
    def unavailability(self) -> Floats:
        odds = self.per_year * self._repair_h / HOURS_PER_YEAR
        odds[len(self) - self.jobs :] = 0.0
        return odds / (1 + odds)

    @cached_property
    def lasts_h(self) -> Floats:
        """How long the load stays lost that is dropped when it fails."""
        return np.minimum(self._repair_h, self.restoration_h)

    @cached_property
    def _repair_h(self) -> Floats:
        return np.array([it.lasts_h or 0.0 for it in self.outages], float)

    @cached_property
    def without_data(self) -> tuple[str, ...]:
        return tuple(it.name for it in self.outages if not _has_data(it))

    @property
    def warnings(self) -> list[str]:
        planned = [
            f"Planned visits take {listing(self.visited)} out of service, and the indices leave "
            "that out. They hold only if no load depends on what is being visited."
        ] * bool(self.visited)
        if not (lacking := self.without_data):
            return planned
        return [
            *planned,
            f"Taken never to fail, for want of a rate or a repair time, are {len(lacking):,} of "
            f"{count(len(self), 'component')}: {listing(lacking)}. The indices are too low by "
            "what they would add." + " --json names all." * (len(lacking) > 12),
        ]

    def event(self, out: Iterable[int]) -> Event:
        chosen = [self.outages[k] for k in out]
        return Event.model_construct(
            trip_branch=tuple(k for it in chosen for k in it.branches),
            trip_unit=tuple(k for it in chosen for k in it.units),
            trip_bus=tuple(k for it in chosen for k in it.buses),
            trip_link=tuple(k for it in chosen for k in it.links),
        )

    def name(self, out: Sequence[int]) -> str:
        return listing((self.outages[k].name for k in out), 40) or "nothing"


def generating_units(study: Study) -> Components:
    """Those that have capacity and are in service, wherever in the grid they stand."""
    grid, uncapped = study.grid, _uncapped(study)
    on = without(grid.units.in_service, study.file.conditions.units_out)
    on &= grid.buses.in_service[grid.unit_at] & (grid.units.max_mw > 0)
    outages = _while_up(study, (unit_outage(uncapped, k) for k in numbers(on)))
    found = Components(outages, 0, math.inf, _visited(study, outages))
    return _checked(study, found, "no unit in service has", "mttf_h and mttr_h")


def components(study: Study, with_jobs: bool, variant: Study | None = None) -> Components:
    """All that works in the study's base case, with its own data or those of a variant."""
    grid, base, data = study.grid, study.base, variant or study
    uncapped = _uncapped(data)
    units = numbers(base.unit_on & ((grid.units.max_mw > 0) | (grid.floor_mw < 0)))
    jobs = [job_outage(data, job) for job in data.file.jobs if with_jobs]
    found = (
        *(unit_outage(uncapped, k) for k in units),
        *(branch_outage(uncapped, its[0]) for its in grid.outages(base.closed)),
        *(link_outage(uncapped, k) for k in numbers(base.working_links(grid))),
    )
    listed = Components(
        (*_while_up(data, found), *jobs),
        len(jobs),
        data.file.rules.restoration_time / 3600,
        _visited(data, found),
    )
    columns = "mttf_h and mttr_h, or its branches outages_per_year and repair_h"
    for outage, out in zip(listed.outages, listed.unavailability, strict=True):
        if not out < _ALWAYS_OUT:
            what = "is out more than 99.9% of the time; check its rate and its repair time"
            raise refusal(study.name, f"{outage.name} {what}, or take it out of service")
    return _checked(study, listed, "nothing in service has", columns)


def _while_up(study: Study, outages: Iterable[Outage]) -> tuple[Outage, ...]:
    """A model counts its outages by the calendar, and a grid's rate by the time in service."""
    branches = {k for each in study.file.equipment for k in each.branches}
    units = {k for each in study.file.equipment for k in each.units}

    def corrected(it: Outage) -> Outage:
        modelled = branches.intersection(it.branches) or units.intersection(it.units)
        if not (modelled and it.per_year and it.lasts_h):
            return it
        up = max(1 - it.per_year * it.lasts_h / HOURS_PER_YEAR, _NEVER_UP)
        return replace(it, per_year=it.per_year / up)

    return tuple(map(corrected, outages))


def _visited(study: Study, outages: Sequence[Outage]) -> tuple[str, ...]:
    if not (planned := planned_h(study.file.equipment)):
        return ()
    names = {f"branch {k}" for it in outages for k in it.branches}
    names |= {f"unit {k}" for it in outages for k in it.units}
    return tuple(name for name in planned if name in names)


def _has_data(outage: Outage) -> bool:
    return outage.per_year == 0 or None not in (outage.per_year, outage.lasts_h)


def _uncapped(study: Study) -> Study:
    rules = study.file.rules.model_copy(update={"restoration_time": math.inf})
    return replace(study, file=study.file.model_copy(update={"rules": rules}))


def _checked(study: Study, found: Components, nothing_has: str, columns: str) -> Components:
    if len(found.without_data) == len(found):
        remedy = f"give its units {columns}, or attach [[equipment]]"
        raise refusal(study.name, f"{nothing_has} both an outage rate and a repair time; {remedy}")
    return found
