"""Who makes up for a small order, as `simulator/ramping.py` has it, and what that does."""

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.simulator.engine import Simulator
from dtess.simulator.settling import slack_buses
from dtess.simulator.state import TOLERANCE_MW, State


def making_up(
    simulator: Simulator, state: State, here: Flags, effect: Floats, sign: float
) -> tuple[Floats, Floats]:
    """The mean effect of those that rise (`sign` 1) or fall (-1) by one MW more than they would.

    First for a load's move, and then for each unit's, in which that unit takes no part. A unit
    that nobody makes up for stays where it is, which its own effect stands for.
    """
    grid, output_mw = simulator.grid, state.output_mw
    at_units, running = effect[:, grid.unit_at], state.unit_on & here[grid.unit_at]
    most_mw = np.where(simulator.staged.rate > 0, state.capacity_mw(grid), output_mw)
    free = np.isinf(state.target_mw)
    goal_mw = np.where(free, output_mw, np.minimum(state.target_mw, most_mw))
    # Ramps that are under way have already used some of the room, and decide whose it is.
    slack_mw = state.slack_mw * here
    pending_mw = (state.drawn_mw(grid) + state.restoring_mw - slack_mw) @ here - goal_mw @ running
    way = np.sign(pending_mw) if abs(pending_mw) > TOLERANCE_MW else sign
    beyond_mw = np.maximum(-way * slack_mw, 0.0)
    if (ahead_mw := abs(pending_mw) - beyond_mw.sum()) < -TOLERANCE_MW:
        at_slack = effect @ beyond_mw / beyond_mw.sum()
        return at_slack, np.broadcast_to(at_slack[:, None], at_units.shape)
    room_mw = np.maximum(most_mw - goal_mw if way > 0 else goal_mw, 0.0) * running
    first = slack_buses(grid, simulator.rules, state)[grid.unit_at]
    stopping_mw = np.maximum(way * (output_mw - goal_mw), 0.0) * running
    # The last column is the load's.
    at_all = np.column_stack([at_units, np.zeros(len(effect))])
    mean, undecided = at_all.copy(), np.ones(len(free) + 1, bool)
    used_mw = np.zeros(len(undecided))
    for turn_mw in (room_mw * (free & first), room_mw * (free & ~first), stopping_mw):
        own_mw = np.append(turn_mw, 0.0)
        others_mw = turn_mw.sum() - own_mw
        used_mw += others_mw
        due = undecided & (used_mw > ahead_mw + TOLERANCE_MW) & (others_mw > TOLERANCE_MW)
        summed = (at_units @ turn_mw)[:, None] - at_all[:, due] * own_mw[due]
        mean[:, due] = summed / others_mw[due]
        undecided &= ~due
    if undecided[-1]:
        left_mw = (room_mw - stopping_mw).clip(0.0) * ~free
        mean[:, -1] = at_units @ left_mw / (left_mw.sum() or 1.0)
    return mean[:, -1], mean[:, :-1]
