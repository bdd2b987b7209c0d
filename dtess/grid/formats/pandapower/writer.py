"""A grid as a pandapower net, with its AC data."""

import math
from typing import Any

import numpy as np

from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.grid.formats.pandapower.tables import ANCHOR, ELEMENT, EXTERNAL
from dtess.grid.model import Flags, Floats, Grid

_STAND_IN_KV = 100.0
_STAND_IN_MVA = 1e5
_STAND_IN_PU = 1e-6


def to_pandapower(grid: Grid) -> Any:
    """A net with one external grid per island, whose DC and AC flows are those of the grid.

    Buses keep their numbers as index. Rows of `line` and `trafo` have their branch number as
    index, rows of `gen` and `sgen` their unit number. A transformer's `hv_bus` is its from bus.
    Most ties within a voltage level are rows of `switch`, and DC links rows of `dcline`, likewise.
    """
    buses = grid.buses
    kv = np.where(buses.base_kv > 0, buses.base_kv, _STAND_IN_KV)
    with quiet_pandapower() as pandapower:
        net = pandapower.create_empty_network(name=grid.name, sn_mva=grid.base_mva)
        pandapower.create_buses(
            net, len(buses), kv, index=buses.bus, name=buses.name, in_service=buses.in_service
        )
        net.bus["geo"] = [
            f'{{"coordinates": [{x}, {y}], "type": "Point"}}' if math.isfinite(x + y) else None
            for x, y in zip(buses.x, buses.y, strict=True)
        ]
        net.bus["zone"], net.bus["substation"] = buses.area, buses.station
        pandapower.create_loads(net, buses.bus, buses.load_mw, buses.load_mvar, index=buses.bus)
        _add_branches(net, grid, kv, pandapower)
        _add_units(net, grid, pandapower)
        _add_links(net, grid, pandapower)
    return net


def is_line(grid: Grid) -> Flags:
    """Which branches are no transformers."""
    branches, kv = grid.branches, grid.buses.base_kv
    same_level = kv[grid.from_at] == kv[grid.to_at]
    return np.asarray((branches.tap == 1) & (branches.shift_deg == 0) & same_level)


def is_switch(grid: Grid) -> Flags:
    branches = grid.branches
    return np.asarray(is_line(grid) & (branches.x_pu == 0) & (branches.element == ""))


def _add_branches(net: Any, grid: Grid, kv: Floats, pandapower: Any) -> None:
    branches, switch = grid.branches, is_switch(grid)
    line, transformer = is_line(grid) & ~switch, ~is_line(grid)
    # pandapower divides by every reactance, also of a branch that is open.
    x_pu = np.where(np.abs(branches.x_pu) > 0, branches.x_pu, _STAND_IN_PU * grid.base_mva / 100)
    from_kv, to_kv = kv[grid.from_at], kv[grid.to_at]
    ohm = from_kv**2 / grid.base_mva
    mva = np.where(branches.continuous_mw > 0, branches.continuous_mw, _STAND_IN_MVA)
    shared = {
        "index": np.arange(1, len(branches) + 1),
        "name": branches.name,
        "in_service": branches.in_service,
    }
    lines = shared | {
        "from_buses": branches.from_bus,
        "to_buses": branches.to_bus,
        "length_km": np.ones(len(branches)),
        "r_ohm_per_km": branches.r_pu * ohm,
        "x_ohm_per_km": x_pu * ohm,
        "c_nf_per_km": branches.b_pu / ohm / (2 * math.pi * net.f_hz) * 1e9,
        "g_us_per_km": branches.g_pu / ohm * 1e6,
        "max_i_ka": mva / (math.sqrt(3) * from_kv),
    }
    percent = 100 * mva / grid.base_mva
    transformers = shared | {
        "hv_buses": branches.from_bus,
        "lv_buses": branches.to_bus,
        "sn_mva": mva,
        "vn_hv_kv": from_kv * branches.tap,
        "vn_lv_kv": to_kv,
        "vkr_percent": branches.r_pu * percent,
        "vk_percent": np.sign(x_pu) * np.hypot(branches.r_pu, x_pu) * percent,
        "pfe_kw": np.zeros(len(branches)),
        "i0_percent": np.zeros(len(branches)),
        "shift_degree": branches.shift_deg,
    }
    if line.any():
        pandapower.create_lines_from_parameters(net, **_rows(lines, line))
    if transformer.any():
        pandapower.create_transformers_from_parameters(net, **_rows(transformers, transformer))
    if switch.any():
        switches = {key: shared[key] for key in ("index", "name")} | {"closed": branches.in_service}
        switches |= {"buses": branches.from_bus, "elements": branches.to_bus}
        pandapower.create_switches(net, et="b", type="CB", **_rows(switches, switch))
    if grid.elements:
        net.line[ELEMENT], net.trafo[ELEMENT] = (
            branches.element[line],
            branches.element[transformer],
        )
    # pandapower's transformers and switches have no charging, so it stands at their ends as
    # shunts. Small iron losses are dropped, since a DC flow would count such a shunt as demand.
    half_mvar = np.where(~line & branches.in_service, branches.b_pu, 0.0) * grid.base_mva / 2
    buses = grid.buses
    mvar = (
        buses.shunt_mvar
        + np.bincount(grid.from_at, np.nan_to_num(half_mvar / branches.tap**2), len(buses))
        + np.bincount(grid.to_at, half_mvar, len(buses))
    )
    if (used := (mvar != 0) | (buses.shunt_mw != 0)).any():
        shunts = {"buses": buses.bus, "q_mvar": -mvar, "p_mw": buses.shunt_mw, "vn_kv": kv}
        pandapower.create_shunts(net, **_rows(shunts, used))


def _add_units(net: Any, grid: Grid, pandapower: Any) -> None:
    units, buses = grid.units, grid.buses
    regulating = units.voltage_pu > 0
    # pandapower wants one set point per bus; MATPOWER takes that of the last running unit.
    voltage_pu = np.ones(len(buses))
    holding = regulating & units.in_service
    voltage_pu[grid.unit_at[holding]] = units.voltage_pu[holding]
    shared = {
        "index": np.arange(1, len(units) + 1),
        "name": units.name,
        "in_service": units.in_service,
        "buses": units.bus,
        "p_mw": units.output_mw,
        "min_p_mw": units.min_mw,
        "max_p_mw": units.max_mw,
        "min_q_mvar": units.min_mvar,
        "max_q_mvar": units.max_mvar,
    }
    if regulating.any():
        columns = shared | {"vm_pu": voltage_pu[grid.unit_at]}
        columns["type"] = np.where(units.dispatchable, "", "wind or solar").astype(object)
        pandapower.create_gens(net, **_rows(columns, regulating))
    if not regulating.all():
        columns = shared | {"q_mvar": units.output_mvar, "controllable": units.dispatchable}
        pandapower.create_sgens(net, **_rows(columns, ~regulating))
    if units.external.any():
        net.gen[EXTERNAL], net.sgen[EXTERNAL] = (
            units.external[regulating],
            units.external[~regulating],
        )
    island = grid.islands(grid.branches.in_service)
    capacity_mw = grid.per_bus(units.max_mw * units.in_service)
    preferred = np.lexsort((np.where(buses.reference, 0, -capacity_mw), ~buses.reference))
    anchors = preferred[np.unique(island[preferred], return_index=True)[1]]
    fed = np.isin(np.arange(len(anchors)), island[grid.link_to_at[grid.links.in_service]])
    for row in anchors[(np.bincount(island, capacity_mw) > 0) | fed]:
        pandapower.create_ext_grid(net, buses.bus[row], vm_pu=voltage_pu[row])
    net.ext_grid[ANCHOR] = True


def _add_links(net: Any, grid: Grid, pandapower: Any) -> None:
    """pandapower's converters hold the voltage, so each takes the set point that its bus has."""
    links = grid.links
    voltage_pu = dict(
        zip(net.gen.bus[net.gen.in_service], net.gen.vm_pu[net.gen.in_service], strict=True)
    )
    for row in range(len(links)):
        ends = links.from_bus[row], links.to_bus[row]
        pandapower.create_dcline(
            net,
            *ends,
            links.set_mw[row],
            100 * (1 - links.efficiency[row]),
            0.0,
            *(voltage_pu.get(bus, 1.0) for bus in ends),
            index=row + 1,
            name=links.name[row],
            in_service=links.in_service[row],
        )


def _rows(columns: dict[str, Any], chosen: Flags) -> dict[str, Any]:
    return {name: values[chosen] for name, values in columns.items()}
