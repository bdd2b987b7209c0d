"""What only an AC flow needs of a pandapower net: steps, taps, compensators, limits and results."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dtess.grid.formats import reactive
from dtess.grid.formats.pandapower.links import converter_pairs
from dtess.grid.formats.pandapower.tables import (
    in_service,
    loose_column,
    stepped_shunts,
    texts,
    thyristor_siemens,
)
from dtess.grid.model import Compensators, Floats, Grid, Shunts

_Row = dict[str, Any]
_RATIO_CHANGERS = ("Ratio", "Symmetrical")


def with_voltage_data(grid: Grid, net: Any, marked: Any, with_solution: bool) -> Grid:
    """Before buses are merged. `marked` are the rows of `gen` that stand for compensators."""
    doubts = _doubts(grid, net)
    results = net.get("res_bus") if with_solution else None
    buses = replace(
        grid.buses,
        min_pu=_by_bus(grid, net.bus, "min_vm_pu"),
        max_pu=_by_bus(grid, net.bus, "max_vm_pu"),
        solved_pu=_by_bus(grid, results, "vm_pu"),
        solved_deg=_by_bus(grid, results, "va_degree"),
    )
    holders = (*_generators(marked), *_static(grid, net, doubts), *_converters(net))
    grid = replace(
        grid,
        buses=buses,
        branches=replace(grid.branches, **_tap_ranges(grid, net, doubts)),
        banks=Shunts.from_rows([*_banks(grid, net)]),
        compensators=Compensators.from_rows(holders),
    )
    return grid.warned_of_ac(*doubts.warnings())


def _by_bus(grid: Grid, table: Any, name: str) -> Floats:
    given = {} if table is None else dict(zip(table.index, loose_column(table, name), strict=True))
    return np.array([given.get(bus, math.nan) for bus in grid.buses.bus.tolist()], float)


def _rows(table: Any, *names: str) -> list[tuple[Any, ...]]:
    """The index, and the numbers in these columns."""
    return list(zip(table.index, *(loose_column(table, it).tolist() for it in names), strict=True))


def _kv(grid: Grid, bus: int) -> float:
    return float(grid.buses.base_kv[grid.bus_at[bus]]) if bus in grid.bus_at else math.nan


def _banks(grid: Grid, net: Any) -> Iterator[_Row]:
    table = net.shunt[stepped_shunts(net)]
    for index, bus, mvar, rated_kv, step, most in _rows(
        table, "bus", "q_mvar", "vn_kv", "step", "max_step"
    ):
        mvar *= -((_kv(grid, bus) / rated_kv) ** 2) if rated_kv > 0 else -1
        steps = [mvar] * int(most)
        for row in reactive.shunt_steps(f"shunt {index}", steps, mvar * step):
            yield row | {"bus": bus}


def _generators(table: Any) -> Iterator[_Row]:
    rows = _rows(table, "bus", "vm_pu", "min_q_mvar", "max_q_mvar")
    for (_, bus, pu, low, high), name, on in zip(
        rows, texts(table, "name"), in_service(table), strict=True
    ):
        limits = {"min_mvar": low, "max_mvar": high}
        yield {"name": name, "in_service": on, "bus": bus, "voltage_pu": pu, **limits}


def _static(grid: Grid, net: Any, doubts: reactive.Doubts) -> Iterator[_Row]:
    svc, ssc = (net[name][in_service(net[name])] for name in ("svc", "ssc"))
    angles = ("thyristor_firing_angle_degree", "min_angle_degree", "max_angle_degree")
    siemens = zip(*(thyristor_siemens(svc, it).tolist() for it in angles), strict=True)
    for (index, bus, pu, controls), (now, *ends) in zip(
        _rows(svc, "bus", "set_vm_pu", "controllable"), siemens, strict=True
    ):
        row, squared = {"name": f"svc {index}", "bus": bus}, _kv(grid, bus) ** 2
        if controls:
            low, high = sorted(-it * squared * pu**2 for it in ends)
            doubts.note(reactive.HELD_LIMITS, "svc", index)
            yield row | {"voltage_pu": pu, "min_mvar": low, "max_mvar": high}
        else:
            doubts.note("The Mvar of {} stay as at 1 pu.", "svc", index)
            yield row | {"output_mvar": -now * squared}
    for index, bus, pu, controls in _rows(ssc, "bus", "set_vm_pu", "controllable"):
        if controls:
            yield {"name": f"ssc {index}", "bus": bus, "voltage_pu": pu}
        else:
            doubts.note("Since it controls no voltage, {} is left out.", "ssc", index)


def _converters(net: Any) -> Iterator[_Row]:
    for end in ("from", "to"):
        names = (f"{end}_bus", f"vm_{end}_pu", f"min_q_{end}_mvar", f"max_q_{end}_mvar")
        for link, (index, bus, pu, low, high) in enumerate(_rows(net.dcline, *names), start=1):
            limits = {"min_mvar": low, "max_mvar": high}
            yield {"name": f"dcline {index}", "bus": bus, "voltage_pu": pu, "link": link, **limits}
    rows, modes = _rows(net.vsc, "bus", "control_value_ac"), texts(net.vsc, "control_mode_ac")
    pairs = list(enumerate(zip(*converter_pairs(net), strict=True), start=len(net.dcline) + 1))
    links = {int(row): link for link, pair in reversed(pairs) for row in pair}
    for row, link in sorted(links.items()):
        index, bus, value = rows[row]
        cells = {"output_mvar": -value} if modes[row] == "q_mvar" else {"voltage_pu": value}
        yield {"name": f"vsc {index}", "bus": bus, "link": link, **cells}


def _tap_ranges(grid: Grid, net: Any, doubts: reactive.Doubts) -> dict[str, Any]:
    """Of tap changers that move only the ratio. A branch's tap is at its higher voltage."""
    shares: dict[str, tuple[float, float, float]] = {}
    names = ("tap_pos", "tap_neutral", "tap_min", "tap_max", "tap_step_percent", "tap_step_degree")
    for kind in ("trafo", "trafo3w"):
        table = net[kind]
        for (index, now, neutral, low, high, percent, degrees, curved), side, changer in zip(
            _rows(table, *names, "tap_dependency_table"),
            texts(table, "tap_side"),
            texts(table, "tap_changer_type"),
            strict=True,
        ):
            factors = [1 + (it - neutral) * percent / 100 for it in (now, low, high)]
            if changer not in _RATIO_CHANGERS or side not in ("hv", "mv", "lv") or not high > low:
                continue
            if abs(degrees) > 0 or curved > 0:
                doubts.note(
                    "The tap of {} has a table or an angle, and takes no orders.", kind, index
                )
            elif all(it > 0 for it in factors):
                one, other = (
                    (it / factors[0]) ** (1 if side == "hv" else -1) for it in factors[1:]
                )
                label = f"trafo {index}" if kind == "trafo" else f"trafo3w {index} {side}"
                shares[label] = one, other, high - low
                if side != "hv":
                    doubts.note(reactive.UNEVEN_TAP, kind, index)
    ranges = {
        name: np.full(len(grid.branches), np.nan) for name in ("min_tap", "max_tap", "tap_step")
    }
    for row, name in enumerate(grid.branches.name if shares else ()):
        if found := shares.get(name.partition(" circuit")[0]):
            tap = grid.branches.tap[row] or 1.0
            for column, value in reactive.tap_cells(
                tap * found[0], tap * found[1], found[2]
            ).items():
                ranges[column][row] = value
    return ranges


def _doubts(grid: Grid, net: Any) -> reactive.Doubts:
    doubts = reactive.Doubts()

    def note(sentence: str, name: str, chosen: Any = True) -> None:
        doubts.note(sentence, name, *net[name].index[in_service(net[name]) & chosen])

    def differ(one: str, other: str) -> Any:
        return ~np.isclose(loose_column(net.impedance, one), loose_column(net.impedance, other))

    parts = [it for it in net.load.columns if str(it).startswith(("const_z", "const_i"))]
    varying = sum(np.nan_to_num(loose_column(net.load, it)) != 0 for it in parts) > 0
    doubts.note(reactive.CONSTANT_POWER, "bus", *net.load.bus[in_service(net.load) & varying])
    uneven = differ("rft_pu", "rtf_pu") | differ("xft_pu", "xtf_pu")
    note("The values from the from bus count in both directions of {}.", "impedance", uneven)
    note("The voltage source within {} is left out, so it gives no support.", "xward")
    note("The coupling impedance and the losses of {} are left out.", "vsc")
    note(reactive.CURVE, "gen", loose_column(net.gen, "reactive_capability_curve") > 0)
    if "controller" in net:
        note("Taps, shunts and set points move only on orders: {} does not act.", "controller")
    opened = net.switch[~net.switch.closed.astype(bool) & (net.switch.et == "l")]
    cut = set(opened[["element", "bus"]].itertuples(index=False, name=None))
    dead = set(net.bus.index[~in_service(net.bus)])
    half_open = [
        sum((index, bus) in cut or bus in dead for bus in ends) == 1 and abs(charging) > 0
        for index, charging, *ends in _rows(net.line, "c_nf_per_km", "from_bus", "to_bus")
    ]
    note(reactive.OPEN_ENDED, "line", np.array(half_open, bool))
    slacks = np.flatnonzero((grid.units.external & grid.units.in_service)[: len(net.ext_grid)])
    island = grid.islands(grid.branches.in_service)[grid.unit_at[slacks]]
    doubts.note(
        "The outputs of {} are those of the DC flow, and do not follow from their angles.",
        "ext_grid",
        *net.ext_grid.index[slacks[np.bincount(island)[island] > 1]],
    )
    return doubts
