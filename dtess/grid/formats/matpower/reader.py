"""MATPOWER cases, from .m and .mat files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dtess.grid.formats.checks import Element, finished
from dtess.grid.formats.matpower.mat_file import read_mat
from dtess.grid.formats.matpower.script import INDEXES, Workspace, read_script
from dtess.grid.model import Branches, Buses, Floats, Grid, Units
from dtess.inputs.errors import Problem, raise_if_any
from dtess.inputs.text import read_text
from dtess.inputs.words import count, named

LIMIT_MB = 200

_AT = {name: at - 1 for index in INDEXES.values() for name, at in index.items()}
_PQ, _PV, _REFERENCE, _ISOLATED = 1, 2, 3, 4
_FIELDS: dict[Element, str] = {"bus": "bus", "branch": "branch", "unit": "gen"}
_LAST_NEEDED = {"bus": "BASE_KV", "branch": "BR_STATUS", "gen": "PMIN"}
_WHOLE = {
    "bus": ("BUS_I", "BUS_TYPE"),
    "branch": ("F_BUS", "T_BUS", "BR_STATUS"),
    "gen": ("GEN_BUS", "GEN_STATUS"),
}
_LEFT_OUT = {
    **dict.fromkeys(("dcbranch", "branchdc"), "DC branch"),
    **dict.fromkeys(("dcconv", "convdc"), "AC/DC converter"),
    **{"storage": "storage unit", "switch": "switch", "bus3p": "three-phase bus"},
}


def read_matpower(path: Path) -> Grid:
    warnings: list[str] = []
    if path.suffix.lower() == ".mat":
        case = read_mat(path, LIMIT_MB)
    else:
        case = read_script(read_text(path, LIMIT_MB, warnings))
    raise_if_any([Problem(f"{path}, line {error.line}", str(error)) for error in case.errors])

    def locate(element: Element, row: int) -> str:
        name = _FIELDS[element]
        line = f", line {case.lines[name][row]}" if name in case.lines else ""
        return f"{path}{line}, row {row + 1} of {name}"

    raise_if_any([Problem(str(path), what) for what in _missing_parts(case)])
    tables = {name: _padded(case.numbers[name]) for name in _FIELDS.values()}
    raise_if_any(
        [
            Problem(locate(element, int(row)), f"{column} is {values[row]:g}, not a whole number")
            for element, name in _FIELDS.items()
            for column in _WHOLE[name]
            for values in [tables[name][:, _AT[column]]]
            for row in np.flatnonzero(~((values == np.round(values)) & (np.abs(values) < 1e15)))
        ]
    )
    bus = tables["bus"]
    grid = Grid(
        name=path.stem,
        base_mva=case.numbers["baseMVA"].item(),
        buses=_buses(bus, case.texts.get("bus_name", [])),
        branches=_branches(tables["branch"]),
        units=_units(tables["gen"], bus),
        warnings=(*warnings, *_left_out(case)),
    )
    return finished(_with_usable_reference(grid, bus[:, _AT["BUS_TYPE"]]), str(path), locate)


def _missing_parts(case: Workspace) -> list[str]:
    absent = [name for name in ("baseMVA", *_LAST_NEEDED) if name not in case.numbers]
    if absent:
        return [f"this is not a whole MATPOWER case: it has no {', '.join(absent)}"]
    faults = [] if case.numbers["baseMVA"].size == 1 else ["baseMVA must be one number"]
    for name, last in _LAST_NEEDED.items():
        table = case.numbers[name]
        if table.size and table.shape[1] <= _AT[last]:
            faults.append(f"{name} has {table.shape[1]} columns; it needs {_AT[last] + 1} or more")
    return faults


def _padded(table: Floats) -> Floats:
    """The table with zeros in the optional columns that it lacks."""
    width = _AT["APF"] + 1
    if not table.size:
        return np.zeros((0, width))
    return np.pad(table, ((0, 0), (0, max(0, width - table.shape[1]))))


def _picked(table: Floats, **columns: str) -> dict[str, Any]:
    return {ours: table[:, _AT[theirs]] for ours, theirs in columns.items()}


def _buses(bus: Floats, names: list[str]) -> Buses:
    kind = bus[:, _AT["BUS_TYPE"]]
    return Buses.of(
        name=[name.strip() for name in names] if len(names) == len(bus) else [""] * len(bus),
        in_service=kind != _ISOLATED,
        reference=kind == _REFERENCE,
        **_picked(bus, bus="BUS_I", base_kv="BASE_KV", load_mw="PD", load_mvar="QD"),
        **_picked(bus, shunt_mw="GS", shunt_mvar="BS"),
    )


def _branches(branch: Floats) -> Branches:
    return Branches.of(
        in_service=branch[:, _AT["BR_STATUS"]] != 0,
        **_picked(branch, from_bus="F_BUS", to_bus="T_BUS", tap="TAP", shift_deg="SHIFT"),
        **_picked(branch, r_pu="BR_R", x_pu="BR_X", b_pu="BR_B"),
        **_picked(branch, continuous_mw="RATE_A", lte_mw="RATE_B", ste_mw="RATE_C"),
    )


def _units(gen: Floats, bus: Floats) -> Units:
    ramp = np.full(len(gen), np.nan)
    # The first rate that is given counts: per minute, else per 10, else per 30 minutes.
    for column, minutes in (("RAMP_30", 30), ("RAMP_10", 10), ("RAMP_AGC", 1)):
        ramp = np.where(gen[:, _AT[column]] > 0, gen[:, _AT[column]] / minutes, ramp)
    load_buses = bus[bus[:, _AT["BUS_TYPE"]] == _PQ, _AT["BUS_I"]]
    return Units.of(
        in_service=gen[:, _AT["GEN_STATUS"]] > 0,
        ramp_mw_per_min=ramp,
        voltage_pu=np.where(np.isin(gen[:, _AT["GEN_BUS"]], load_buses), np.nan, gen[:, _AT["VG"]]),
        **_picked(gen, bus="GEN_BUS", output_mw="PG", min_mw="PMIN", max_mw="PMAX"),
        **_picked(gen, output_mvar="QG", min_mvar="QMIN", max_mvar="QMAX"),
    )


def _with_usable_reference(grid: Grid, kind: Floats) -> Grid:
    """As in MATPOWER, a reference bus needs a unit; failing that, the first PV bus serves."""
    generating = np.isin(grid.buses.bus, grid.units.bus[grid.units.in_service])
    reference = grid.buses.reference & generating
    stand_ins = np.flatnonzero(generating & (kind == _PV))
    if not reference.any() and stand_ins.size:
        reference[stand_ins[0]] = True
        bus = grid.buses.bus[stand_ins[0]]
        grid = grid.warned(f"No reference bus has a unit in service, so bus {bus} takes that role.")
    return replace(grid, buses=replace(grid.buses, reference=reference))


def _left_out(case: Workspace) -> list[str]:
    warnings = []
    links = case.numbers.get("dcline", np.zeros((0, 0)))
    if links.shape[1] >= 4 and len(links := links[links[:, 2] > 0]):
        ends = [f"{row[0]:.0f}-{row[1]:.0f} ({row[3]:g} MW)" for row in links]
        warnings.append(f"The DC flow leaves out {named('DC link', ends)}.")
    warnings.extend(
        f"The DC flow leaves out {count(len(case.numbers[name]), noun)} (table {name})."
        for name, noun in _LEFT_OUT.items()
        if name in case.numbers and case.numbers[name].size
    )
    return warnings
