"""How the grid follows orders. No order makes a unit rise faster than its ramp rate.

Orders first fix where everything is heading, which is a balanced dispatch. Units that are to rise
do so at their ramp rates. What they add, and what shedding frees, is shared among the units that
are to fall and the load that is to come back, so that all of these arrive together.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dtess.grid.model import Floats, Grid
from dtess.simulator.settings import Rules
from dtess.simulator.settling import BALANCED_MW, ratio, slack_buses
from dtess.simulator.state import State


def gaps_mw(state: State) -> Floats:
    """How far each unit is below its set point: negative if above, 0 if it has none."""
    return short_of(state.target_mw, state.output_mw)


def is_moving(state: State) -> bool:
    return bool(
        np.count_nonzero(state.goal_mw < np.inf) or np.count_nonzero(state.restoring_mw > 0)
    )


def is_at_rest(state: State) -> bool:
    """Whether nothing moves, and every unit under an order stands at its set point."""
    ordered = np.count_nonzero(state.target_mw < np.inf)
    return not (is_moving(state) or (ordered and gaps_mw(state).any()))


def is_on_course(grid: Grid, state: State) -> bool:
    """Whether the moves that are under way still end in a balanced dispatch."""
    moving = np.isfinite(state.goal_mw)
    if not moving.any() or (moving & ~state.unit_on).any() or state.slack_mw.any():
        return False
    to_come_mw = grid.per_bus(short_of(state.goal_mw, state.output_mw)) - state.restoring_mw
    return bool(np.abs(np.bincount(state.island, to_come_mw)).max() < 100 * BALANCED_MW)


def rates_mw_per_s(grid: Grid, rules: Rules) -> Floats:
    return grid.ramp_mw_per_s if rules.ramp_limits else np.full(len(grid.units), np.inf)


def restored_at_once(state: State) -> State:
    """With all load back that is on its way. The units are left as they are."""
    if not state.restoring_mw.any():
        return state
    return with_load_back(state, state.load_mw + state.restoring_mw)


def with_load_back(state: State, load_mw: Floats) -> State:
    back_mw = load_mw - state.load_mw
    left_mw = state.restoring_mw - back_mw
    return state.but(
        load_mw=load_mw,
        restoring_mw=np.where(left_mw > BALANCED_MW, left_mw, 0.0),
        losses=state.losses.less(float(back_mw.sum())),
    )


def follow(grid: Grid, rules: Rules, state: State) -> State:
    """Fix where the orders lead, and make the moves that take no time.

    No island may be short of output.
    """
    rate, island = rates_mw_per_s(grid, rules), state.island
    home, count = island[grid.unit_at], int(island.max()) + 1
    goal_mw, slack_goal_mw, restoring_mw = destination(grid, rules, state, rate)
    output_mw = np.where(np.isinf(rate), np.maximum(goal_mw, state.output_mw), state.output_mw)
    slack_mw = np.maximum(slack_goal_mw, state.slack_mw)
    fall_mw, slack_fall_mw = np.maximum(output_mw - goal_mw, 0.0), slack_mw - slack_goal_mw
    surplus_mw = np.bincount(home, output_mw, count)
    surplus_mw += np.bincount(island, slack_mw - state.drawn_mw(grid), count)
    wanted_mw = np.bincount(home, fall_mw, count)
    wanted_mw += np.bincount(island, slack_fall_mw + restoring_mw, count)
    share = np.minimum(np.maximum(ratio(surplus_mw, wanted_mw), 0.0), 1.0)
    output_mw = output_mw - share[home] * fall_mw
    state = state.but(
        output_mw=output_mw,
        goal_mw=np.where(short_of(goal_mw, output_mw) != 0, goal_mw, np.inf),
        slack_mw=slack_mw - share[island] * slack_fall_mw,
        restoring_mw=restoring_mw,
    )
    if not restoring_mw.any():
        return state
    return with_load_back(state, state.load_mw + share[island] * restoring_mw)


def destination(
    grid: Grid, rules: Rules, state: State, rate: Floats
) -> tuple[Floats, Floats, Floats]:
    """The outputs, the slack and the returning load at the end.

    What the orders leave unbalanced goes in turn to a slack bus that is beyond its units' limits,
    to the units without an order (under slack balancing first to those at the reference bus), to
    the ordered moves, which stop short, and last to all units.
    """
    island, output_mw = state.island, state.output_mw
    home, count = island[grid.unit_at], int(island.max()) + 1
    most_mw = np.where(rate > 0, state.capacity_mw(grid), output_mw)
    free = np.isinf(state.target_mw)
    goal_mw = np.where(free, output_mw, np.minimum(state.target_mw, most_mw))
    demand_mw = np.bincount(island, state.drawn_mw(grid) + state.restoring_mw, count)

    def missing_mw(slack_mw: Floats) -> Floats:
        supply_mw = np.bincount(home, goal_mw, count) + np.bincount(island, slack_mw, count)
        return short_of(demand_mw, supply_mw)

    short_mw = missing_mw(slack_mw := state.slack_mw)
    if np.count_nonzero(slack_mw):
        low_mw, high_mw = np.minimum(slack_mw, 0.0), np.maximum(slack_mw, 0.0)
        short_mw = missing_mw(slack_mw := np.clip(slack_mw + short_mw[island], low_mw, high_mw))
    if np.count_nonzero(short_mw):
        at_reference = slack_buses(grid, rules, state)[grid.unit_at]
        least_mw = state.restart.least_mw if state.restart else 0.0
        for movable, floor_mw, ceiling_mw in (
            *[(free & at_reference, least_mw, most_mw)] * (rules.balancing == "slack"),
            (free, least_mw, most_mw),
            (~free, output_mw, output_mw),
            (True, least_mw, most_mw),
            *[(True, 0.0, most_mw)] * bool(state.restart),
        ):
            up_mw, down_mw = np.maximum(ceiling_mw - goal_mw, 0), np.minimum(floor_mw - goal_mw, 0)
            room_mw = np.where(short_mw[home] > 0, up_mw, down_mw) * movable
            share = np.minimum(ratio(short_mw, np.bincount(home, room_mw, count)), 1.0)
            goal_mw = goal_mw + share[home] * room_mw
            if not np.count_nonzero(short_mw := missing_mw(slack_mw)):
                break
    if not (restoring_mw := state.restoring_mw).any():
        return goal_mw, slack_mw, restoring_mw
    unmet = ratio(np.maximum(short_mw, 0.0), np.bincount(island, restoring_mw, count))
    return goal_mw, slack_mw, restoring_mw * np.maximum(1 - unmet, 0.0)[island]


def short_of(wanted_mw: NDArray[Any], given_mw: NDArray[Any]) -> Floats:
    gap_mw = wanted_mw - given_mw
    return np.where(np.isfinite(gap_mw) & (np.abs(gap_mw) > BALANCED_MW), gap_mw, 0.0)
