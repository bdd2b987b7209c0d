"""Orders for voltage set points, taps and shunts. They take effect at once."""

import math

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Ints, components
from dtess.powerflow.ac.problem import is_tie
from dtess.simulator.ac.settings import USUAL_BAND
from dtess.simulator.order import Order, require
from dtess.simulator.settings import Rules
from dtess.simulator.state import State, with_value

_NEAR_PU = 6e-5


def band_pu(grid: Grid, rules: Rules) -> tuple[Floats, Floats]:
    """Of each bus: the study's, or else its file's where that makes sense, or else the usual."""
    buses, given = grid.buses, rules.voltage
    low = np.where((buses.min_pu >= 0.5) & (buses.min_pu < 1.2), buses.min_pu, USUAL_BAND[0])
    high = np.where((buses.max_pu >= low) & (buses.max_pu <= 2), buses.max_pu, USUAL_BAND[1])
    low = low if given.low_pu is None else np.full(len(low), given.low_pu)
    high = high if given.high_pu is None else np.full(len(low), given.high_pu)
    return low, np.maximum(high, low)


def set_range_pu(grid: Grid, rules: Rules, state: State) -> tuple[Floats, Floats]:
    """For each bus's units: its band, and as far as the base case has it beyond."""
    (low, high), start_pu = band_pu(grid, rules), state.voltages.start_pu
    start_pu = np.where(start_pu > 0, start_pu, low)
    return np.minimum(low, start_pu), np.maximum(high, start_pu)


def unit_nodes(grid: Grid, state: State) -> Ints:
    """Equal for units at one bus, or at buses that are tied."""
    ties = state.closed & is_tie(grid)
    return components(len(grid.buses), grid.from_at[ties], grid.to_at[ties])[grid.unit_at]


def station(grid: Grid, state: State, row: int) -> Flags:
    """The units that hold the same voltage as that one: at its bus, or tied to it."""
    node = unit_nodes(grid, state)
    return np.asarray((node == node[row]) & (state.voltages.set_pu > 0))


def tap_positions(grid: Grid, row: int) -> Floats:
    """The ratios that a transformer can be ordered to; none if it has no tap changer."""
    branches = grid.branches
    tap, step = branches.tap[row], branches.tap_step[row]
    if not (step > 0 and branches.max_tap[row] >= branches.min_tap[row]):
        return np.zeros(0)
    down = max(math.floor((tap - branches.min_tap[row]) / step + 1e-3), 0)
    up = max(math.floor((branches.max_tap[row] - tap) / step + 1e-3), 0)
    return np.asarray(tap + step * np.arange(-down, up + 1))


def with_voltage_order(grid: Grid, rules: Rules, state: State, order: Order) -> State:
    require(state.ac, 'this study has no voltages; they need flow = "ac"')
    require(order.pu or not order.amount, "give its amount as pu, not as mw")
    if order.kind == "set_voltage":
        return _voltage_set(grid, rules, state, order)
    if order.kind == "set_tap":
        return _tap_set(grid, state, order)
    ac, row, on = state.voltages, order.target - 1, order.kind == "connect_shunt"
    require(0 <= row < len(ac.shunt_on), "there is no such shunt")
    require(ac.shunt_usable[row], "it is out for repair")
    require(ac.shunt_on[row] != on, f"it is {'' if on else 'dis'}connected already")
    return state.with_ac(shunt_on=with_value(ac.shunt_on, row, on))


def _voltage_set(grid: Grid, rules: Rules, state: State, order: Order) -> State:
    ac, row = state.voltages, order.target - 1
    require(0 <= row < len(ac.set_pu), "there is no such unit")
    require(state.unit_on[row], f"unit {order.target} is not running")
    require(ac.set_pu[row] > 0, "it does not hold a voltage")
    low, high = (float(it[grid.unit_at[row]]) for it in set_range_pu(grid, rules, state))
    within = low - _NEAR_PU <= order.pu <= high + _NEAR_PU or order.pu == ac.set_pu[row]
    require(within, f"the range is {round(low, 4):g} to {round(high, 4):g} pu")
    set_pu = order.pu if order.pu == ac.set_pu[row] else min(max(order.pu, low), high)
    return state.with_ac(set_pu=with_value(ac.set_pu, station(grid, state, row), set_pu))


def _tap_set(grid: Grid, state: State, order: Order) -> State:
    row = order.target - 1
    require(0 <= row < len(state.closed), "there is no such branch")
    taps = tap_positions(grid, row)
    require(taps.size, "it has no tap changer")
    ends = f"{round(taps[0], 5):g} to {round(taps[-1], 5):g}"
    require(taps[0] - _NEAR_PU <= order.pu <= taps[-1] + _NEAR_PU, f"the range is {ends}")
    nearest = float(taps[np.abs(taps - order.pu).argmin()])
    require(abs(nearest - order.pu) <= _NEAR_PU, f"the nearest step is {round(nearest, 5):g}")
    return state.with_ac(tap=with_value(state.voltages.tap, row, nearest))
