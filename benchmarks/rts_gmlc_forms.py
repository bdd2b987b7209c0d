"""Sweep RTS-GMLC from its MATPOWER, RAW and CSV forms, and show where the files differ.

    python benchmarks/rts_gmlc_forms.py RTS-GMLC/RTS_Data

Then what only some forms hold is taken out of all, step by step, until the sweeps are the same.
"""

import csv
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import dtess
from dtess.grid.formats.choice import read_grid
from dtess.grid.model import Grid, Links

FORMS = {
    "MATPOWER": "FormattedData/MATPOWER/RTS_GMLC.m",
    "RAW": "FormattedData/PSSE/RTS-GMLC.RAW",
    "CSV": "SourceData",
}
OPERATORS = ("operator-b", 1.0)
SETTINGS = {"conditions.rating_scale": 0.75, "conditions.dispatch": "secure"}
COLUMNS = {
    "buses": "bus load_mw shunt_mw reference",
    "branches": "from_bus to_bus in_service x_pu tap continuous_mw lte_mw ste_mw",
    "units": "bus in_service output_mw max_mw ramp_mw_per_min dispatchable",
    "links": "from_bus to_bus set_mw loss_mw",
}


def without_link(grid: Grid) -> Grid:
    return replace(grid, links=Links.of(name=[]))


def without_emergency_ratings(grid: Grid) -> Grid:
    none = np.zeros(len(grid.branches))
    return replace(grid, branches=replace(grid.branches, lte_mw=none, ste_mw=none))


def without_ramp_rates(grid: Grid) -> Grid:
    none = np.full(len(grid.units), np.nan)
    return replace(grid, units=replace(grid.units, ramp_mw_per_min=none))


def written(grid: Grid, folder: Path) -> Path:
    for name, columns in COLUMNS.items():
        if len(table := getattr(grid, name)):
            rows = zip(*((getattr(table, it) * 1).tolist() for it in columns.split()), strict=True)
            with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([columns.split(), *rows])
    return folder


def losses_mw(source: Path) -> np.ndarray:
    """Of each outage, for each operator. Sorted, since RAW lists the transformers last."""
    result = dtess.sweep(source, OPERATORS, settings=SETTINGS, store=None)
    return np.sort([[it.expected_loss_mw for it in part.events] for part in result.operators])


def show(label: str, sources: list[Path]) -> float:
    found = [losses_mw(source) for source in sources]
    totals = " | ".join(" / ".join(f"{mw:,.2f}" for mw in it.sum(axis=1)) for it in found)
    gap_mw = float(np.ptp(found, axis=0).max())
    print(f"| {label} | {totals} | {gap_mw:.2g} |", flush=True)
    return gap_mw


def main(folder: Path) -> int:
    sources = [(folder / name).resolve() for name in FORMS.values()]
    print(f"Total loss in MW for the operators {OPERATORS}, with {SETTINGS}")
    print(f"| | {' | '.join(FORMS)} | Largest gap |\n|---|---|---|---|---|")
    gap_mw = show("As published", sources)
    grids = [read_grid(str(source)) for source in sources]
    for change in (without_link, without_emergency_ratings, without_ramp_rates):
        grids = [change(grid) for grid in grids]
        with tempfile.TemporaryDirectory() as scratch:
            folders = [Path(tempfile.mkdtemp(dir=scratch)) for _ in grids]
            gap_mw = show(change.__name__.replace("_", " "), [*map(written, grids, folders)])
    return int(gap_mw > 1e-3)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if sys.argv[1:] else __doc__)
