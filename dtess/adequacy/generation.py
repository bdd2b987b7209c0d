"""The generation level: all units and all load at one bus."""

import numpy as np

from dtess.adequacy.components import generating_units
from dtess.adequacy.convolution import OutageTable, outage_tables
from dtess.adequacy.year import Year
from dtess.results.adequacy import AdequacyResult
from dtess.results.adequacy_rows import AtPeak, Indices
from dtess.study.definition import Study

_OTHER_PEAKS = np.arange(70, 121, 2) / 100

_ASSUMPTIONS = (
    "Units fail and are repaired independently, and give their maximum when they are up.",
    "The network is left out: no branch or DC link fails, limits a flow or loses power.",
    "Load is lost when it exceeds the capacity that is up; equal is enough.",
)


def generation_indices(study: Study, year: Year) -> AdequacyResult:
    units, grid = generating_units(study), study.grid
    load_mw = float(np.maximum(grid.demand_mw, 0).sum()) * study.file.conditions.load_scale
    peak_mw = load_mw * float(year.scales.max())
    whole_mw = grid.units.max_mw[[it.units[0] - 1 for it in units.outages]]
    # A unit that can carry the whole load is no better for being larger, but widens the table.
    capacity_mw = np.minimum(whole_mw, np.floor(peak_mw * _OTHER_PEAKS[-1]) + 1)
    tables, total_mw = outage_tables(capacity_mw, units.unavailability), capacity_mw.sum()

    def indices(table: OutageTable, scale: float = 1.0) -> Indices:
        probability, short_mw = table.shortfall(total_mw - load_mw * scale * year.scales)
        return year.indices((probability * year.shares).sum(), (short_mw * year.shares).sum())

    rounded = (
        f"The capacity of a unit that is out is rounded to steps of {tables.step_mw:g} MW. "
        "Rounding all down and all up gives the bounds, between which the exact indices lie."
    )
    return AdequacyResult(
        **vars(indices(tables.nearest)),
        study=study.name,
        level="generation",
        hours_per_year=year.hours,
        load_levels=len(year.levels),
        peak_load_mw=peak_mw,
        capacity_mw=float(whole_mw.sum()),
        lower=indices(tables.lower),
        upper=indices(tables.upper),
        rounding_step_mw=tables.step_mw,
        other_peaks=tuple(
            AtPeak(**vars(indices(tables.nearest, scale)), peak_load_mw=peak_mw * scale)
            for scale in _OTHER_PEAKS.tolist()
        ),
        without_data=units.without_data,
        assumptions=(*_ASSUMPTIONS, *[rounded] * bool(tables.step_mw)),
        warnings=tuple(units.warnings),
    )
