"""The one-step dispatch in compiled loops, on a network that is an update of the base case's.

A result is given only with a proof: its flows are solved anew, and dual values bound its shedding.
"""

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.compiled import Rows, compiled, inlined, inner, lean
from dtess.powerflow.effects import WORTH_A_BLOCK, Effects, effects_of, prepare, row_for
from dtess.powerflow.factor import Factor
from dtess.powerflow.forest import by_island
from dtess.powerflow.updates import Update, add_flows, refine
from dtess.simulator.emergency_dispatch.dual_simplex import (
    GAVE_UP,
    INFEASIBLE,
    SOLVED,
    Program,
    add_row,
    least_possible,
    new_program,
    solve,
    start_from,
)
from dtess.simulator.emergency_dispatch.offers import (
    PROVEN_MW,
    Problem,
    columns_of,
    value_buses,
    worth_shedding,
)
from dtess.simulator.state import TOLERANCE_MW

_MOST_ROWS = 300
_LIMITS_PER_ROUND, _LIMITS_AT_HAND = 4, 8

Basis = tuple[Ints, Ints, Ints]
"""The branches that a plan leaves at their limits, the moves that keep them there, and the buses
at which it sheds or nearly does."""


@compiled
def least_moves(factor: Factor, update: Update, problem: Problem) -> Floats:
    """The MW of each move, or nothing without a proof."""
    nothing = np.zeros(0, np.int64)
    guess = nothing, nothing, nothing
    return least_moves_from(effects_of(factor, update, False), problem, guess)[0]


@inlined
def least_moves_from(effects: Effects, problem: Problem, guess: Basis) -> tuple[Floats, Basis]:
    """Any `guess` will do, and that of a like problem saves nearly all steps.

    Only its buses may shed at first, and all others once those have proved to be too few.
    """
    status, moves_mw, guess = _attempt(effects, problem, guess)
    if status != INFEASIBLE:
        return moves_mw, guess
    every = np.arange(len(problem.injection_mw))
    return _attempt(effects, problem, (guess[0], guess[1], every))[1:]


@inner
def _attempt(effects: Effects, problem: Problem, guess: Basis) -> tuple[int, Floats, Basis]:
    """INFEASIBLE also if a bus that may not shed would do better."""
    factor, update = effects.factor, effects.update
    idle_mw, rating_mw = problem.idle_mw, problem.rating_mw
    missing_mw = -by_island(update.island, len(update.first), problem.injection_mw)
    free, bus, sign, upper, costs = columns_of(problem, guess[2])
    nothing = np.zeros(0)
    if len(missing_mw) + len(guess[0]) >= _MOST_ROWS:
        return GAVE_UP, nothing, guess
    program = new_program(upper, costs, _MOST_ROWS)
    row_of = np.full(len(missing_mw), -1)
    rows = islands = _balance(program, update.island, bus, sign, missing_mw, row_of)
    branch_of, limited = np.empty(_MOST_ROWS, np.int64), factor.tie.copy()
    shift_mw, change_mw = np.zeros(len(idle_mw)), effects.spare[0]
    added_mw = np.empty(len(missing_mw))
    guided = len(guess[0]) > 0
    # A plain 0 would have the function compiled a second time.
    new = guess[0] if guided else _most_loaded(problem, shift_mw, limited, rows * 0)
    while True:
        if rows + len(new) > _MOST_ROWS:
            return GAVE_UP, nothing, guess
        if effects.own and len(new) >= WORTH_A_BLOCK:
            prepare(factor, effects.branches, effects.rows, new)
        for branch in new:
            limited[branch], branch_of[rows] = True, branch
            effect, entries = effects.rows[row_for(effects, branch)], program.matrix[rows]
            for j in range(len(free)):
                entries[j] = sign[j] * effect[bus[j]]
            idle = idle_mw[branch]
            add_row(program, rows, -rating_mw[branch] - idle, rating_mw[branch] - idle)
            rows += 1
        if guided:
            start_from(program, rows, _among(guess[1], free))
            guided, new = False, _at_hand(effects.branches, limited, rating_mw)
            continue
        status = solve(program, rows)
        if status != SOLVED:
            return status, nothing, _basis(program, islands, rows, branch_of, free, guess[2])
        _changes(program, update, bus, sign, change_mw, added_mw)
        shift_mw[:] = 0.0
        add_flows(factor, update, change_mw, shift_mw, effects.work)
        new = _most_loaded(problem, shift_mw, limited, (rows - islands) // 2)
        if not len(new):
            break
    shed_mw, sheds = 0.0, guess[2][:0]
    for j in range(len(free)):
        shed_mw += costs[0, j] * program.value[j]
    if shed_mw:
        duals, value = program.reduced[0, len(free) : len(free) + rows], effects.spare[1]
        value_buses(effects, duals, row_of, branch_of[islands:rows], value)
        sheds, complete = worth_shedding(value, problem, guess[2])
        if not complete:
            return INFEASIBLE, nothing, _basis(program, islands, rows, branch_of, free, sheds)
        if not shed_mw <= least_possible(program, rows, costs[0]) + PROVEN_MW * (1 + shed_mw):
            return GAVE_UP, nothing, guess
    for island, mw in enumerate(added_mw):
        if not abs(mw - missing_mw[island]) < 1e-8:
            return GAVE_UP, nothing, guess
    if not _holds(effects, problem, change_mw, shift_mw):
        return GAVE_UP, nothing, guess
    moves_mw = np.zeros(len(problem.limits_mw))
    for j, move in enumerate(free):
        moves_mw[move] = program.value[j]
    return SOLVED, moves_mw, _basis(program, islands, rows, branch_of, free, sheds)


@lean
def _balance(
    program: Program, island: Ints, bus: Rows, sign: Floats, missing_mw: Floats, row_of: Ints
) -> int:
    """Add a row for each island that has a move, note which, and say how many that are."""
    rows = len(bus) * 0
    for j in range(len(bus)):
        here = island[bus[j]]
        if row_of[here] < 0:
            row_of[here], program.matrix[rows] = rows, 0.0
            add_row(program, rows, missing_mw[here], missing_mw[here])
            rows += 1
        program.matrix[row_of[here], j] = sign[j]
    return rows


@inner
def _among(moves: Ints, free: Ints) -> Ints:
    """The columns of those that have one."""
    columns, count = np.empty(len(moves), np.int64), 0
    for move in moves:
        columns[count] = np.searchsorted(free, move)
        count += columns[count] < len(free) and free[columns[count]] == move
    return columns[:count]


@inner
def _basis(
    program: Program, islands: int, rows: int, branch_of: Ints, free: Ints, sheds: Ints
) -> Basis:
    branches, moves = np.empty(rows, np.int64), np.empty(rows, np.int64)
    binding = basic = 0
    for row in range(rows):
        if row >= islands and program.move[len(free) + row]:
            branches[binding], binding = branch_of[row], binding + 1
        if program.basic[row] < len(free):
            moves[basic], basic = free[program.basic[row]], basic + 1
    return branches[:binding], moves[:basic], sheds


@inner
def _at_hand(known: Ints, limited: Flags, rating_mw: Floats) -> Ints:
    """Branches that have mattered in this topology. A row for each costs less than a round."""
    branches, count = np.empty(_LIMITS_AT_HAND, np.int64), 0
    for branch in known[:_LIMITS_AT_HAND]:
        if branch >= 0 and not limited[branch] and rating_mw[branch] < np.inf:
            branches[count], count = branch, count + 1
    return branches[:count]


@inner
def _most_loaded(problem: Problem, shift_mw: Floats, limited: Flags, more: int) -> Ints:
    """A round's share of the overloaded branches that have no row yet, the worst first."""
    worst, count = np.empty(_LIMITS_PER_ROUND + more + 1, np.int64), 0
    loading, idle_mw, rating_mw = np.empty(len(worst)), problem.idle_mw, problem.rating_mw
    for branch in range(len(shift_mw)):
        size_mw = abs(idle_mw[branch] + shift_mw[branch])
        if size_mw > rating_mw[branch] + TOLERANCE_MW / 10 and not limited[branch]:
            place, share = count, size_mw / rating_mw[branch]
            while place and loading[place - 1] < share:
                worst[place], loading[place] = worst[place - 1], loading[place - 1]
                place -= 1
            worst[place], loading[place], count = branch, share, min(count + 1, len(worst) - 1)
    return worst[:count]


@lean
def _changes(
    program: Program, update: Update, bus: Rows, sign: Floats, change_mw: Floats, added_mw: Floats
) -> None:
    """Write them so that they balance, and what each island's first bus takes for that."""
    change_mw[:], added_mw[:] = 0.0, 0.0
    for j in range(len(bus)):
        if program.value[j]:
            program.value[j] = min(max(program.value[j], 0.0), program.upper[j])
            change_mw[bus[j]] += sign[j] * program.value[j]
            added_mw[update.island[bus[j]]] += sign[j] * program.value[j]
    for island, first in enumerate(update.first):
        change_mw[first] -= added_mw[island]


@lean
def _holds(effects: Effects, problem: Problem, change_mw: Floats, shift_mw: Floats) -> bool:
    """Whether flows that are refined to the full keep every limit."""
    broken = int(not refine(effects.factor, effects.update, change_mw, shift_mw, effects.work))
    for branch in range(len(shift_mw)):
        size_mw = abs(problem.idle_mw[branch] + shift_mw[branch])
        broken += not size_mw <= problem.rating_mw[branch] + TOLERANCE_MW / 2
    return not broken
