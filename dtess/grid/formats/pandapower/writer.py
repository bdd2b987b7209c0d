"""A grid as a pandapower net, with its AC data."""

import math
from typing import Any

import numpy as np

from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.grid.formats.pandapower.tables import ANCHOR, COMPENSATOR, ELEMENT, EXTERNAL
from dtess.grid.model import Flags, Floats, Grid, numbers

_STAND_IN_KV = 100.0
_STAND_IN_MVA = 1e5
_STAND_IN_PU = 1e-6


def to_pandapower(grid: Grid, ac: bool = False) -> Any:
    """A net with one external grid per island, whose DC and AC flows are those of the grid.

    Buses keep their numbers as index. Rows of `line` and `trafo` have their branch number as
    index, rows of `gen` and `sgen` their unit number. A transformer's `hv_bus` is its from bus.
    Most ties within a voltage level are rows of `switch`, and DC links rows of `dcline`, likewise.

    With `ac`, the grid holds an AC solution. Set points are then its voltages, also where a unit is
    at a reactive limit, and iron losses are kept as shunts, which a DC flow counts as demand.
    """
    buses, others = grid.buses, grid.compensators
    fixed = others.in_service & ~(others.voltage_pu > 0) & (others.link == 0)
    given_mvar = np.bincount(grid.compensator_at, others.output_mvar * fixed, len(buses))
    load_mvar, voltage_pu = buses.load_mvar - given_mvar, _set_points_pu(grid, ac)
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
        pandapower.create_loads(net, buses.bus, buses.load_mw, load_mvar, index=buses.bus)
        for name, limit_pu, none_pu in (("min", buses.min_pu, 0.0), ("max", buses.max_pu, 2.0)):
            if np.isfinite(limit_pu).any():
                net.bus[f"{name}_vm_pu"] = np.nan_to_num(limit_pu, nan=none_pu)
        switch = is_switch(grid) & ~(ac & (grid.branches.r_pu != 0))
        _add_branches(net, grid, kv, switch, pandapower)
        _add_shunts(net, grid, kv, is_line(grid) & ~switch, ac, pandapower)
        _add_units(net, grid, voltage_pu, pandapower)
        _add_links(net, grid, voltage_pu, pandapower)
    return net


def is_line(grid: Grid) -> Flags:
    """Which branches are no transformers."""
    branches, kv = grid.branches, grid.buses.base_kv
    same_level = kv[grid.from_at] == kv[grid.to_at]
    return np.asarray((branches.tap == 1) & (branches.shift_deg == 0) & same_level)


def is_switch(grid: Grid) -> Flags:
    branches = grid.branches
    return np.asarray(is_line(grid) & (branches.x_pu == 0) & (branches.element == ""))


def _add_branches(net: Any, grid: Grid, kv: Floats, switch: Flags, pandapower: Any) -> None:
    branches = grid.branches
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


def _add_shunts(net: Any, grid: Grid, kv: Floats, line: Flags, ac: bool, pandapower: Any) -> None:
    """What pandapower's branches cannot take of their admittances to earth stands at their ends."""
    it, buses, banks = grid.branches, grid.buses, grid.banks
    half = np.where(line, 0.0, it.g_pu + 1j * it.b_pu) / 2
    near, far = (
        half / it.tap**2 + it.from_g_pu + 1j * it.from_b_pu,
        half + it.to_g_pu + 1j * it.to_b_pu,
    )
    ends = np.zeros(len(buses), complex)
    np.add.at(ends, [grid.from_at, grid.to_at], np.nan_to_num([near, far]) * it.in_service)
    mw = buses.shunt_mw + ends.real * grid.base_mva * ac
    mvar = buses.shunt_mvar + ends.imag * grid.base_mva
    if (used := (mvar != 0) | (mw != 0)).any():
        shunts = {"buses": buses.bus, "q_mvar": -mvar, "p_mw": mw, "vn_kv": kv}
        pandapower.create_shunts(net, **_rows(shunts, used))
    if len(banks):
        rated_kv = kv[grid.shunt_at[-len(banks) :]]
        steps = banks.in_service.astype(int)
        pandapower.create_shunts(
            net, banks.bus, -banks.mvar, vn_kv=rated_kv, step=steps, name=banks.name
        )


def _set_points_pu(grid: Grid, ac: bool) -> Floats:
    """pandapower wants one per bus; MATPOWER takes that of the last running unit."""
    voltage_pu = np.ones(len(grid.buses))
    for at, it in ((grid.compensator_at, grid.compensators), (grid.unit_at, grid.units)):
        holding = (it.voltage_pu > 0) & it.in_service
        voltage_pu[at[holding]] = it.voltage_pu[holding]
    return np.where(ac & (grid.buses.solved_pu > 0), grid.buses.solved_pu, voltage_pu)


def _add_compensators(net: Any, grid: Grid, voltage_pu: Floats, pandapower: Any) -> None:
    """Those that hold a voltage are generators without MW, after the units."""
    others, first = grid.compensators, len(grid.units) + 1
    if (holding := (others.voltage_pu > 0) & (others.link == 0)).any():
        columns = {
            "index": np.arange(len(others)) + first,
            **{"name": others.name, "in_service": others.in_service, "buses": others.bus},
            **{"min_q_mvar": others.min_mvar, "max_q_mvar": others.max_mvar},
            "vm_pu": voltage_pu[grid.compensator_at],
        }
        pandapower.create_gens(net, p_mw=0.0, **_rows(columns, holding))
        net.gen[COMPENSATOR] = net.gen.index >= first


def _add_units(net: Any, grid: Grid, voltage_pu: Floats, pandapower: Any) -> None:
    units, buses = grid.units, grid.buses
    regulating = units.voltage_pu > 0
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
    _add_compensators(net, grid, voltage_pu, pandapower)
    if units.external.any():
        for table in (net.gen, net.sgen):
            table[EXTERNAL] = table.index.isin(numbers(units.external))
    island = grid.islands(grid.branches.in_service)
    capacity_mw = grid.per_bus(units.max_mw * units.in_service)
    preferred = np.lexsort((np.where(buses.reference, 0, -capacity_mw), ~buses.reference))
    anchors = preferred[np.unique(island[preferred], return_index=True)[1]]
    fed = np.isin(np.arange(len(anchors)), island[grid.link_to_at[grid.links.in_service]])
    for row in anchors[(np.bincount(island, capacity_mw) > 0) | fed]:
        pandapower.create_ext_grid(net, buses.bus[row], vm_pu=voltage_pu[row])
    net.ext_grid[ANCHOR] = True


def _add_links(net: Any, grid: Grid, voltage_pu: Floats, pandapower: Any) -> None:
    """pandapower's converters hold the voltage, so each takes the set point that its bus has."""
    links, others = grid.links, grid.compensators
    holding = others.voltage_pu > 0
    limits = {
        "min": np.where(holding, others.min_mvar, others.output_mvar),
        "max": np.where(holding, others.max_mvar, others.output_mvar),
    }
    for row in range(len(links)):
        ends = links.from_bus[row], links.to_bus[row]
        reactive = {
            f"{name}_q_{end}_mvar": mvar[here].sum()
            for end, bus in zip(("from", "to"), ends, strict=True)
            if (here := (others.link == row + 1) & (others.bus == bus) & others.in_service).any()
            for name, mvar in limits.items()
        }
        pandapower.create_dcline(
            net,
            *ends,
            links.set_mw[row],
            100 * (1 - links.efficiency[row]),
            0.0,
            *(voltage_pu[grid.bus_at[bus]] for bus in ends),
            index=row + 1,
            name=links.name[row],
            in_service=links.in_service[row],
            **reactive,
        )


def _rows(columns: dict[str, Any], chosen: Flags) -> dict[str, Any]:
    return {name: values[chosen] for name, values in columns.items()}
