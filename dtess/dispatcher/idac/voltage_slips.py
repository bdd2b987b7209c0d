"""What goes wrong with a plan against low voltages."""

from dataclasses import replace

import numpy as np

from dtess.grid.model import Floats, Grid
from dtess.simulator.ac.orders import set_range_pu, station, tap_positions
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order
from dtess.simulator.state import State

_MW_PER_PU = 5000.0
"""So that set points and MW compare: a hundredth of a pu counts as 50 MW."""
_MISJUDGED_PU = 0.02


def is_sagging_alone(state: State) -> bool:
    return bool(state.ac and state.ac.low.any() and not state.above_rating.any())


def lowest(state: State) -> int:
    ac = state.voltages
    return int(np.where(state.dead, np.inf, ac.voltage_pu - ac.low_pu).round(9).argmin())


def lifting(simulator: Simulator, state: State) -> Floats:
    """For each bus: what a MW shed there does for the lowest voltage."""
    return simulator.rise_per_mw_shed(state, lowest(state))


def lacking_mw(simulator: Simulator, state: State) -> float:
    """What would bring the lowest bus back, if it were shed where it helps most."""
    ac, row = state.voltages, lowest(state)
    gain = float((lifting(simulator, state) * (state.load_mw > 0)).max())
    mw = (ac.low_pu[row] - ac.voltage_pu[row]) / gain if gain > 0 else 0.0
    return float(np.clip(mw, 0.0, state.load_mw.max()))


def change_pu(state: State, order: Order) -> float:
    now = state.voltages.set_pu if order.kind == "set_voltage" else state.voltages.tap
    return order.pu - float(now[order.target - 1])


def size_mw(grid: Grid, state: State, order: Order) -> float:
    if order.amount:
        return abs(change_pu(state, order)) * _MW_PER_PU
    return abs(float(grid.shunts.mvar[order.target - 1]))


def in_part(grid: Grid, state: State, order: Order, share: float) -> Order:
    """A shunt is switched whole, and a tap goes to its nearest step."""
    if not order.amount:
        return order
    pu = order.pu - (1 - share) * change_pu(state, order)
    if order.kind == "set_tap":
        taps = tap_positions(grid, order.target - 1)
        pu = float(taps[np.abs(taps - pu).argmin()])
    return replace(order, pu=pu)


def elsewhere(simulator: Simulator, state: State, meant: Order) -> Order | None:
    """The same order to the next station, transformer or shunt that can take it."""
    grid, ac, row = simulator.grid, state.voltages, meant.target - 1
    if meant.kind == "set_voltage":
        others = state.unit_on & (ac.set_pu > 0) & ~station(grid, state, row)
    elif meant.kind == "set_tap":
        others = grid.branches.max_tap > grid.branches.min_tap
    else:
        others = ac.shunt_usable & (ac.shunt_on == ac.shunt_on[row])
    if not (rows := np.setdiff1d(np.flatnonzero(others), [row])).size:
        return None
    other = int(rows[np.searchsorted(rows, row) % len(rows)])
    if meant.kind == "set_voltage":
        return _moved(simulator, state, other, change_pu(state, meant))
    if meant.kind == "set_tap":
        order = replace(meant, target=other + 1, pu=float(ac.tap[other]) + change_pu(state, meant))
        return in_part(grid, state, order, 1.0) if tap_positions(grid, other).size else None
    return replace(meant, target=other + 1)


def _moved(simulator: Simulator, state: State, row: int, by_pu: float) -> Order:
    at = simulator.grid.unit_at[row]
    low, high = (it[at] for it in set_range_pu(simulator.grid, simulator.rules, state))
    return Order(
        "set_voltage", row + 1, pu=float(np.clip(state.voltages.set_pu[row] + by_pu, low, high))
    )


def misread(simulator: Simulator, state: State) -> tuple[tuple[Order, ...], str]:
    """The nearest station's high reactive output is taken for the trouble, and is turned down."""
    grid, ac = simulator.grid, state.voltages
    if not (holding := state.unit_on & (ac.set_pu > 0)).any():
        return (), "takes the low voltage for a false alarm"
    near = np.zeros(len(state.dead), bool)
    near[lowest(state)] = True
    for _ in range(len(near)):
        if (holding & near[grid.unit_at]).any():
            break
        touching = state.closed & (near[grid.from_at] | near[grid.to_at])
        near[grid.from_at[touching]] = near[grid.to_at[touching]] = True
    row = int(np.lexsort((-grid.units.max_mw, ~near[grid.unit_at], ~holding))[0])
    order = _moved(simulator, state, row, -_MISJUDGED_PU)
    return (order,), f"lowers the voltage of unit {row + 1} to spare it"


def misswitched(grid: Grid, state: State) -> tuple[tuple[Order, ...], str] | None:
    """A shunt at a low bus is switched the wrong way, if there is one."""
    ac, mvar = state.voltages, grid.shunts.mvar
    lowering = ac.shunt_usable & ac.low[grid.shunt_at] & ((mvar > 0) == (ac.shunt_on > 0))
    if not lowering.any():
        return None
    row = int((np.abs(mvar) * lowering).argmax())
    order = Order("disconnect_shunt" if ac.shunt_on[row] else "connect_shunt", row + 1)
    return (order,), str(order).replace(" ", "s ", 1)
