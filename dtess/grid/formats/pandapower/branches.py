"""The branches and bus demands of a pandapower net, in per unit.

pandapower's own conversion supplies the impedances, so tap changers and three-winding
transformers are exactly as it models them. It runs on a copy with every branch closed, which
gives one row per element; which of them are open is worked out here.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from dtess.grid.formats.corrections import is_placeholder
from dtess.grid.formats.pandapower.tables import (
    ELEMENT,
    UNIT_TABLES,
    column,
    emptied,
    ideal_switches,
    impedance_switches,
    in_service,
    star_buses,
    stepped_shunts,
    texts,
    thyristor_siemens,
)
from dtess.grid.model import Branches, Flags, Floats, Ints

UNRATED_TRANSFORMER_MVA = 99.999
"""What pandapower's MATPOWER converter wrote for a transformer without a rating."""

_BRANCH_TABLES = ("line", "trafo", "trafo3w", "impedance")
_RESULTS = {"": "p_from_mw", "trafo": "p_hv_mw"}
_OURS = ("name", "from_bus", "to_bus", "in_service", "continuous_mw", "element", "solved_mw")
_SHARED = ("g_pu", "b_pu", "to_g_pu", "to_b_pu", "solved_mw")
_MOST_CIRCUITS = 100
_BEYOND_ANY_LINE_KA = 9999.0


@dataclass(frozen=True)
class Converted:
    branches: Branches
    demand: dict[str, Floats]
    """Load and shunt columns for the rows of `net.bus`."""


def convert(net: Any, pandapower: Any, with_solution: bool) -> Converted:
    from pandapower.converter.pypower import to_ppc
    from pandapower.pypower import idx_brch, idx_bus

    closed = emptied(net, *UNIT_TABLES)
    closed.switch = closed.switch[impedance_switches(net)].assign(closed=True)
    for name in ("bus", *_BRANCH_TABLES):
        closed[name]["in_service"] = True
    closed.user_pf_options = {}
    closed.shunt.loc[stepped_shunts(net), "q_mvar"] = 0.0
    # With an external grid at every bus, none is dropped as unsupplied.
    pandapower.create_ext_grid(closed, closed.bus.index[0])
    closed.ext_grid = closed.ext_grid.iloc[[0] * len(net.bus)].reset_index(drop=True)
    closed.ext_grid["bus"] = net.bus.index
    as_matrices = partial(to_ppc, closed, init="flat", mode="pf", check_connectivity=False)
    try:
        case = as_matrices()
    except (UserWarning, FloatingPointError):
        _nudge_off_zero(closed)
        case = as_matrices()
    matrix, lookups = case["branch"].real, closed._pd2ppc_lookups
    conductance, more_g, more_b = (
        np.nan_to_num(case.get(f"branch_{name}", np.zeros(len(matrix))).real, posinf=0, neginf=0)
        for name in ("g", "g_asym", "b_asym")
    )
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
        for name in (*_OURS, "circuits")
    }
    if not with_solution:
        del ours["solved_mw"]
    circuits = ours.pop("circuits")
    theirs = {"r_pu": "BR_R", "x_pu": "BR_X", "b_pu": "BR_B", "tap": "TAP"}
    branches = Branches.of(
        g_pu=conductance[rows[order]],
        to_g_pu=more_g[rows[order]] / 2,
        to_b_pu=more_b[rows[order]] / 2,
        shift_deg=matrix[:, idx_brch.SHIFT],
        **{name: matrix[:, getattr(idx_brch, at)] for name, at in theirs.items()},
        **ours,
    )
    bus = case["bus"][lookups["bus"][net.bus.index.to_numpy()]]
    demand = {"load_mw": "PD", "load_mvar": "QD", "shunt_mw": "GS", "shunt_mvar": "BS"}
    branches = _circuit_by_circuit(branches, circuits)
    branches = branches.extended(_series_compensators(net)).extended(_breakers(net))
    return Converted(branches, {name: bus[:, getattr(idx_bus, at)] for name, at in demand.items()})


def _nudge_off_zero(net: Any) -> None:
    """pandapower refuses a winding without impedance. These amounts still count as none."""
    net.trafo["vk_percent"] = net.trafo.vk_percent.replace(0.0, 1e-14)
    for side, factor in (("hv", 1 + 2e-15), ("mv", 1 + 6e-15)):
        net.trafo3w[f"vk_{side}_percent"] *= factor


def rated_impedances(net: Any) -> Flags:
    """Where `sn_mva` is a rating and not only a base.

    `from_ppc` makes an impedance of a transformer at its nominal ratio, and gives every bus limits.
    """
    one, other = (
        net.bus.vn_kv.loc[net.impedance[end]].to_numpy() for end in ("from_bus", "to_bus")
    )
    return np.asarray((one != other) & np.isfinite(column(net.bus, "max_vm_pu")).all())


def _circuit_by_circuit(branches: Branches, circuits: Floats) -> Branches:
    """Each row becomes its first circuit. The further circuits come after all rows."""
    whole = (circuits % 1 == 0) & (circuits >= 1) & (circuits <= _MOST_CIRCUITS)
    number = np.where(whole, circuits, 1).astype(np.int64)
    first = replace(
        branches,
        **{name: getattr(branches, name) * number for name in ("r_pu", "x_pu")},
        **{name: getattr(branches, name) / number for name in _SHARED},
        continuous_mw=branches.continuous_mw * np.where(whole, 1, circuits),
    )
    further = [(row, k) for row in np.flatnonzero(number > 1) for k in range(2, number[row] + 1)]
    rows = [row for row, _ in further]
    columns = {name: values[rows] for name, values in first.columns().items()}
    names = [f"{first.name[row]} circuit {k}" for row, k in further]
    return first.extended(Branches.of(**columns | {"name": names}))


def _series_compensators(net: Any) -> Branches:
    """Each with the reactance that its firing angle gives."""
    table = net.tcsc
    base_ohm = net.bus.vn_kv.loc[table.from_bus].to_numpy(float) ** 2 / net.sn_mva
    return Branches.of(
        name=[f"tcsc {index}" for index in table.index],
        in_service=in_service(table),
        from_bus=table.from_bus.to_numpy(),
        to_bus=table.to_bus.to_numpy(),
        x_pu=1 / thyristor_siemens(table, "thyristor_firing_angle_degree") / base_ohm,
    )


def _breakers(net: Any) -> Branches:
    table = net.switch[ideal_switches(net)[0]]
    return Branches.of(
        name=[f"switch {index}" for index in table.index],
        in_service=table.closed.to_numpy(bool),
        from_bus=table.bus.to_numpy(),
        to_bus=table.element.to_numpy(),
        x_pu=np.zeros(len(table)),
        continuous_mw=_mva_at(net, table.bus, column(table, "in_ka")),
        breaker=np.ones(len(table)),
    )


def _mva_at(net: Any, buses: Any, current_ka: Floats) -> Floats:
    current_ka = np.where(current_ka < _BEYOND_ANY_LINE_KA, current_ka, 0.0)
    return np.asarray(math.sqrt(3) * net.bus.vn_kv.loc[buses].to_numpy(float) * current_ka)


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
    """Of one circuit."""
    element: Any
    solved_mw: Floats
    circuits: Floats


def _parts(net: Any) -> list[_Part]:
    line, trafo, windings, impedance = (net[name] for name in _BRANCH_TABLES)
    switch = net.switch[impedance_switches(net)]
    opened = net.switch[~net.switch.closed.astype(bool)]

    def part(
        name: str, table: Any, ends: tuple[Any, Any], mva: Floats, cut: Any, side: str = ""
    ) -> _Part:
        winding = ("hv", "mv", "lv").index(side) if side else 0
        share = column(table, "max_loading_percent", 100.0) / 100
        elements = [f"{name} {index}" for index in table.index] if side else texts(table, ELEMENT)
        results = net.get(f"res_{name}", table.iloc[:0]).reindex(table.index)
        solved_mw = column(results, f"p_{side}_mw" if side else _RESULTS.get(name, _RESULTS[""]))
        return _Part(
            name,
            np.arange(len(table)) + winding * len(table),
            np.array([f"{name} {index} {side}".strip() for index in table.index], object),
            np.asarray(ends[0], np.int64),
            np.asarray(ends[1], np.int64),
            in_service(table) & ~np.asarray(cut, bool),
            np.where(is_placeholder(mva), mva, mva * share * column(table, "df", 1.0)),
            np.array(elements, object),
            -solved_mw if winding else solved_mw,
            column(table, "parallel", 1.0),
        )

    def switched_off(table: Any, kind: str) -> Any:
        return table.index.isin(opened.element[opened.et == kind])

    trafo_mva = column(trafo, "sn_mva")
    trafo_mva[np.isclose(trafo_mva, UNRATED_TRANSFORMER_MVA, rtol=1e-9)] = 0.0
    line_mva = _mva_at(net, line.from_bus, column(line, "max_i_ka"))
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
    impedance_mva = column(impedance, "sn_mva") * rated_impedances(net)
    ends, never = (impedance.from_bus, impedance.to_bus), np.zeros(len(impedance))
    switch_mva = _mva_at(net, switch.bus, column(switch, "in_ka"))
    return [
        *parts,
        part("impedance", impedance, ends, impedance_mva, never),
        part("switch", switch, (switch.bus, switch.element), switch_mva, switch.closed == 0),
    ]
