"""Starting and stopping units, and their minimum outputs."""

from collections.abc import Iterator

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, numbers
from dtess.inputs.durations import format_duration
from dtess.inputs.words import named
from dtess.simulator.ac.orders import set_range_pu, unit_nodes
from dtess.simulator.order import Order, require
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.restart.restart import Restart
from dtess.simulator.settings import Conditions, Rules
from dtess.simulator.settling import spare_mw
from dtess.simulator.state import TOLERANCE_MW, State, with_value, without

_BELOW_MW = 1e-3


def with_restart(grid: Grid, state: State, conditions: Conditions) -> State:
    units, buses = grid.units, len(grid.buses)
    marked = units.black_start | units.external
    black = ~without(~marked, conditions.black_start_units) & units.dispatchable
    critical = [grid.bus_at[bus] for bus in conditions.critical_buses]
    restart = Restart(
        startable=without(units.in_service, conditions.units_out),
        starts_black=black & (units.max_mw > 0) & ((units.voltage_pu > 0) | (state.ac is None)),
        cranking_s=np.full(len(units), np.inf),
        least_mw=np.zeros(len(units)),
        cranking_mw=np.zeros(buses),
        critical=with_value(np.zeros(buses, bool), critical, True),
        off_s=np.zeros(buses),
        cold=np.zeros(buses),
        returning_cold=np.zeros(buses),
        cooling_s=np.zeros(1),
    )
    return with_minima(grid, state.but(restart=restart.but(**vars(restart))))


def concerns(grid: Grid, state: State) -> Iterator[str]:
    units = grid.units
    if (beyond := units.in_service & (units.min_mw > units.max_mw)).any():
        yield f"For {named('unit', numbers(beyond), 6)} min_mw is above max_mw, which is used."
    if state.link_on.any():
        yield (
            "A DC link stops for good when one of its buses goes dark. Load that needs it counts "
            "as waiting for a repair."
        )


def start_s(grid: Grid, rules: Rules, state: State) -> Floats:
    usual = rules.restart
    usual_s = np.where(state.restarting.starts_black, usual.black_start_time, usual.start_time)
    return np.where(np.isfinite(grid.units.start_h), grid.units.start_h * 3600, usual_s)


def cranking_need_mw(grid: Grid, rules: Rules, state: State) -> Floats:
    supplied = state.restarting.starts_black | grid.units.external
    return rules.restart.cranking_share * grid.units.max_mw * ~supplied


def reserve_mw(grid: Grid, state: State) -> Floats:
    """Of each bus's island, beyond all that it serves and has promised."""
    by_island = np.bincount(state.island, spare_mw(grid, state) - state.restoring_mw)
    return by_island[state.island].astype(float)


def _cranking(grid: Grid, rules: Rules, state: State, cranking_s: Floats) -> State:
    need_mw = cranking_need_mw(grid, rules, state) * np.isfinite(cranking_s)
    return state.with_restart(cranking_s=cranking_s, cranking_mw=grid.per_bus(need_mw))


def with_unit_order(grid: Grid, rules: Rules, state: State, order: Order) -> State:
    """Not yet settled. Stopping a unit that has output is a disturbance."""
    restart, row = state.restarting, order.target - 1
    require(0 <= row < len(state.unit_on), "there is no such unit")
    left_s, bus = restart.cranking_s[row], grid.unit_at[row]
    if order.kind == "stop_unit":
        require(state.unit_on[row] or left_s < np.inf, "it is off already")
        state = state.but(unit_on=with_value(state.unit_on, row, False))
        return _cranking(grid, rules, state, with_value(restart.cranking_s, row, np.inf))
    require(not state.unit_on[row], "it is running already")
    if left_s < np.inf:
        require(False, f"it is starting, and runs in {format_duration(left_s)}")
    require(restart.startable[row], "it is out for repair")
    require(state.bus_on[bus], "its bus is out for repair")
    if not restart.starts_black[row]:
        number = grid.buses.bus[bus]
        require(not state.dead[bus], f"it cannot start black, and bus {number} is dead")
        need_mw, spare = cranking_need_mw(grid, rules, state)[row], reserve_mw(grid, state)[bus]
        lack = (
            f"it needs {need_mw:,.1f} MW for cranking, and its island has {max(spare, 0):,.1f} MW"
        )
        require(need_mw <= spare + TOLERANCE_MW, lack)
    seconds = start_s(grid, rules, state)[row]
    return with_starts_ended(
        grid, rules, state.with_restart(cranking_s=with_value(restart.cranking_s, row, seconds))
    )


def with_starts_ended(grid: Grid, rules: Rules, state: State) -> State:
    """A unit whose time is up runs, without output, and makes its bus live."""
    left_s = state.restarting.cranking_s
    ready = left_s <= SIMULTANEOUS_S
    if state.ac and ready.any():
        state = _in_step(grid, rules, state, ready)
    dead = with_value(state.dead, grid.unit_at[ready], False)
    state = state.but(unit_on=state.unit_on | ready, dead=dead)
    return _cranking(grid, rules, state, np.where(ready, np.inf, left_s))


def _in_step(grid: Grid, rules: Rules, state: State, ready: Flags) -> State:
    """The first unit of a live station takes the voltage that it finds as its set point."""
    ac, at, node = state.voltages, grid.unit_at, unit_nodes(grid, state)
    holds = ac.set_pu > 0
    first = np.isin(node, node[ready]) & ~np.isin(node, node[state.unit_on & holds])
    found_pu = np.clip(ac.voltage_pu, *set_range_pu(grid, rules, state))[at]
    return state.with_ac(set_pu=np.where(first & holds & ~state.dead[at], found_pu, ac.set_pu))


def with_starts_failed(grid: Grid, rules: Rules, state: State) -> State | None:
    """If a start has lost its supply: the state without it, not yet settled."""
    restart, at = state.restarting, grid.unit_at
    if not restart.cranking.any():
        return None
    left_mw = np.bincount(state.island, spare_mw(grid, state) + state.load_mw)[state.island]
    unsupplied = (state.dead | (left_mw < -TOLERANCE_MW))[at] & ~restart.starts_black
    failed = restart.cranking & (unsupplied | ~restart.startable | ~state.bus_on[at])
    if not failed.any():
        return None
    return _cranking(grid, rules, state, np.where(failed, np.inf, restart.cranking_s))


def with_minima(grid: Grid, state: State) -> State:
    least_mw = np.clip(np.nan_to_num(grid.units.min_mw), 0.0, grid.units.max_mw)
    reached = (state.output_mw >= least_mw - TOLERANCE_MW) | (state.restarting.least_mw > 0)
    return state.with_restart(least_mw=least_mw * (reached & state.unit_on))


def with_a_unit_tripped(grid: Grid, state: State) -> State | None:
    """If an island's load is below its units' minima: the state without one, not yet settled.

    That is the one with the smallest minimum that makes enough room, or else the largest.
    """
    least_mw, home = state.restarting.least_mw, state.island[grid.unit_at]
    below_mw = np.maximum(least_mw - state.output_mw, 0.0) * state.unit_on
    over_mw = np.bincount(home, (least_mw - state.output_mw) * state.unit_on)[home]
    if not (below := (below_mw > 0) & (over_mw > _BELOW_MW)).any():
        return None
    enough = below & (least_mw >= np.bincount(home, below_mw)[home])
    row = (
        np.where(enough, least_mw, np.inf).argmin() if enough.any() else (least_mw * below).argmax()
    )
    return state.but(unit_on=with_value(state.unit_on, row, False))
