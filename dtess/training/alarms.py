"""The alarms that a change of state sets off. They follow the telemetry, not the truth."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, numbers
from dtess.grid.stations import between, station_name
from dtess.results.story import megawatts
from dtess.simulator.orders import Order
from dtess.simulator.protection import bands
from dtess.simulator.state import TOLERANCE_MW, State
from dtess.training.islands import is_dynamic
from dtess.training.supply_alarms import supply_alarms
from dtess.training.voltage_alarms import voltage_alarms

_LIMITS = ("", "rating", "LTE", "STE")
_SUBJECT = re.compile(r"(Branch|Unit|Bus|DC link) (\d+)(?: \(\S+\))?")


def as_shown(state: State) -> State:
    """The state as the displays give it."""
    frozen = np.isfinite(state.frozen_mw)
    if not frozen.any():
        return state
    return reading(state, state.shown_mw).but(allowance_used=state.allowance_used * ~frozen)


def reading(state: State, flow_mw: Floats) -> State:
    """With these flows in place of its own. Under AC the MW and Mvar are scaled to match."""
    if not state.ac or not (misread := flow_mw != state.flow_mw).any():
        return state.but(flow_mw=flow_mw)
    flow, idle = state.ac.solution, np.abs(state.flow_mw) < TOLERANCE_MW
    scale = flow_mw / np.where(idle, 1.0, state.flow_mw)
    from_mva, to_mva = (
        np.where(misread, np.where(idle, sign, mva) * scale, mva)
        for sign, mva in ((1.0, flow.from_mva), (-1.0, flow.to_mva))
    )
    return state.but(flow_mw=flow_mw).with_ac(flow=replace(flow, from_mva=from_mva, to_mva=to_mva))


def alarms(
    grid: Grid, before: State | None, after: State, orders: Sequence[Order]
) -> list[tuple[str, str]]:
    """Each as the element that it is about, and its text. What was ordered is no news.

    At the start there is no `before`, and all that stands sounds.
    """
    if after.silenced.any():
        return []
    heard = None if before is None or before.silenced.any() else before
    of_voltages = [*voltage_alarms(grid, heard, after)] if after.ac else []
    dynamic = is_dynamic(after)
    found = [*supply_alarms(grid, before, after, orders)] if dynamic else []
    before = before or after.but(flow_mw=0 * after.flow_mw)
    was, now = as_shown(before), as_shown(after)
    ends = grid.branches.from_bus, grid.branches.to_bus

    def of_branch(k: int, what: str) -> tuple[str, str]:
        return f"branch {k}", f"Branch {k} ({ends[0][k - 1]}-{ends[1][k - 1]}) {what}"

    if dynamic:
        found += [of_branch(k, "tripped") for k in numbers(_tripped(grid, was, now, orders))]
    else:
        if not orders:
            found += [of_branch(k, "tripped") for k in numbers(was.closed & ~now.closed)]
        found += [(f"unit {k}", f"Unit {k} tripped") for k in numbers(was.unit_on & ~now.unit_on)]
    stopped = was.working_links(grid) & ~now.working_links(grid)
    found += [(f"link {k}", f"DC link {k} tripped") for k in numbers(stopped)]
    found += [
        (f"link {k}", f"DC link {k} ran back to {megawatts(now.link_mw[k - 1])}")
        for k in numbers((now.link_mw < was.link_mw - TOLERANCE_MW) & ~stopped)
    ]
    dead = grid.buses.bus[now.dead & ~was.dead & (not dynamic)]
    found += [(f"bus {bus}", f"Bus {bus} is dead") for bus in dead]
    found += [of_branch(k, "derated") for k in numbers(now.continuous_mw < was.continuous_mw)]
    if _islands(now.but(dead=now.dead | was.dead) if dynamic else now) > _islands(was):
        found.append(("", f"The system is split into {_islands(now)} islands"))
    shed_mw = now.losses.automatic_shedding - was.losses.automatic_shedding
    if shed_mw > TOLERANCE_MW and not now.swing:
        found.append(("", f"Under-frequency relays shed {megawatts(shed_mw)}"))
    # After a silence, every standing overload sounds.
    band, old_band = bands(now), bands(was) * ~before.silenced
    found += [of_branch(k, f"above {_LIMITS[band[k - 1]]}") for k in numbers(band > old_band)]
    return found + of_voltages


def with_stations(grid: Grid, text: str) -> str:
    """An alarm as the desk shows it. The log keeps the numbers, and so replays word for word."""
    if not (subject := _SUBJECT.match(text)):
        return text
    kind, number = subject[1], int(subject[2])
    if kind == "Branch":
        where = between(grid, grid.from_at[number - 1], grid.to_at[number - 1])
    elif kind == "DC link":
        where = between(grid, grid.link_from_at[number - 1], grid.link_to_at[number - 1])
    else:
        row = grid.bus_at[number] if kind == "Bus" else grid.unit_at[number - 1]
        where = station_name(grid, row)
    return f"{kind} {number} ({where}){text[subject.end() :]}" if where else text


def _tripped(grid: Grid, was: State, now: State, orders: Sequence[Order]) -> Flags:
    """With those that tripped as they were closed, and without those that darkness opened."""
    meant = was.closed.copy()
    for order in orders:
        if order.switches:
            meant[order.target - 1] = order.kind == "close_branch"
    dark = now.dead & ~was.dead
    return np.asarray(meant & ~now.closed & ~dark[grid.from_at] & ~dark[grid.to_at])


def _islands(state: State) -> int:
    return len(np.unique(state.island[~state.dead]))
