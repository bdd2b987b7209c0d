"""What the displays add about islands, with frequency or restoration. None of it can freeze."""

from typing import Any

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Ints
from dtess.simulator.engine import Simulator
from dtess.simulator.restart import loads
from dtess.simulator.restart.synchronizing import angles_deg
from dtess.simulator.restart.units import cranking_need_mw, start_s
from dtess.simulator.state import State
from dtess.training.islands import island_bus, island_status

MOST_ISLANDS = 26
"""So many are listed, the largest first."""
CLOSED, ENERGIZES, BOTH_DEAD, FOR_REPAIR, COOLING, IN_STEP, OUT_OF_STEP = range(7)
"""What closing a branch would meet."""
UNIT_FOR_REPAIR, UNIT_OFF, UNIT_CRANKING, UNIT_RUNNING = range(-1, 3)


def island_places(grid: Grid, state: State) -> Ints:
    """For each bus, its island's place by running capacity, from 1. It is 0 for a dead bus."""
    size = len(state.dead)
    capacity_mw = np.bincount(state.island[grid.unit_at], state.capacity_mw(grid), size)
    live = np.unique(state.island[~state.dead])
    places = np.zeros(size, np.int64)
    places[live[np.argsort(-capacity_mw[live], kind="stable")]] = np.arange(len(live)) + 1
    return np.asarray(places[state.island] * ~state.dead)


def island_readings(simulator: Simulator, state: State, digits: int) -> dict[str, Any]:
    grid, rules = simulator.grid, simulator.rules
    places = island_places(grid, state)
    deviation = np.zeros(places.max(initial=0) + 1)
    if state.swing:
        deviation[places[grid.unit_at[state.unit_on]]] = state.swing.deviation[state.unit_on]
    hz = rules.frequency_control.nominal_hz * (1 + deviation)
    listed = range(1, min(len(hz), MOST_ISLANDS + 1))
    return {
        "island": places,
        "island_count": len(hz) - 1,
        "islands": [_island(simulator, state, places == k, digits) for k in listed],
        "unserved_mw": loads.off_mw(state).round(digits),
        # Rounded down, so that all of it can be ordered as it is shown.
        "missing_mw": np.floor(loads.missing_mw(state) * 10**digits + 1e-5) / 10**digits,
        "at_once_mw": loads.at_once_mw(state).round(digits),
        "lost_by_cause_mw": dict(vars(state.losses)),
        **_closings(simulator, state, hz[places]),
        **(_restart_readings(simulator, state, digits) if state.restart else {}),
    }


def _island(simulator: Simulator, state: State, here: Flags, digits: int) -> dict[str, Any]:
    it = island_status(simulator, state, here)
    return {
        "bus": island_bus(simulator.grid, np.array(it.units) - 1) if it.units else it.buses[0],
        "buses": len(it.buses),
        "load_mw": round(it.load_mw, digits),
        "capacity_mw": round(it.capacity_mw, digits),
        "reserve_mw": round(it.reserve_mw, digits) + 0.0,
        "frequency_hz": it.frequency_hz and round(it.frequency_hz, 3),
        "agc": it.agc if it.units else None,
    }


def _closings(simulator: Simulator, state: State, bus_hz: Floats) -> dict[str, Any]:
    """The differences are of the first bus over the second, where the check looks at them."""
    grid, limits = simulator.grid, simulator.rules.restart
    one, other = grid.from_at, grid.to_at
    between_live = ~state.closed & ~state.dead[one] & ~state.dead[other]
    loop = between_live & (state.island[one] == state.island[other])
    tie, none = between_live & ~loop, np.full(len(one), np.inf)
    pu = state.ac.voltage_pu if state.ac else np.ones(len(state.dead))
    apart_hz, apart_pu = bus_hz[one] - bus_hz[other], pu[one] - pu[other]
    apart_deg = angles_deg(grid, state) if loop.any() else none
    blocked = tie & ((np.abs(apart_hz) > limits.sync_hz) | (np.abs(apart_pu) > limits.sync_pu))
    blocked |= loop & (np.abs(apart_deg) > limits.sync_deg)
    wait_s = state.closable_at_s - state.time_s
    cases = {
        CLOSED: state.closed,
        FOR_REPAIR: np.isinf(wait_s) | ~state.bus_on[one] | ~state.bus_on[other],
        COOLING: wait_s > 0,
        BOTH_DEAD: state.dead[one] & state.dead[other],
        OUT_OF_STEP: blocked,
        IN_STEP: between_live,
    }
    closing = np.select(list(cases.values()), list(cases), ENERGIZES).astype(np.int8)
    return {
        "closing": closing,
        "cooling_s": np.where(closing == COOLING, np.ceil(wait_s), np.inf),
        "apart_hz": np.where(tie & bool(state.swing), apart_hz.round(3) + 0.0, none),
        "apart_pu": np.where(tie & bool(state.ac), apart_pu.round(3) + 0.0, none),
        "apart_deg": np.where(loop, apart_deg.round(1) + 0.0, none),
    }


def _restart_readings(simulator: Simulator, state: State, digits: int) -> dict[str, Any]:
    grid, rules, restart = simulator.grid, simulator.rules, state.restarting
    broken = ~restart.startable | ~state.bus_on[grid.unit_at]
    cases = {UNIT_RUNNING: state.unit_on, UNIT_CRANKING: restart.cranking, UNIT_FOR_REPAIR: broken}
    return {
        "unit_state": np.select(list(cases.values()), list(cases), UNIT_OFF).astype(np.int8),
        "cranking_s": np.ceil(restart.cranking_s.round(3)),
        "starts_black": restart.starts_black.astype(np.int8),
        "start_s": start_s(grid, rules, state),
        "cranking_need_mw": cranking_need_mw(grid, rules, state).round(digits),
        "least_mw": restart.least_mw,
        "critical": restart.critical.astype(np.int8),
        "cold_factor": loads.cold_factor(rules, state),
        "cold_mw": (state.load_mw - loads.usual_mw(state, state.load_mw)).round(digits),
    }
