"""The moves of a compiled dispatch, and the buses that it is offered for shedding."""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.powerflow.compiled import Rows, inner, lean
from dtess.powerflow.effects import Effects, row_for

PROVEN_MW = 1e-7

_WORTH_OFFERING = 0.1
"""A bus is offered to a like problem if shedding there would waste less than this share."""


class Problem(NamedTuple):
    idle_mw: Floats
    """The flows without any move."""
    rating_mw: Floats
    injection_mw: Floats
    unit_at: Ints
    limits_mw: Floats
    """By move: the rise of each unit, the fall of each, and the shedding at each bus."""
    preference: Floats


@inner
def columns_of(problem: Problem, sheds: Ints) -> tuple[Ints, Rows, Floats, Floats, Floats]:
    """The moves that have room; each one's bus, what it injects there, its limit and its costs."""
    units, count = len(problem.unit_at), 0
    free = np.empty(2 * units + len(sheds), np.int64)
    for place in range(len(free)):
        move = free[count] = place if place < 2 * units else 2 * units + sheds[place - 2 * units]
        count += problem.limits_mw[move] > 0
    bus, room = np.empty(count, np.uint32), np.zeros((5, count))
    sign, upper, costs = room[0], room[1], room[2:]
    for j in range(count):
        shed = free[j] >= 2 * units
        falls = not shed and free[j] >= units
        bus[j] = free[j] - 2 * units if shed else problem.unit_at[free[j] - units * falls]
        sign[j], upper[j] = -1.0 if falls else 1.0, problem.limits_mw[free[j]]
        costs[0 if shed else 1, j], costs[2, j] = 1.0, problem.preference[free[j]]
    return free[:count], bus, sign, upper, costs


@lean
def value_buses(
    effects: Effects, duals: Floats, row_of: Ints, branch_of: Ints, value: Floats
) -> None:
    """Write what a MW at each bus is worth.

    `duals` are those of the islands' rows, and then those of the rows of `branch_of`.
    """
    island, islands = effects.update.island, len(duals) - len(branch_of)
    for bus in range(len(value)):
        row = row_of[np.uint32(island[bus])]
        value[bus] = duals[row] if row >= 0 else 0.0
    for k, branch in enumerate(branch_of):
        dual = duals[islands + k]
        if dual:
            effect = effects.rows[row_for(effects, branch)]
            for bus in range(len(value)):
                value[bus] += dual * effect[bus]


@inner
def worth_shedding(value: Floats, problem: Problem, offered: Ints) -> tuple[Ints, bool]:
    """The buses to offer a like problem, and whether all that were not offered are of no use."""
    load_mw = problem.limits_mw[2 * len(problem.unit_at) :]
    buses, count, place, complete = np.empty(len(value), np.int64), 0, 0, True
    for bus in range(len(value)):
        was_offered = place < len(offered) and offered[place] == bus
        place += was_offered
        if 1 - value[bus] < _WORTH_OFFERING and load_mw[bus] > 0:
            buses[count], count = bus, count + 1
            complete &= was_offered or 1 - value[bus] > PROVEN_MW
    return buses[:count].copy(), complete
