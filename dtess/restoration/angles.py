"""Moving output so that the angle across an open branch lets it close."""

import numpy as np

from dtess.powerflow.dc import FactoredNetwork
from dtess.simulator.emergency_dispatch.one_step import footroom_mw
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order
from dtess.simulator.restart.synchronizing import angle_deg
from dtess.simulator.state import State

_AIM = 0.85
"""Of the angle that is allowed."""
_MOST_PAIRS = 6


def narrowing(simulator: Simulator, state: State, row: int) -> tuple[Order, ...]:
    """The best unit to lower is paired with the best to raise, until the angle will do."""
    grid, across_deg = simulator.grid, angle_deg(simulator.grid, state, row)
    need_deg = abs(across_deg) - _AIM * simulator.rules.restart.sync_deg
    network, transfer = FactoredNetwork(grid, state.closed), np.zeros(len(state.dead))
    transfer[grid.from_at[row]], transfer[grid.to_at[row]] = 1.0, -1.0
    by_bus = np.degrees(network.angles(transfer) - network.angles(0 * transfer))
    effect = np.sign(across_deg) * by_bus[grid.unit_at]
    here = state.island[grid.unit_at] == state.island[grid.from_at[row]]
    down_mw = footroom_mw(grid, state) * here
    up_mw = (state.capacity_mw(grid) - state.output_mw) * here * (simulator.staged.rate > 0)
    change_mw = np.zeros(len(effect))
    for _ in range(_MOST_PAIRS):
        lowered = np.where(down_mw + change_mw > 0.1, effect, -np.inf).argmax()
        raised = np.where(up_mw - change_mw > 0.1, effect, np.inf).argmin()
        if need_deg <= 0 or (relief := effect[lowered] - effect[raised]) <= 0:
            break
        room_mw = (down_mw + change_mw)[lowered], (up_mw - change_mw)[raised]
        mw = max(min(need_deg / relief + 0.1, *room_mw), 0.0)
        change_mw[lowered], change_mw[raised] = change_mw[lowered] - mw, change_mw[raised] + mw
        need_deg -= mw * relief
    set_mw = np.trunc(10 * change_mw) / 10 + state.output_mw
    moved = np.flatnonzero(change_mw).tolist() if need_deg <= 0 else []
    return tuple(Order("set_unit", k + 1, float(set_mw[k])) for k in moved)
