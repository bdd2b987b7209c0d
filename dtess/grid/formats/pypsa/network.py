"""A PyPSA network as a grid: its electric buses and the branches between them."""

import math
from typing import Any

from dtess.grid.formats.draft import Draft, Row
from dtess.grid.formats.pypsa.injections import add_injections
from dtess.grid.formats.pypsa.snapshot import Snapshot
from dtess.inputs.errors import raise_if_any, refusal
from dtess.inputs.words import quoted

_ELECTRIC = ("ac", "dc", "", "electricity", "electric", "el", "elec", "power", "low voltage")
_MOST_CIRCUITS = 12


def add_network(draft: Draft, network: Any) -> None:
    if network.has_scenarios:
        what = "this network has several scenarios; export one, from n.get_scenario(NAME)"
        raise refusal(draft.path, what)
    _check_buses(draft, network)
    network.calculate_dependent_values()
    buses = network.c.buses.static
    electric = set(buses.index[buses["carrier"].str.lower().isin(_ELECTRIC)])
    for table in (network.c.lines.static, network.c.transformers.static):
        electric.update(table["bus0"], table["bus1"])
    snapshot = Snapshot(draft, network, electric)
    number = _add_buses(draft, snapshot, electric)
    _add_branches(draft, snapshot, number)
    add_injections(draft, snapshot, number)


def _check_buses(draft: Draft, network: Any) -> None:
    names = network.c.buses.static.index
    if names.empty:
        raise refusal(draft.path, "this network has no buses")
    for component in network.components.values():
        table = component.static
        for column in ("bus", "bus0", "bus1"):
            if column in component.defaults.index and component.name != "GlobalConstraint":
                for name, bus in table.loc[~table[column].isin(names), column].items():
                    what = f"{column} {quoted(bus)} is not in the table of buses"
                    draft.refuse(f"{component.name} {name}", what)
    raise_if_any(draft.problems)


def _add_buses(draft: Draft, snapshot: Snapshot, electric: set[str]) -> dict[str, int]:
    """Buses keep their names as numbers if all are numbers, and else count from 1."""
    rows = snapshot.rows("Bus")
    draft.leave_out("non-electric bus", len(rows) - len(electric))
    rows = [bus for bus in rows if bus.Index in electric]
    number = {bus.Index: k for k, bus in enumerate(rows, start=1)}
    if all(name.isdecimal() and len(name) < 16 and str(int(name)) == name for name in number):
        number = {name: int(name) for name in number}
    placed = any(bus.x or bus.y for bus in rows)
    for bus in rows:
        cells: Row = {"name": bus.Index, "base_kv": bus.v_nom}
        cells |= {"x": bus.x, "y": bus.y} if placed else {}
        cells |= {"min_pu": bus.v_mag_pu_min, "max_pu": bus.v_mag_pu_max}
        if snapshot.solved:
            cells |= {"solved_pu": bus.v_mag_pu, "solved_deg": math.degrees(bus.v_ang)}
        for ours, theirs in (("station", "location"), ("area", "country")):
            cells[ours] = text if isinstance(text := getattr(bus, theirs, ""), str) else ""
        draft.bus(number[bus.Index], f"Bus {bus.Index}", **cells)
    return number


def _add_branches(draft: Draft, snapshot: Snapshot, number: dict[str, int]) -> None:
    """Lines, transformers, and then the further circuits of those with `num_parallel`."""
    buses = snapshot.network.c.buses.static
    direct_current = set(buses.index[buses["carrier"] == "DC"])
    further: list[Row] = []
    lines = snapshot.rows("Line")
    for kind, rows in (("Line", lines), ("Transformer", snapshot.rows("Transformer"))):
        for row in rows:
            # PyPSA counts circuits only where a standard type gives the impedance.
            whole = float(row.num_parallel).is_integer() and row.num_parallel <= _MOST_CIRCUITS
            circuits = max(int(row.num_parallel), 1) if row.type and whole else 1
            cells = _cells(draft, snapshot, row, circuits)
            if row.bus0 in direct_current:
                cells["x_pu"], cells["r_pu"] = cells["r_pu"], 0.0
                draft.assume("the lines of a DC grid share the flow by their resistances")
                draft.doubts.note("The direct current in {} is taken as AC.", "line", row.Index)
            if row.type and row.num_parallel > 1 and circuits == 1:
                draft.assume(
                    "a line with a fraction of circuits trips as one",
                    f"{kind} {row.Index} has {row.num_parallel:g} circuits. Where that is no whole "
                    f"number up to {_MOST_CIRCUITS}, they are one branch and trip together.",
                )
            draft.branch(number[row.bus0], number[row.bus1], f"{kind} {row.Index}", **cells)
            names = (f"{row.Index} circuit {k}" for k in range(2, circuits + 1))
            further.extend(draft.branches[-1] | {"name": name} for name in names)
    if lines and not any(row["x_pu"] for row in draft.branches):
        raise refusal(draft.path, "no line has a reactance or a type, so there is no flow to find")
    draft.branches.extend(further)


def _cells(draft: Draft, snapshot: Snapshot, row: Any, circuits: int) -> Row:
    """PyPSA's per-unit values are on 1 MVA."""
    tap, scale = getattr(row, "tap_ratio", 1.0), draft.base_mva * circuits
    r_pu, x_pu = (row.r_pu_eff * scale / tap, row.x_pu_eff * scale / tap) if tap else (0, math.nan)
    shunt = complex(row.g_pu, row.b_pu) / scale
    if getattr(row, "tap_side", 0) == 1 and tap:
        r_pu, x_pu, shunt, tap = r_pu * tap**2, x_pu * tap**2, shunt / tap**2, 1 / tap
    if row.s_max_pu != 1:
        draft.assume(
            "ratings are s_nom times s_max_pu",
            "A rating is s_nom times s_max_pu. If that factor is a margin for outages and no "
            "thermal limit, undo it with conditions.rating_scale.",
        )
    # Unbuilt, or without a circuit
    absent = row.s_nom_extendable and snapshot.solved and row.s_nom_built == 0 and not row.p0
    absent = absent or (row.type and row.num_parallel == 0)
    return {
        **{"name": row.Index, "in_service": bool(row.active and not absent)},
        **{"r_pu": r_pu, "x_pu": x_pu, "g_pu": shunt.real, "b_pu": shunt.imag},
        **{"tap": tap, "shift_deg": getattr(row, "phase_shift", 0.0)},
        "continuous_mw": row.s_nom_built * row.s_max_pu / circuits,
        "solved_mw": row.p0 / circuits if snapshot.solved else math.nan,
    }
