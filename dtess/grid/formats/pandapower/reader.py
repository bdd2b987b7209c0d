"""A pandapower net as a grid."""

import json
import math
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from dtess.grid.formats.checks import Element, finished
from dtess.grid.formats.pandapower.branches import (
    LEFT_OUT,
    UNIT_TABLES,
    UNRATED_TRANSFORMER_MVA,
    column,
    convert,
    emptied,
    impedance_switches,
    in_service,
    star_buses,
)
from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.grid.model import Buses, Grid, Ints, Table, Units, components
from dtess.inputs.errors import InputError, Problem, raise_if_any, refusal
from dtess.inputs.words import count, named

_AT_BUSES = (
    *UNIT_TABLES,
    *("line", "trafo", "trafo3w", "impedance", "switch"),
    *("load", "motor", "shunt", "ward", "xward", "asymmetric_load", "asymmetric_sgen"),
)


def from_pandapower(net: Any, name: str, source: str) -> Grid:
    """The net as a grid. The net itself is left as it is."""
    try:
        if not len(net.bus):
            raise refusal(source, "the net has no buses")
        raise_if_any(_faults(net, source))
        with quiet_pandapower() as pandapower:
            converted = convert(net, pandapower)
            units = reduce(Units.extended, (_units(net, table) for table in UNIT_TABLES))
            buses = Buses.of(**_bus_columns(net), **converted.demand).extended(_star_points(net))
            grid = Grid(name, float(net.sn_mva), buses, converted.branches, units)
            grid = _with_references(_merged(grid, net), net, pandapower)
            grid = grid.warned(*_left_out(net))
    except InputError:
        raise
    except Exception as error:  # pandapower has no one error type for a malformed net
        raise refusal(source, f"pandapower cannot convert this net: {error!r}") from None

    def locate(element: Element, row: int) -> str:
        if element == "bus":
            return f"{source}, bus {grid.buses.bus[row]}"
        table: Table = grid.branches if element == "branch" else grid.units
        return f"{source}, {table.name[row]}"

    return finished(grid, source, locate)


def _faults(net: Any, source: str) -> list[Problem]:
    problems = [
        Problem(f"{source}, bus {bus}", f"vn_kv is {kv:g}; impedances in ohms need it above 0")
        for bus, kv in zip(net.bus.index, column(net.bus, "vn_kv"), strict=True)
        if not kv > 0
    ]
    for name in _AT_BUSES:
        table = net[name]
        ends = {end: table[end] for end in table if end == "bus" or end.endswith("_bus")}
        if name == "switch":
            ends["element"] = table.element[table.et == "b"]
        problems.extend(
            Problem(f"{source}, {name} {index}", f"{end} {bus} is not in the table of buses")
            for end, buses in ends.items()
            for index, bus in buses[~buses.isin(net.bus.index)].items()
        )
    return problems


def _bus_columns(net: Any) -> dict[str, Any]:
    points = np.array([_point(geo) for geo in net.bus.get("geo", [None] * len(net.bus))])
    return {
        "bus": net.bus.index.to_numpy(),
        "name": [str(name) for name in net.bus.name.astype(object).fillna("")],
        "in_service": in_service(net.bus),
        "base_kv": column(net.bus, "vn_kv"),
        "x": points[:, 0],
        "y": points[:, 1],
    }


def _point(geo: Any) -> tuple[float, float]:
    try:
        x, y = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2]
        return float(x), float(y)
    except (KeyError, TypeError, ValueError):
        return math.nan, math.nan


def _star_points(net: Any) -> Buses:
    return Buses.of(
        bus=star_buses(net),
        name=[f"trafo3w {index} star point" for index in net.trafo3w.index],
        in_service=in_service(net.trafo3w),
        base_kv=net.bus.vn_kv.loc[net.trafo3w.hv_bus].to_numpy(),
    )


def _units(net: Any, name: str) -> Units:
    table = net[name]
    # Storage counts power like a load: its most negative power is its greatest output.
    scale = column(table, "scaling", 1.0) * (-1 if name == "storage" else 1)
    max_mw = column(table, "max_p_mw", math.inf if name == "ext_grid" else math.nan)
    return Units.of(
        name=[f"{name} {index}" for index in table.index],
        in_service=in_service(table),
        bus=table.bus.to_numpy(),
        output_mw=column(table, "p_mw", 0.0 if name == "ext_grid" else math.nan) * scale,
        min_mw=np.zeros(len(table)) if name == "storage" else column(table, "min_p_mw", 0.0),
        max_mw=-column(table, "min_p_mw") if name == "storage" else max_mw,
        output_mvar=column(table, "q_mvar", 0.0) * scale,
        min_mvar=column(table, "min_q_mvar"),
        max_mvar=column(table, "max_q_mvar"),
        voltage_pu=column(table, "vm_pu"),
    )


def _merged(grid: Grid, net: Any) -> Grid:
    """Join buses across closed bus-bus switches. The lowest number stands for them all."""
    buses, switch = grid.buses, net.switch
    ties = switch[(switch.et == "b") & switch.closed.astype(bool) & ~impedance_switches(net)]
    one, other = (
        np.array([grid.bus_at[bus] for bus in ties[end]], np.int64) for end in ("bus", "element")
    )
    live = buses.in_service[one] & buses.in_service[other]
    group = components(len(buses), one[live], other[live])
    lowest = np.full(group.max() + 1, buses.bus.max())
    np.minimum.at(lowest, group, buses.bus)
    kept = buses.bus == lowest[group]
    columns = buses.columns()
    for name in ("load_mw", "load_mvar", "shunt_mw", "shunt_mvar"):
        columns[name] = np.bincount(group, columns[name])[group]

    def moved(rows: Ints) -> Ints:
        return np.asarray(lowest[group[rows]])

    return replace(
        grid,
        buses=Buses(**{name: values[kept] for name, values in columns.items()}),
        branches=replace(grid.branches, from_bus=moved(grid.from_at), to_bus=moved(grid.to_at)),
        units=replace(grid.units, bus=moved(grid.unit_at)),
        merged_buses=dict(
            zip(buses.bus[~kept].tolist(), lowest[group[~kept]].tolist(), strict=True)
        ),
    )


def _with_references(grid: Grid, net: Any, pandapower: Any) -> Grid:
    """Mark the reference buses, and give their units the output that pandapower's flow would."""
    live, units = grid.buses.in_service, grid.units
    running = units.in_service & live[grid.unit_at]
    slack = np.concatenate([np.ones(len(net.ext_grid), bool), column(net.gen, "slack", 0.0) != 0])
    slacks = np.flatnonzero(slack & running[: len(slack)])
    island = grid.islands(grid.branches.in_service & live[grid.from_at] & live[grid.to_at])
    supplied, firsts = np.unique(island[grid.unit_at[slacks]], return_index=True)
    output_mw = units.output_mw.copy()
    if len(supplied) < len(slacks):
        solved = emptied(net)
        pandapower.rundcpp(solved)
        results = [column(solved[table], "p_mw", 0.0) for table in ("res_ext_grid", "res_gen")]
        output_mw[slacks] = np.concatenate(results)[slacks]
    net_demand_mw = grid.demand_mw - grid.per_bus(np.where(running, output_mw, 0.0))
    output_mw[slacks[firsts]] += np.bincount(island, np.nan_to_num(net_demand_mw))[supplied]
    return replace(
        grid,
        buses=replace(grid.buses, reference=np.isin(grid.buses.bus, units.bus[slacks])),
        units=replace(units, output_mw=output_mw),
    )


def _left_out(net: Any) -> list[str]:
    warnings = []
    for name, noun in LEFT_OUT.items():
        if name in net and len(table := net[name][in_service(net[name])]):
            items = [
                f"{name} {index}" + ("" if math.isnan(mw) else f" ({mw:g} MW)")
                for index, mw in zip(table.index, column(table, "p_mw"), strict=True)
            ]
            warnings.append(f"The DC flow leaves out {named(noun, items)}.")
    if uneven := sum(int(in_service(net[f"asymmetric_{t}"]).sum()) for t in ("load", "sgen")):
        warnings.append(f"The three phases of {count(uneven, 'asymmetric element')} are summed.")
    unrated = np.isclose(column(net.trafo, "sn_mva"), UNRATED_TRANSFORMER_MVA, rtol=1e-9)
    if unrated.any():
        warnings.append(
            f"{count(int(unrated.sum()), 'transformer')} with pandapower's placeholder of "
            f"{UNRATED_TRANSFORMER_MVA} MVA will count as unrated."
        )
    return warnings
