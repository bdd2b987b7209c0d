"""Where the measure that ranks a remedy hides what else it does."""

from collections.abc import Iterator

import numpy as np

from dtess.grid.model import Floats
from dtess.inputs.words import listing, quoted
from dtess.results.adequacy_rows import amount
from dtess.results.remedies import RemedyResult
from dtess.study.definition import Study
from dtess.study.reliability import HOURS_PER_YEAR, planned_h

_SHOWS = 0.05
_LONGER = 1.01


def side_effects(study: Study, variant: Study, row: RemedyResult, by: str) -> Iterator[str]:
    """Warnings about the remedy that makes the `variant` of the study."""
    yield from _planned(study, variant, quoted(row.remedy))
    if by == "total":
        return
    name, added, total = quoted(row.remedy), row.dispatcher_mwh_per_year, row.total_mwh_per_year
    shown = added.value if added else row.removed_mw_per_year
    if shown > _SHOWS and (longer := _out_longer(study, variant)):
        yield (
            f"{name} keeps {longer} out of service for more of the year. What is out cannot fail, "
            "so the remedy looks better than it is. Judge it with --by total."
        )
    looks_costly = shown < -_SHOWS and (added or row.removed_mwh_per_year <= 0)
    if looks_costly and (shorter := _out_longer(variant, study)):
        yield (
            f"{name} keeps {shorter} in service for more of the year. That leaves more time in "
            "which to fail, so the remedy looks worse than it is. Judge it with --by total."
        )
    if total and -total.value > max(2 * total.standard_error, _SHOWS):
        yield f"{name} adds {-total.value:,.1f} MWh a year to all energy not supplied."
    elif not total and shown > _SHOWS and row.removed_mwh_per_year < -_SHOWS:
        yield f"{name} lowers the risk, but adds {-row.removed_mwh_per_year:,.1f} MWh a year."


def _planned(study: Study, variant: Study, name: str) -> Iterator[str]:
    before, after = planned_h(study.file.equipment), planned_h(variant.file.equipment)
    for more, less, change, looks in (
        (after, before, "more", "better"),
        (before, after, "less", "worse"),
    ):
        if changed := [it for it in more if more[it] > _LONGER * less.get(it, 0.0)]:
            hours = " to ".join(amount(it.get(changed[0], 0.0)) for it in (before, after))
            yield (
                f"{name} takes {listing(changed)} out {change} for planned visits ({changed[0]}: "
                f"from {hours} h a year). No figure counts those, so the remedy may "
                f"look {looks} than it is."
            )


def _out_longer(one: Study, other: Study) -> str:
    """What fails less often in the other study, and mostly because it is out for longer."""
    found = []
    for noun, before in one.rates.items():
        down_h, longer_h = _down_h(one, noun), _down_h(other, noun)
        fewer = before.per_year - other.rates[noun].per_year
        by_time = before.per_year * (longer_h - down_h) >= fewer * (HOURS_PER_YEAR - down_h) / 2
        rows = np.flatnonzero((longer_h > _LONGER * down_h) & (fewer > 0) & by_time)
        found += [f"{noun} {row + 1}" for row in rows]
    return listing(found) if found else ""


def _down_h(study: Study, noun: str) -> Floats:
    rates, planned = study.rates[noun], planned_h(study.file.equipment)
    visited_h = [planned.get(f"{noun} {row + 1}", 0.0) for row in range(len(rates.per_year))]
    return np.asarray(rates.per_year * rates.repair_h + visited_h)
