"""What feeds and draws at the electric buses: generators, storage, loads and links."""

import math
import re
from typing import Any

import numpy as np

from dtess.grid.formats.draft import Draft
from dtess.grid.formats.pypsa.snapshot import Snapshot
from dtess.grid.model import components
from dtess.inputs.errors import refusal

_WIND_OR_SUN = re.compile(r"wind|solar|(?<![a-z])pv(?![a-z])", re.IGNORECASE)
_SHEDDING = re.compile(r"load|(load|demand)[ _-]?shed\w*|shedding|unserved.*|voll", re.IGNORECASE)


def add_injections(draft: Draft, snapshot: Snapshot, number: dict[str, int]) -> None:
    def electric(kind: str) -> list[Any]:
        return [row for row in snapshot.rows(kind) if row.bus in number]

    generators = electric("Generator")
    _add_generators(draft, snapshot, number, generators)
    for kind in ("StorageUnit", "Store"):
        for row in electric(kind):
            mw = snapshot.mw(row) * row.sign
            max_mw = row.p_nom_built * row.p_max_pu if kind == "StorageUnit" else mw
            cells = {"name": row.Index, "in_service": row.active, "dispatchable": kind != "Store"}
            cells["output_mvar"] = row.q_set * row.sign
            draft.unit(number[row.bus], f"{kind} {row.Index}", output_mw=mw, max_mw=max_mw, **cells)
            draft.assume("storage does not run empty")
    for row in electric("Load"):
        if row.active:
            mw, mvar = -row.sign * row.p_set, -row.sign * row.q_set
            draft.add_at(number[row.bus], f"Load {row.Index}", load_mw=mw, load_mvar=mvar)
    for row in electric("ShuntImpedance"):
        if row.active:
            mw, mvar = -row.sign * row.g_pu, -row.sign * row.b_pu
            draft.add_at(number[row.bus], f"Shunt {row.Index}", shunt_mw=mw, shunt_mvar=mvar)
    for kind in ("Link", "Process"):
        for row in snapshot.rows(kind):
            _add_link(draft, snapshot, number, kind, row)
    _set_slacks(draft, snapshot, generators)


def _add_generators(
    draft: Draft, snapshot: Snapshot, number: dict[str, int], rows: list[Any]
) -> None:
    varying = set(snapshot.network.c.generators.dynamic["p_max_pu"].columns)
    buses = {bus.Index: bus for bus in snapshot.rows("Bus")}
    step_min = snapshot.step_min
    for row in rows:
        place, mw = f"Generator {row.Index}", snapshot.mw(row) * row.sign
        size_mw = row.p_nom_built * abs(row.sign)
        running = row.active and not (row.committable and snapshot.solved and row.status == 0)
        if _SHEDDING.fullmatch(row.carrier):
            # As a unit, it would cover every loss of load at its bus.
            draft.add_at(number[row.bus], place, load_mw=-mw * running)
            draft.assume(
                "generators that stand for load shedding are out of service",
                "Generators that stand for load shedding are out of service, and what they "
                "give is taken off the load.",
            )
            running = False
        weather = _WIND_OR_SUN.search(row.carrier) or (not row.carrier and row.Index in varying)
        draft.unit(
            number[row.bus],
            place,
            name=row.Index,
            in_service=running,
            output_mw=mw,
            output_mvar=row.q_set * row.sign,
            min_mw=size_mw * row.p_min_pu,
            max_mw=size_mw * row.p_max_pu * (row.sign > 0),
            voltage_pu=buses[row.bus].v_mag_pu_set if row.control != "PQ" else math.nan,
            ramp_mw_per_min=size_mw * row.ramp_limit_up / step_min,
            dispatchable=not weather,
        )


def _add_link(
    draft: Draft, snapshot: Snapshot, number: dict[str, int], kind: str, row: Any
) -> None:
    """Between two electric buses it is a DC link. Any other electric port is a unit or a load."""
    place, cells = f"{kind} {row.Index}", row._asdict()
    ports = sorted(int(name[3:]) for name in cells if re.fullmatch(r"bus\d+", name))
    if not (ports := [k for k in ports if cells[f"bus{k}"] in number]):
        return
    gain = {
        k: cells[f"rate{k}"]
        if kind == "Process"
        else cells[f"efficiency{k if k > 1 else ''}"]
        if k
        else -1.0
        for k in ports
    }
    taken_mw = {k: snapshot.mw(row, f"p{k}") * (1 if snapshot.solved else -gain[k]) for k in ports}
    bus = {k: number[cells[f"bus{k}"]] for k in ports}
    if ports[:2] == [0, 1]:
        ends, both_mw = (bus[0], bus[1]), (taken_mw[0], taken_mw[1])
        draft.link(ends, place, both_mw, name=row.Index, in_service=row.active)
        ports = ports[2:]
    for k in ports:
        if taken_mw[k] > 0 or (gain[k] < 0 and not taken_mw[k]):
            draft.add_at(bus[k], place, load_mw=taken_mw[k] * row.active)
        else:
            max_mw = row.p_nom_built * row.p_max_pu * max(gain[k], 0)
            cells = {"name": row.Index, "in_service": row.active}
            draft.unit(bus[k], place, output_mw=-taken_mw[k], max_mw=max_mw, **cells)
        draft.assume("a link from or to another carrier is a unit or a load")


def _set_slacks(draft: Draft, snapshot: Snapshot, generators: list[Any]) -> None:
    """As in PyPSA's flow, each island's slack, or its first generator, takes what is missing."""
    row_of = {bus: row for row, bus in enumerate(draft.buses)}
    closed = [row for row in draft.branches if row["in_service"]]
    ends = [np.array([row_of[it[end]] for it in closed], int) for end in ("from_bus", "to_bus")]
    island = dict(zip(row_of, components(len(row_of), *ends).tolist(), strict=True))
    short_mw = dict.fromkeys(island.values(), 0.0)
    for bus, row in draft.buses.items():
        short_mw[island[bus]] += row.get("load_mw", 0.0) + row.get("shunt_mw", 0.0)
    for unit in draft.units:
        short_mw[island[unit["bus"]]] -= unit["output_mw"] * unit["in_service"]
    for link in (link for link in draft.links if link["in_service"]):
        short_mw[island[link["from_bus"]]] += link["set_mw"]
        short_mw[island[link["to_bus"]]] -= link["set_mw"] - link["loss_mw"]
    running = [it for it in zip(generators, draft.units, strict=False) if it[1]["in_service"]]
    slacks: dict[int, tuple[Any, dict[str, Any]]] = {}
    for row, unit in sorted(running, key=lambda it: it[0].control != "Slack"):
        slacks.setdefault(island[unit["bus"]], (row, unit))
    if not snapshot.solved and not any(unit["output_mw"] for _, unit in running):
        optimized = any(row.marginal_cost or row.p_nom_extendable for row, _ in running)
        if optimized and (len(running) > len(slacks) or draft.links):
            what = "no generator has a set point or a result; run n.optimize() and export it again"
            raise refusal(draft.path, what)
    set_pu = {bus.Index: bus.v_mag_pu_set for bus in snapshot.rows("Bus")}
    for home, (row, unit) in slacks.items():
        unit["voltage_pu"] = set_pu[row.bus]
        draft.buses[unit["bus"]]["reference"] = True
        if not row.p_nom_built and not (snapshot.solved and row.p_nom_extendable):
            unit["max_mw"] = math.inf
            draft.assume("a slack generator without p_nom has no limit")
        if not snapshot.solved and abs(short_mw[home]) > 1e-9:
            unit["output_mw"] += short_mw[home]
            draft.assume("slack generators take what the set points leave, as in PyPSA's flow")
            if unit["output_mw"] > unit["max_mw"] + 1e-6:
                draft.warnings.append(
                    f"As the slack, generator {row.Index} gives {unit['output_mw']:,.6g} MW, "
                    f"which is above its {unit['max_mw']:,.6g} MW."
                )
        # One without a size is the grid beyond, and may as well take power as give it.
        unit["external"] = unit["max_mw"] == math.inf
