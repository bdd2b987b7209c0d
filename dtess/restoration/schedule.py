"""A state's units that are off, in the order in which to start them."""

import numpy as np

from dtess.grid.model import Floats, Grid, Ints
from dtess.restoration.paths import steps_to
from dtess.restoration.starts import Starts, start_slots
from dtess.simulator.ramping import rates_mw_per_s
from dtess.simulator.restart.units import cranking_need_mw, start_s
from dtess.simulator.settings import Rules
from dtess.simulator.state import State

_SLOTS, _MOST_UNITS = 32, 60
_SHORTEST_SLOT_S = 300.0


def order_of_starts(grid: Grid, rules: Rules, state: State) -> Ints:
    """Their rows. Those that the program leaves out come last, the largest first."""
    restart, most_mw = state.restarting, grid.units.max_mw
    off = restart.startable & ~state.unit_on & ~restart.cranking & state.bus_on[grid.unit_at]
    steps = steps_to(grid, state)
    rows = np.flatnonzero(off & np.isfinite(steps[grid.unit_at]))
    rows = rows[np.lexsort((-most_mw[rows], ~restart.starts_black[rows]))]
    if not (planned := rows[:_MOST_UNITS]).size:
        return rows
    slots = start_slots(_starts(grid, rules, state, planned, steps))
    slots = np.append(slots, np.full(len(rows) - len(planned), -1))
    return np.asarray(rows[np.argsort(np.where(slots < 0, _SLOTS, slots), kind="stable")])


def _starts(grid: Grid, rules: Rules, state: State, rows: Ints, steps: Floats) -> Starts:
    restart, most_mw, need_s = state.restarting, grid.units.max_mw, start_s(grid, rules, state)
    rate = np.minimum(rates_mw_per_s(grid, rules), most_mw / 60)
    rising_s = np.divide(most_mw, rate, out=np.zeros(len(rate)), where=rate > 0)
    slot_s = max(
        2.5 * float((need_s + np.minimum(rising_s, 7200))[rows].max()) / _SLOTS, _SHORTEST_SLOT_S
    )
    times_s = np.arange(_SLOTS)[:, None] * slot_s
    since_s = np.where(state.unit_on, times_s, times_s - np.minimum(restart.cranking_s, 1e9))
    given_mw = np.minimum(state.output_mw + rate * (since_s + slot_s), most_mw) * (since_s >= 0)
    cranked_mw = cranking_need_mw(grid, rules, state) * restart.cranking * (since_s < 0)
    supply_mw = np.maximum((given_mw - cranked_mw).sum(axis=1) - state.load_mw.sum(), 0.0)
    reached_s = steps[grid.unit_at[rows]] * rules.restart.switching_time
    return Starts(
        cranking_need_mw(grid, rules, state)[rows],
        np.ceil(need_s[rows] / slot_s).astype(np.int64),
        rate[rows] * slot_s,
        most_mw[rows],
        np.ceil(reached_s / slot_s).astype(np.int64),
        supply_mw,
    )
