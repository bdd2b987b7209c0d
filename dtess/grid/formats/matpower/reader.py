"""MATPOWER cases, from .m and .mat files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dtess.grid.formats.ac_checks import Element
from dtess.grid.formats.checks import finished
from dtess.grid.formats.matpower.columns import INDEXES
from dtess.grid.formats.matpower.mat_file import read_mat
from dtess.grid.formats.matpower.script import read_script
from dtess.grid.formats.matpower.workspace import Workspace
from dtess.grid.formats.reactive import CURVE
from dtess.grid.model import Branches, Buses, Compensators, Floats, Grid, Links, Units, numbers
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
_OPTIONAL_WIDTHS = {"dcline": 4, "switch": 7}
_LEFT_OUT = {
    **dict.fromkeys(("dcbranch", "branchdc"), "DC branch"),
    **dict.fromkeys(("dcconv", "convdc"), "AC/DC converter"),
    **{"storage": "storage unit", "bus3p": "three-phase bus"},
}


def read_matpower(path: Path) -> Grid:
    warnings: list[str] = []
    if path.suffix.lower() == ".mat":
        case = read_mat(path, LIMIT_MB)
    else:
        case = read_script(read_text(path, LIMIT_MB, warnings))
    needed = ("baseMVA", *_LAST_NEEDED, *_OPTIONAL_WIDTHS)
    errors = dict.fromkeys(
        [*(e for name in needed for e in case.unknown.get(name, [])), *case.errors]
    )
    raise_if_any([Problem(f"{path}, line {error.line}", str(error)) for error in errors])

    def locate(element: Element, row: int) -> str:
        name, row = _FIELDS.get(element, "dcline"), row // 2 if element == "compensator" else row
        if name == "branch" and row >= len(tables[name]):
            name, row = "switch", row - len(tables[name])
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
    bus, left_out = tables["bus"], _left_out(case)
    grid = Grid(
        name=path.stem,
        base_mva=case.numbers["baseMVA"].item(),
        buses=_buses(bus, case.texts.get("bus_name", [])),
        branches=_branches(tables["branch"]).extended(_switches(_optional(case, "switch"))),
        units=_units(tables["gen"], bus),
        links=_links(_optional(case, "dcline")),
        warnings=(*warnings, *(f"The DC flow leaves out {it}." for it in left_out)),
        read_as="MATPOWER",
        left_out=(*left_out, *_not_followed(case)),
        compensators=_converters(_optional(case, "dcline")),
        ac_warnings=(
            *(f"The AC flow also leaves out {it}." for it in left_out),
            *_curves(tables["gen"]),
        ),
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
    for name, width in _OPTIONAL_WIDTHS.items():
        if not (table := _optional(case, name)).size:
            continue
        if table.shape[1] < width:
            faults.append(f"{name} has {table.shape[1]} columns; it needs {width} or more")
        elif not ((table[:, :2] % 1 == 0) & (np.abs(table[:, :2]) < 1e15)).all():
            faults.append(f"the first two columns of {name} must be bus numbers")
    return faults


def _optional(case: Workspace, name: str) -> Floats:
    table = case.numbers.get(name, np.zeros((0, 0)))
    return table if table.size else np.zeros((0, _OPTIONAL_WIDTHS[name]))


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
        area=[f"{area:g}" for area in bus[:, _AT["BUS_AREA"]].tolist()],
        reference=kind == _REFERENCE,
        **_picked(bus, bus="BUS_I", base_kv="BASE_KV", load_mw="PD", load_mvar="QD"),
        **_picked(bus, shunt_mw="GS", shunt_mvar="BS"),
        **_picked(bus, min_pu="VMIN", max_pu="VMAX", solved_pu="VM", solved_deg="VA"),
    )


def _branches(branch: Floats) -> Branches:
    solved_mw = branch[:, _AT["PF"]]
    return Branches.of(
        solved_mw=solved_mw if solved_mw.any() else np.full(len(branch), np.nan),
        in_service=branch[:, _AT["BR_STATUS"]] != 0,
        **_picked(branch, from_bus="F_BUS", to_bus="T_BUS", tap="TAP", shift_deg="SHIFT"),
        **_picked(branch, r_pu="BR_R", x_pu="BR_X", b_pu="BR_B"),
        **_picked(branch, continuous_mw="RATE_A", lte_mw="RATE_B", ste_mw="RATE_C"),
    )


def _switches(switch: Floats) -> Branches:
    """PowerModels' columns: from, to, two flows, state, rating, status."""
    return Branches.of(
        name=[f"switch {k + 1}" for k in range(len(switch))],
        in_service=(switch[:, 4] != 0) & (switch[:, 6] != 0),
        from_bus=switch[:, 0],
        to_bus=switch[:, 1],
        x_pu=np.zeros(len(switch)),
        continuous_mw=switch[:, 5],
        breaker=np.ones(len(switch)),
    )


def _links(dcline: Floats) -> Links:
    """Its columns begin with from, to, status and PF. The 16th and 17th give the loss."""
    dcline = np.pad(dcline, ((0, 0), (0, max(0, 17 - dcline.shape[1]))))
    set_mw = dcline[:, 3]
    loss_mw = np.maximum(dcline[:, 15] + dcline[:, 16] * np.abs(set_mw), 0.0)
    return Links.of(
        in_service=dcline[:, 2] > 0,
        from_bus=dcline[:, 0],
        to_bus=dcline[:, 1],
        set_mw=np.where(loss_mw < np.abs(set_mw), set_mw, 0.0),
        loss_mw=loss_mw,
    )


def _converters(dcline: Floats) -> Compensators:
    """Each end holds its voltage, VF or VT, within the limits from QMINF to QMAXT."""
    if dcline.shape[1] < 9:
        return Compensators.of(name=[])
    dcline = np.pad(dcline, ((0, 0), (0, max(0, 15 - dcline.shape[1]))), constant_values=np.nan)
    link = np.arange(len(dcline)).repeat(2) + 1
    return Compensators.of(
        name=[f"dcline {k}" for k in link],
        link=link,
        in_service=dcline[:, 2].repeat(2) > 0,
        bus=dcline[:, 0:2].ravel(),
        output_mvar=dcline[:, 5:7].ravel(),
        voltage_pu=dcline[:, 7:9].ravel(),
        min_mvar=dcline[:, [11, 13]].ravel(),
        max_mvar=dcline[:, [12, 14]].ravel(),
    )


def _curves(gen: Floats) -> list[str]:
    sloping = (gen[:, _AT["QC1MAX"]] != gen[:, _AT["QC2MAX"]]) | (
        gen[:, _AT["QC1MIN"]] != gen[:, _AT["QC2MIN"]]
    )
    units = numbers(sloping & (gen[:, _AT["PC1"]] != gen[:, _AT["PC2"]]))
    return [CURVE.format(named("unit", units, 6))] if units else []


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
    return [
        f"{count(len(case.numbers[name]), noun)} (table {name})"
        for name, noun in _LEFT_OUT.items()
        if name in case.numbers and case.numbers[name].size
    ] + [f"the table {name}" for name in _LEFT_OUT if name in case.unknown]


def _not_followed(case: Workspace) -> list[str]:
    return [f"the code for {name}, line {why[0].line}" for name, why in case.unknown.items()]
