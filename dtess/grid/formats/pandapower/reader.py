"""A pandapower net as a grid."""

import copy
import json
import math
import re
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from dtess.grid.formats.ac_checks import Element
from dtess.grid.formats.checks import finished
from dtess.grid.formats.pandapower.branches import convert
from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.grid.formats.pandapower.links import links_of, unread_dc_parts
from dtess.grid.formats.pandapower.remarks import with_remarks
from dtess.grid.formats.pandapower.slacks import with_references
from dtess.grid.formats.pandapower.tables import (
    ANCHOR,
    COMPENSATOR,
    EXTERNAL,
    UNIT_TABLES,
    column,
    ideal_switches,
    in_service,
    star_buses,
    texts,
)
from dtess.grid.formats.pandapower.voltages import with_voltage_data
from dtess.grid.model import Buses, Grid, Ints, Table, Units, components
from dtess.inputs.errors import InputError, Problem, raise_if_any, refusal
from dtess.inputs.words import listing

_AT_ONE_BUS = (
    *(*UNIT_TABLES, "switch", "vsc"),
    *("load", "motor", "shunt", "ward", "xward", "asymmetric_load", "asymmetric_sgen"),
)
_BUS_COLUMNS = {
    **dict.fromkeys(_AT_ONE_BUS, ("bus",)),
    **dict.fromkeys(("line", "impedance", "tcsc", "dcline"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
_NEEDED = (
    *((name, key, "a number") for name in ("load", "sgen", "gen") for key in ("p_mw", "scaling")),
    *((name, "parallel", "1 or more") for name in ("line", "trafo")),
)
_WEATHER = re.compile("(?i)wind|solar|photovolt")


def from_pandapower(net: Any, name: str, source: str, from_file: bool = False) -> Grid:
    """The net as a grid. The net itself is left as it is. Only a file's results are kept."""
    try:
        if not len(net.bus):
            raise refusal(source, "the net has no buses")
        raise_if_any(_faults(net, source))
        # `to_pandapower` adds external grids only because pandapower's flow needs them.
        added = column(net.ext_grid, ANCHOR, 0.0) != 0
        anchors, net = net.ext_grid.bus[added].tolist(), copy.copy(net)
        net["ext_grid"] = net.ext_grid[~added]
        added = column(net.gen, COMPENSATOR, 0.0) != 0
        compensators, net["gen"] = net.gen[added], net.gen[~added]
        if parts := unread_dc_parts(net):
            what = (
                f"the power of {listing(parts, 6)} cannot be told. A DC grid is read if one "
                "converter holds its voltage and the others set their power; else use dcline rows"
            )
            raise refusal(source, what)
        with quiet_pandapower() as pandapower:
            converted = convert(net, pandapower, with_solution=from_file)
            units = reduce(Units.extended, (_units(net, table) for table in UNIT_TABLES))
            buses = Buses.of(**_bus_columns(net), **converted.demand).extended(_star_points(net))
            grid = Grid(name, float(net.sn_mva), buses, converted.branches, units)
            grid = replace(grid, links=links_of(net), read_as="pandapower")
            grid = with_voltage_data(grid, net, compensators, with_solution=from_file)
            grid = with_remarks(with_references(_merged(grid, net), net, pandapower), net)
            reference = grid.buses.reference | np.isin(grid.buses.bus, anchors)
            grid = replace(grid, buses=replace(grid.buses, reference=reference))
    except InputError:
        raise
    except Exception as error:  # pandapower has no one error type for a malformed net
        raise unusable(source, error) from None

    def locate(element: Element, row: int) -> str:
        if element == "bus":
            return f"{source}, bus {grid.buses.bus[row]}"
        tables: dict[str, Table] = {"branch": grid.branches, "unit": grid.units, "link": grid.links}
        tables |= {"shunt": grid.banks, "compensator": grid.compensators}
        return f"{source}, {tables[element].name[row]}"

    return finished(grid, source, locate)


def unusable(source: object, error: Exception) -> InputError:
    """In words, as far as pandapower's error gives any."""
    missing = re.search(r"attribute '(\w+)'", str(error))
    if isinstance(error, KeyError) or missing:
        cause = f"the table, column or row {missing[1] if missing else error} is missing"
    else:
        cause = " ".join(str(error).split())[:300] or "it gives no cause"
    return refusal(source, f"pandapower cannot use this net: {cause}")


def _faults(net: Any, source: str) -> list[Problem]:
    problems = [
        Problem(f"{source}, bus {bus}", f"vn_kv is {kv:g}; impedances in ohms need it above 0")
        for bus, kv in zip(net.bus.index, column(net.bus, "vn_kv"), strict=True)
        if not kv > 0
    ]
    for name, key, what in _NEEDED:
        values = column(net[name], key) if key in net[name] else np.ones(len(net[name]))
        bad = in_service(net[name]) & ~(values > 0 if key == "parallel" else np.isfinite(values))
        problems.extend(
            Problem(f"{source}, {name} {index}", f"{key} is {value:g}; it must be {what}")
            for index, value in zip(net[name].index[bad], values[bad], strict=True)
        )
    for name, columns in _BUS_COLUMNS.items():
        table = net[name]
        ends = {end: table[end] for end in columns}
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
        "station": texts(net.bus, "substation"),
        "area": texts(net.bus, "zone"),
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
    slack = (column(table, "slack", 0.0) != 0) & (name == "gen") | (name == "ext_grid")
    max_mw = np.where(slack, column(table, "max_p_mw", math.inf), column(table, "max_p_mw"))
    if name in ("sgen", "storage"):
        dispatchable = column(table, "controllable", 0.0) != 0
    else:
        dispatchable = slack | np.array(
            [not _WEATHER.search(it) for it in texts(table, "type")], bool
        )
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
        dispatchable=dispatchable,
        external=slack | (column(table, EXTERNAL, 0.0) != 0),
    )


def _merged(grid: Grid, net: Any) -> Grid:
    """Join buses across closed switches that are no breakers, under the lowest number."""
    buses, switch = grid.buses, net.switch
    ties = switch[ideal_switches(net)[1] & switch.closed.astype(bool)]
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
    for name, tightest in (("min_pu", np.fmax), ("max_pu", np.fmin)):
        tightest.at(limit := np.full(len(lowest), np.nan), group, columns[name])
        columns[name] = limit[group]
    merged = dict(zip(buses.bus[~kept].tolist(), lowest[group[~kept]].tolist(), strict=True))

    def renamed(numbers: Ints) -> Ints:
        return np.array([merged.get(bus, bus) for bus in numbers.tolist()], np.int64)

    def moved(rows: Ints) -> Ints:
        return np.asarray(lowest[group[rows]])

    return replace(
        grid,
        buses=Buses(**{name: values[kept] for name, values in columns.items()}),
        branches=replace(grid.branches, from_bus=moved(grid.from_at), to_bus=moved(grid.to_at)),
        units=replace(grid.units, bus=moved(grid.unit_at)),
        links=replace(grid.links, from_bus=moved(grid.link_from_at), to_bus=moved(grid.link_to_at)),
        banks=replace(grid.banks, bus=renamed(grid.banks.bus)),
        compensators=replace(grid.compensators, bus=renamed(grid.compensators.bus)),
        merged_buses=merged,
    )
