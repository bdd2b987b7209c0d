"""The branches and bus demands of a pandapower net, in per unit.

pandapower's own conversion supplies the impedances, so tap changers and three-winding
transformers are exactly as it models them. It runs on a copy with every branch closed, which
gives one row per element; which of them are open is worked out here.
"""

import copy
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtess.grid.model import Branches, Flags, Floats, Ints

LEFT_OUT = {
    "dcline": "DC link",
    "line_dc": "DC line",
    "vsc": "AC/DC converter",
    "vsc_stacked": "AC/DC converter",
    "vsc_bipolar": "AC/DC converter",
    "tcsc": "series compensator",
    "svc": "static var compensator",
    "ssc": "static synchronous compensator",
    "controller": "controller",
}
UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage")
UNRATED_TRANSFORMER_MVA = 99.999
"""What pandapower's MATPOWER converter wrote for a transformer without a rating."""

_BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance")


def column(table: Any, name: str, default: float = math.nan) -> Floats:
    """A column of numbers that the table may lack, in part or in whole."""
    if name not in table:
        return np.full(len(table), default)
    values: Floats = table[name].astype("Float64").to_numpy(float, na_value=math.nan)
    return np.where(np.isnan(values), default, values)


def in_service(table: Any) -> Flags:
    return column(table, "in_service", 1.0).astype(bool)


def emptied(net: Any, *tables: str) -> Any:
    """A copy of the net without the rows of these tables and of those that we leave out."""
    net = copy.deepcopy(net)
    for name in (*tables, *LEFT_OUT, "bus_dc", "load_dc", "source_dc"):
        if name in net:
            net[name] = net[name].iloc[:0]
    return net


def star_buses(net: Any) -> Ints:
    """A new bus number for the star point of each three-winding transformer."""
    return np.arange(len(net.trafo3w)) + int(net.bus.index.max()) + 1


def impedance_switches(net: Any) -> Flags:
    return np.asarray(net.switch.et == "b") & (column(net.switch, "z_ohm", 0.0) > 0)


@dataclass(frozen=True)
class Converted:
    branches: Branches
    demand: dict[str, Floats]
    """Load and shunt columns for the rows of `net.bus`."""


def convert(net: Any, pandapower: Any) -> Converted:
    from pandapower.converter.pypower import to_ppc
    from pandapower.pypower import idx_brch, idx_bus

    closed = emptied(net, *UNIT_TABLES)
    closed.switch = closed.switch[impedance_switches(net)].assign(closed=True)
    for name in ("bus", *_BRANCH_TABLES):
        closed[name]["in_service"] = True
    closed.user_pf_options = {}
    # With an external grid at every bus, none is dropped as unsupplied.
    pandapower.create_ext_grid(closed, closed.bus.index[0])
    closed.ext_grid = closed.ext_grid.iloc[[0] * len(net.bus)].reset_index(drop=True)
    closed.ext_grid["bus"] = net.bus.index
    case = to_ppc(closed, init="flat", mode="pf", check_connectivity=False)
    matrix, lookups = case["branch"].real, closed._pd2ppc_lookups
    conductance = case.get("branch_g", np.zeros(len(matrix))).real
    parts = _parts(net)
    rows = np.concatenate(
        [lookups["branch"].get(part.table, (0, 0))[0] + part.offsets for part in parts]
    )
    # A transformer's rows stay together: high, medium, then low winding.
    order = np.lexsort(
        (
            np.concatenate([np.arange(len(part.offsets)) for part in parts]),
            np.concatenate([np.full(len(p.offsets), _rank(p.table)) for p in parts]),
        )
    )
    matrix = matrix[rows[order]]
    ours = {
        name: np.concatenate([getattr(part, name) for part in parts])[order]
        for name in ("name", "from_bus", "to_bus", "in_service", "continuous_mw")
    }
    theirs = {"r_pu": "BR_R", "x_pu": "BR_X", "b_pu": "BR_B", "tap": "TAP"}
    branches = Branches.of(
        g_pu=conductance[rows[order]],
        shift_deg=matrix[:, idx_brch.SHIFT],
        **{name: matrix[:, getattr(idx_brch, at)] for name, at in theirs.items()},
        **ours,
    )
    bus = case["bus"][lookups["bus"][net.bus.index.to_numpy()]]
    demand = {"load_mw": "PD", "load_mvar": "QD", "shunt_mw": "GS", "shunt_mvar": "BS"}
    return Converted(branches, {name: bus[:, getattr(idx_bus, at)] for name, at in demand.items()})


def _rank(table: str) -> int:
    return (*_BRANCH_TABLES, "switch").index(table)


@dataclass(frozen=True)
class _Part:
    """Branches of one kind, with their row offsets in pandapower's matrix for that table."""

    table: str
    offsets: Ints
    name: Any
    from_bus: Ints
    to_bus: Ints
    in_service: Flags
    continuous_mw: Floats


def _parts(net: Any) -> list[_Part]:
    line, trafo, windings, impedance = (net[name] for name in _BRANCH_TABLES)
    switch = net.switch[impedance_switches(net)]
    opened = net.switch[~net.switch.closed.astype(bool)]

    def part(
        name: str, table: Any, ends: tuple[Any, Any], mva: Floats, cut: Any, side: str = ""
    ) -> _Part:
        winding = ("hv", "mv", "lv").index(side) if side else 0
        share = column(table, "max_loading_percent", 100.0) / 100
        return _Part(
            name,
            np.arange(len(table)) + winding * len(table),
            np.array([f"{name} {index} {side}".strip() for index in table.index], object),
            np.asarray(ends[0], np.int64),
            np.asarray(ends[1], np.int64),
            in_service(table) & ~np.asarray(cut, bool),
            mva * share * column(table, "df", 1.0) * column(table, "parallel", 1.0),
        )

    def mva_at(buses: Any, current_ka: Floats) -> Floats:
        return np.asarray(math.sqrt(3) * net.bus.vn_kv.loc[buses].to_numpy(float) * current_ka)

    def switched_off(table: Any, kind: str) -> Any:
        return table.index.isin(opened.element[opened.et == kind])

    trafo_mva = column(trafo, "sn_mva")
    trafo_mva[np.isclose(trafo_mva, UNRATED_TRANSFORMER_MVA, rtol=1e-9)] = 0.0
    line_mva = mva_at(line.from_bus, column(line, "max_i_ka"))
    parts = [
        part("line", line, (line.from_bus, line.to_bus), line_mva, switched_off(line, "l")),
        part("trafo", trafo, (trafo.hv_bus, trafo.lv_bus), trafo_mva, switched_off(trafo, "t")),
    ]
    open_windings = set(opened[opened.et == "t3"][["element", "bus"]].itertuples(index=False))
    for side in ("hv", "mv", "lv"):
        buses, star = windings[f"{side}_bus"], star_buses(net)
        cut = [winding in open_windings for winding in buses.items()]
        ends = (buses, star) if side == "hv" else (star, buses)
        parts.append(part("trafo3w", windings, ends, column(windings, f"sn_{side}_mva"), cut, side))
    # An impedance's sn_mva is the base of its per-unit values, not a rating.
    unrated = np.zeros(len(impedance))
    switch_mva = mva_at(switch.bus, column(switch, "in_ka"))
    return [
        *parts,
        part("impedance", impedance, (impedance.from_bus, impedance.to_bus), unrated, unrated),
        part("switch", switch, (switch.bus, switch.element), switch_mva, switch.closed == 0),
    ]
