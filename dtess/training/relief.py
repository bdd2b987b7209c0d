"""By how much each move would relieve a branch, from the telemetry.

A figure is what a small order does once the units have arrived. Others make up for the order as
in `simulator/ramping.py`, so raising a unit is not just the opposite of lowering it.
"""

from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.simulator.engine import Simulator
from dtess.simulator.settling import slack_buses
from dtess.simulator.state import TOLERANCE_MW, State

_MOST_OTHERS = 20
_LEAST_HARM = 0.02


@dataclass(frozen=True)
class Moves:
    """MW off a branch for each MW that a unit is raised or lowered, or that a bus sheds."""

    figures: dict[str, list[float]]
    """Under "raise" and "lower" one for each unit, and under "shed" one for each bus."""
    worsens: dict[str, dict[int, int]]
    """Under the same verbs, by row: the other overloaded branch that a helpful move loads most."""


def relief(simulator: Simulator, state: State, branch: int) -> list[float]:
    """For each bus: by how many MW the branch's flow falls per MW less load there."""
    return list(_figures(simulator, state, np.array([branch - 1]))["shed"][0].tolist())


def moves(simulator: Simulator, state: State, branch: int) -> Moves:
    """Of the other overloads, the worst 20 of the branch's island are watched."""
    island, shown_mw = state.island[simulator.grid.from_at], np.abs(state.shown_mw)
    watched = (shown_mw > state.continuous_mw + TOLERANCE_MW) & (island == island[branch - 1])
    watched[branch - 1] = False
    others = np.flatnonzero(watched)
    others = others[np.argsort(state.continuous_mw[others] / shown_mw[others])[:_MOST_OTHERS]]
    rows = np.concatenate([[branch - 1], others])
    found = Moves({}, {})
    for verb, figures in _figures(simulator, state, rows).items():
        harmful = np.flatnonzero((figures[0] > 0) & (figures.min(axis=0) <= -_LEAST_HARM))
        harmed = rows[figures[:, harmful].argmin(axis=0)] + 1
        found.figures[verb] = figures[0].tolist()
        found.worsens[verb] = dict(zip(harmful.tolist(), harmed.tolist(), strict=True))
    return found


def _figures(simulator: Simulator, state: State, rows: Ints) -> dict[str, Floats]:
    """For each verb, a row of figures for each of these branches of one island."""
    grid = simulator.grid
    here = state.island == state.island[grid.from_at[rows[0]]]
    effect = simulator.sparse.network(state.closed).sensitivities(rows)
    effect = effect * np.where(state.shown_mw[rows] < 0, -1.0, 1.0)[:, None]
    at_units, running = effect[:, grid.unit_at], state.unit_on & here[grid.unit_at]
    for_load, for_raise = _making_up(simulator, state, here, effect, -1.0)
    _, for_lower = _making_up(simulator, state, here, effect, 1.0)
    figures = {
        "raise": (for_raise - at_units) * running,
        "lower": (at_units - for_lower) * running,
        "shed": (for_load[:, None] - effect) * here,
    }
    return {verb: values.round(3) + 0.0 for verb, values in figures.items()}


def _making_up(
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
