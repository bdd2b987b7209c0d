"""How often things fail and for how long: the grid's own figures, with a study's attachments."""

from collections.abc import Sequence
from dataclasses import dataclass

from dtess.grid.model import Floats, Grid
from dtess.inputs.durations import format_duration
from dtess.simulator.breakers import Breakers
from dtess.study.attachments import Equipment, Protection

HOURS_PER_YEAR = 8760


@dataclass(frozen=True)
class Rates:
    """Per branch, unit or link; NaN where unknown."""

    per_year: Floats
    repair_h: Floats


def rates(grid: Grid, attached: Sequence[Equipment]) -> dict[str, Rates]:
    """For 'branch', 'unit' and 'link'. Of two attachments to one thing, the later counts."""
    found = {
        "branch": Rates(grid.branches.outages_per_year.copy(), grid.branches.repair_h.copy()),
        "unit": Rates(HOURS_PER_YEAR / grid.units.mttf_h, grid.units.mttr_h.copy()),
        "link": Rates(grid.links.outages_per_year, grid.links.repair_h),
    }
    for each in attached:
        for noun, numbers in (("branch", each.branches), ("unit", each.units)):
            rows = [k - 1 for k in numbers]
            found[noun].per_year[rows] = each.result.outages_per_year
            found[noun].repair_h[rows] = each.result.repair_h
    return found


def planned_h(attached: Sequence[Equipment]) -> dict[str, float]:
    """The hours a year for which visits keep each branch and unit out. No rate counts them."""
    found: dict[str, float] = {}
    for each in attached:
        names = [f"branch {k}" for k in each.branches] + [f"unit {k}" for k in each.units]
        found |= dict.fromkeys(names, each.result._planned_h())
    return {name: hours for name, hours in found.items() if hours > 1e-6}


def breakers(grid: Grid, attached: Sequence[Protection]) -> Breakers:
    return Breakers({place: each.probability for each in attached for place in each.breakers(grid)})


def assumptions(
    restoration_s: float, on_overlaps: bool = True, planned: bool = False
) -> tuple[str, ...]:
    """What the yearly figures rest on."""
    cap = (
        f", and for at most {format_duration(restoration_s)}"
        if restoration_s < float("inf")
        else ""
    )
    overlaps = (
        "Outages that overlap with these are left out, and on a sound grid they cause most of the "
        "loss. 'dtess adequacy' counts them."
    )
    return (
        "Yearly risk is rate times expected loss, with each outage by itself at the swept load.",
        "Energy not supplied has the load come back as the restoration planner brings it. What "
        f"that cannot bring back lasts for the outage's repair time{cap}."
        if planned
        else f"Energy not supplied has that loss last for the outage's repair time{cap}.",
        *[overlaps] * on_overlaps,
    )
