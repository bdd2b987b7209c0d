"""The source tables of RTS-GMLC: bus.csv, branch.csv, gen.csv and dc_branch.csv."""

import cmath
import math
from pathlib import Path

from dtess.grid.formats.draft import Draft, Row
from dtess.grid.formats.folders import files_in
from dtess.grid.model import Grid
from dtess.inputs.errors import InputError, raise_if_any
from dtess.inputs.tables import Column, read_sheet
from dtess.inputs.words import quoted

_HEADINGS = {
    "bus.csv": {
        **{"bus": "Bus ID", "name": "Bus Name", "base_kv": "BaseKV", "kind": "Bus Type"},
        **{"load_mw": "MW Load", "load_mvar": "MVAR Load", "area": "Area", "y": "lat", "x": "lng"},
        **{"shunt_mw": "MW Shunt G", "shunt_mvar": "MVAR Shunt B"},
        **{"magnitude": "V Mag", "angle": "V Angle"},
    },
    "branch.csv": {
        **{"name": "UID", "from_bus": "From Bus", "to_bus": "To Bus", "tap": "Tr Ratio"},
        **{"r_pu": "R", "x_pu": "X", "b_pu": "B"},
        **{"continuous_mw": "Cont Rating", "lte_mw": "LTE Rating", "ste_mw": "STE Rating"},
        **{"outages_per_year": "Perm OutRate", "repair_h": "Duration"},
    },
    "gen.csv": {
        **{"name": "GEN UID", "bus": "Bus ID", "fuel": "Fuel", "voltage_pu": "V Setpoint p.u."},
        **{"output_mw": "MW Inj", "max_mw": "PMax MW", "min_mw": "PMin MW"},
        **{"output_mvar": "MVAR Inj", "max_mvar": "QMax MVAR", "min_mvar": "QMin MVAR"},
        **{"ramp_mw_per_min": "Ramp Rate MW/Min", "mttf_h": "MTTF Hr", "mttr_h": "MTTR Hr"},
    },
    "dc_branch.csv": {
        **{"name": "UID", "from_bus": "From Bus", "to_bus": "To Bus", "mode": "Control Mode"},
        **{"set_mw": "MW Load", "ohm": "R Line", "kv": "V Mag kV"},
        **{"outages_per_year": "Line FOR Perm", "repair_h": "MTTR Line Hours"},
    },
}
_TEXTS = ("name", "kind", "area", "fuel", "mode")
_REQUIRED = ("load_mw", "x_pu", "continuous_mw", "output_mw", "max_mw", "set_mw")
_NOT_DISPATCHED = ("wind", "solar", "storage")
_REFERENCE, _ISOLATED = ("ref", "slack", "3"), ("isolated", "4")
_BUS_TYPES = ("pq", "1", "pv", "2", *_REFERENCE, *_ISOLATED)
"""By name, or by MATPOWER's number."""


def read_rts_gmlc(folder: Path) -> Grid:
    draft = Draft(folder, "RTS-GMLC tables")
    files = files_in(folder)
    tables = {name: _rows(draft, files[name]) for name in _HEADINGS if name in files}
    raise_if_any(draft.problems)
    for row in tables["bus.csv"]:
        _add_bus(draft, row)
    for row in tables["branch.csv"]:
        draft.branch(**row)
    for row in tables["gen.csv"]:
        _add_unit(draft, row)
    for row in tables.get("dc_branch.csv", []):
        _add_link(draft, row)
    return draft.finished()


def _add_bus(draft: Draft, row: Row) -> None:
    bus, given = row.pop("bus"), row.pop("kind", "PQ")
    if (kind := given.lower().removesuffix(".0")) not in _BUS_TYPES:
        draft.refuse(row["where"], f"Bus Type is {quoted(given)}; write PQ, PV, Ref or Isolated")
    angle = math.radians(row.pop("angle", 0.0))
    draft.voltages[bus] = cmath.rect(row.pop("magnitude", 1.0), angle)
    row |= {"reference": kind in _REFERENCE, "in_service": kind not in _ISOLATED}
    draft.bus(bus, station=row.get("name"), **row)


def _add_unit(draft: Draft, row: Row) -> None:
    fuel = row.pop("fuel", "").lower()
    draft.unit(dispatchable=fuel not in _NOT_DISPATCHED, **row)
    if fuel in _NOT_DISPATCHED:
        draft.assume("wind, sun and storage give their MW Inj, and no time series is read")
    elif not fuel:
        draft.assume(
            "units without a Fuel can be dispatched",
            "A unit without a Fuel can be raised to its PMax MW. Mark Wind, Solar and Storage.",
        )


def _add_link(draft: Draft, row: Row) -> None:
    if (mode := row.pop("mode", "Power")).lower() != "power":
        draft.refuse(row["where"], f"Control Mode is {quoted(mode)}; only Power is read")
    ends, sent_mw = (row.pop("from_bus"), row.pop("to_bus")), row.pop("set_mw")
    ohm, kv = row.pop("ohm", 0.0), row.pop("kv", 0.0)
    if ohm and kv <= 1:
        draft.assume("a DC link without its voltage in kV has no losses")
    current_ka = sent_mw / kv if kv > 1 else 0.0
    loss_mw = ohm * current_ka * current_ka
    if loss_mw > abs(sent_mw):
        draft.refuse(row["where"], "the link would lose more than its MW Load; is R Line in ohms?")
    draft.link(ends, taken_mw=(sent_mw, loss_mw - sent_mw), **row)


def _rows(draft: Draft, path: Path) -> list[Row]:
    """Without their blank cells."""
    headings, remarks = _HEADINGS[path.name.lower()], list[str]()
    try:
        sheet = read_sheet(path, [_column(*pair) for pair in headings.items()], remarks)
    except InputError as error:
        draft.problems.extend(error.problems)
        return []
    # Most columns are for production cost studies, which is no news to anyone.
    draft.warnings.extend(it for it in remarks if "columns are not used" not in it)
    columns = {ours: sheet.columns[it] for ours, it in headings.items() if it in sheet.columns}
    return [
        {"where": f"{path.name}, line {line}"}
        | {name: cells[row] for name, cells in columns.items() if cells[row] is not None}
        for row, line in enumerate(sheet.lines)
    ]


def _column(ours: str, heading: str) -> Column:
    if ours.endswith("bus"):
        return Column(heading, "whole", required=True)
    return Column(heading, "text" if ours in _TEXTS else "number", required=ours in _REQUIRED)
