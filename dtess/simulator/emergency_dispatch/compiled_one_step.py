"""The one-step dispatch in compiled loops, on a network that is an update of the base case's.

A result is given only with a proof: its flows are solved anew, and dual values bound its shedding.
"""

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.compiled import Factor, compiled
from dtess.powerflow.forest import by_island
from dtess.powerflow.updates import Update, add_flows, refine, sensitivity
from dtess.simulator.emergency_dispatch.dual_simplex import (
    INFEASIBLE,
    SOLVED,
    Program,
    add_row,
    least_possible,
    new_program,
    price,
    solve,
)
from dtess.simulator.state import TOLERANCE_MW

_MOST_ROWS = 300
_LIMITS_PER_ROUND = 4
_PROVEN_MW = 1e-7


@compiled
def least_moves(
    factor: Factor,
    update: Update,
    idle_mw: Floats,
    rating_mw: Floats,
    injection_mw: Floats,
    unit_at: Ints,
    limits_mw: Floats,
    preference: Floats,
) -> Floats:
    """The rise and the fall of each unit and the shedding at each bus, or nothing without a proof.

    `limits_mw` and `preference` are in that order too.
    """
    units, island = len(unit_at), update.island
    missing_mw = -by_island(island, len(update.first), injection_mw)
    free = np.flatnonzero(limits_mw > 0)
    bus, sign, costs = np.empty(len(free), np.int64), np.ones(len(free)), np.zeros((3, len(free)))
    # A plain 0 would have each function that is given it compiled a second time.
    upper, active = np.empty(len(free)), len(free) * 0
    for j, variable in enumerate(free):
        shed = variable >= 2 * units
        falls = not shed and variable >= units
        bus[j] = variable - 2 * units if shed else unit_at[variable - units * falls]
        sign[j], upper[j] = -1.0 if falls else 1.0, limits_mw[variable]
        costs[0 if shed else 1, j], costs[2, j] = 1.0, preference[variable]
        active += not shed
    rows, nothing = len(missing_mw), np.zeros(0)
    if rows >= _MOST_ROWS:
        return nothing
    program = new_program(upper, costs, _MOST_ROWS)
    for row in range(rows):
        for j in range(len(free)):
            program.matrix[row, j] = sign[j] * (island[bus[j]] == row)
        add_row(program, row, active, missing_mw[row], missing_mw[row])
    flow_mw, change_mw = idle_mw.copy(), np.zeros(len(island))
    limited = np.zeros(len(flow_mw), np.bool_)
    while True:
        before = rows
        for _ in range(_LIMITS_PER_ROUND + (rows - len(missing_mw)) // 2):
            branch = _most_loaded(flow_mw, rating_mw, limited)
            if branch < 0:
                break
            if rows == _MOST_ROWS or factor.tie[branch]:
                return nothing
            limited[branch], effect = True, sensitivity(factor, update, branch)
            for j in range(len(free)):
                program.matrix[rows, j] = sign[j] * effect[bus[j]]
            idle = idle_mw[branch]
            add_row(program, rows, active, -rating_mw[branch] - idle, rating_mw[branch] - idle)
            rows += 1
        if rows == before and (rows > len(missing_mw) or change_mw.any()):
            break
        # Shedding comes in only once the units alone have proved to be too little.
        status = solve(program, rows, active)
        if status == INFEASIBLE and active < len(free):
            price(program, rows, active)
            active = len(free)
            status = solve(program, rows, active)
        if status != SOLVED:
            return nothing
        _changes(program, bus, sign, change_mw)
        for branch in range(len(flow_mw)):
            flow_mw[branch] = idle_mw[branch]
        add_flows(factor, update, _balanced(update, change_mw), flow_mw)
        if not change_mw.any() and rows == before:
            break
    if not _holds(factor, update, change_mw, missing_mw, flow_mw, idle_mw, rating_mw):
        return nothing
    moves_mw, shed_mw = np.zeros(len(limits_mw)), 0.0
    for j, variable in enumerate(free):
        moves_mw[variable] = program.value[j]
        shed_mw += costs[0, j] * program.value[j]
    if shed_mw and not shed_mw <= least_possible(program, rows, costs[0]) + _PROVEN_MW * (
        1 + shed_mw
    ):
        return nothing
    return moves_mw


@compiled
def _most_loaded(flow_mw: Floats, rating_mw: Floats, limited: Flags) -> int:
    """Of the overloaded branches that have no row yet, or -1."""
    worst, loading = -1, 0.0
    for branch in range(len(flow_mw)):
        size_mw = abs(flow_mw[branch])
        over = size_mw > rating_mw[branch] + TOLERANCE_MW / 10
        if over and not limited[branch] and size_mw > loading * rating_mw[branch]:
            worst, loading = branch, size_mw / rating_mw[branch]
    return worst


@compiled
def _changes(program: Program, bus: Ints, sign: Floats, change_mw: Floats) -> None:
    change_mw[:] = 0.0
    for j in range(len(bus)):
        if program.value[j]:
            program.value[j] = min(max(program.value[j], 0.0), program.upper[j])
            change_mw[bus[j]] += sign[j] * program.value[j]


@compiled
def _balanced(update: Update, change_mw: Floats) -> Floats:
    balanced_mw = change_mw.copy()
    for bus in range(len(change_mw)):
        if change_mw[bus]:
            balanced_mw[update.first[update.island[bus]]] -= change_mw[bus]
    return balanced_mw


@compiled
def _holds(
    factor: Factor,
    update: Update,
    change_mw: Floats,
    missing_mw: Floats,
    flow_mw: Floats,
    idle_mw: Floats,
    rating_mw: Floats,
) -> bool:
    """Whether each island balances, and flows that are refined to the full keep every limit."""
    balanced_mw, shift_mw = _balanced(update, change_mw), flow_mw - idle_mw
    for island, bus in enumerate(update.first):
        if not abs(change_mw[bus] - balanced_mw[bus] - missing_mw[island]) < 1e-8:
            return False
    if not refine(factor, update, balanced_mw, shift_mw):
        return False
    for branch in range(len(flow_mw)):
        if not abs(idle_mw[branch] + shift_mw[branch]) <= rating_mw[branch] + TOLERANCE_MW / 2:
            return False
    return True
