"""A quick proof that no one-step dispatch sheds as little as a given amount."""

import numpy as np

from dtess.grid.model import Grid
from dtess.powerflow.dc import Network
from dtess.simulator.emergency_dispatch.one_step import footroom_mw, headroom_mw
from dtess.simulator.state import TOLERANCE_MW, State

_MOST_ENTRIES = 50_000


def sheds_more(grid: Grid, network: Network, state: State, ramp_s: float, mw: float) -> bool:
    """Whether some overload is beyond that, even if no other branch mattered. False if in doubt.

    Moves that balance relieve a branch by as much when every effect is counted from another zero.
    For any such zero, no plan does better than to take each move that then helps in full.
    """
    rows = state.above_rating.nonzero()[0]
    too_many = len(rows) * len(grid.units) * len(grid.buses) > _MOST_ENTRIES
    if too_many or state.link_mw.size or state.slack_mw.any():
        return False
    effect = network.sensitivities(rows) * np.sign(state.flow_mw[rows, None])
    apart = effect[:, None, :] - effect[:, grid.unit_at, None]
    by_more = np.maximum(-apart, 0.0)
    relief_mw = (apart + by_more) @ grid.per_bus(footroom_mw(grid, state))
    relief_mw += by_more @ grid.per_bus(headroom_mw(grid, state, ramp_s))
    relief_mw += mw * (by_more * (state.load_mw > 0)).max(axis=2)
    return bool((relief_mw.min(axis=1) < state.overload_mw[rows] - TOLERANCE_MW).any())
