"""A compiled dual simplex method for a few dense rows over many bounded variables.

A dispatch on a large grid takes a few dozen steps, and handing it to HiGHS takes ten times as long
as those. The three objectives are ranked, and are met in one run by comparing ratios in their
order. Nothing here is trusted: the caller checks the result, and goes to HiGHS if that fails.

Row i reads `matrix[i] @ x - s[i] = 0`, and `s[i]` is variable number `columns + i`.
"""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.powerflow.compiled import inner, lean

SOLVED, INFEASIBLE, GAVE_UP = 0, 1, 2

_FEASIBLE = 1e-9
_LEAST_PIVOT, _LEAST_FIRST_PIVOT = 1e-9, 1e-7
_SAME_RATIO = _NO_COST = 1e-9
_MOST_WORK = 2_000_000
"""Steps times columns. A program that takes more has many near ties, which HiGHS handles better."""


class Program(NamedTuple):
    matrix: Floats
    lower: Floats
    upper: Floats
    value: Floats
    reduced: Floats
    """A row for each objective. No cost is negative, so that all variables at 0 is a start."""
    move: Floats
    """1 for a variable at its lower bound, -1 at its upper one, and 0 if it is basic or fixed."""
    basic: Ints
    inverse: Floats
    """Of the basis."""
    resting: Floats
    """What the variables that are not basic add to each row."""
    work: Ints
    """One number: how much has been done."""
    along: Floats
    slope: Floats
    ratios: Floats
    candidates: Ints
    """These four are room for a step's work."""


@inner
def new_program(upper: Floats, costs: Floats, most_rows: int) -> Program:
    """Few blocks hold its arrays, since making each one takes as long as a step."""
    columns = len(upper)
    size = columns + most_rows
    zeros, room = np.zeros((8, size)), np.empty((6 + most_rows, size))
    numbers, tall = np.empty(size + most_rows + 1, np.int64), room[6:].reshape(-1)
    numbers[0] = 0
    for j in range(columns):
        zeros[1, j], zeros[6, j] = upper[j], 1.0
        for k in range(3):
            zeros[3 + k, j] = costs[k, j]
    return Program(
        matrix=tall[: most_rows * columns].reshape(most_rows, columns),
        lower=zeros[0],
        upper=zeros[1],
        value=zeros[2],
        reduced=zeros[3:6],
        move=zeros[6],
        basic=numbers[1 : 1 + most_rows],
        inverse=tall[most_rows * columns :].reshape(most_rows, most_rows),
        resting=zeros[7],
        work=numbers[:1],
        along=room[0],
        slope=room[1],
        ratios=room[2:6].reshape(size, 4),
        candidates=numbers[1 + most_rows :],
    )


@lean
def add_row(program: Program, row: int, lower: float, upper: float) -> None:
    """The next row. Once there has been a step, the caller must have written its entries."""
    entries, inverse, columns = program.matrix[row], program.inverse, program.matrix.shape[1]
    program.lower[columns + row], program.upper[columns + row] = lower, upper
    program.basic[row] = columns + row
    for i in range(row):
        inverse[row, i] = inverse[i, row] = 0.0
    inverse[row, row] = -1.0
    for i in range(row):
        if program.basic[i] < columns:
            for k in range(row):
                inverse[row, k] += entries[program.basic[i]] * inverse[i, k]
    for j in range(columns * (program.work[0] > 0)):
        if program.move[j] < 0:
            program.resting[row] += entries[j] * program.value[j]


@lean
def start_from(program: Program, rows: int, guessed: Ints) -> None:
    """Before the first `solve`: make these columns basic, as far as the rows so far allow it.

    Every variable has two bounds, so any basis can be started from, with each other variable at
    the bound that its cost favors.
    """
    columns, reduced, along = program.matrix.shape[1], program.reduced, program.along
    for j in guessed:
        _column(program, rows, j, along)
        row, largest = -1, _LEAST_FIRST_PIVOT
        for i in range(rows):
            if program.basic[i] >= columns and abs(along[i]) > largest:
                row, largest = i, abs(along[i])
        if row >= 0:
            _pivot(program, row, rows, j, along)
    for k in range(3):
        _price(program, rows, reduced[k])
    for j in range(columns + rows):
        program.move[j] = program.lower[j] < program.upper[j]
    for j in range(columns, columns + rows):
        _rest_at(program, rows, j, program.lower[j])
    for j in program.basic[:rows]:
        _rest_at(program, rows, j, 0.0)
        program.move[j] = reduced[0, j] = reduced[1, j] = reduced[2, j] = 0.0
    _to_cheaper_bounds(program, rows)
    program.work[0] += 1


@lean
def _to_cheaper_bounds(program: Program, rows: int) -> bool:
    """Move each variable that rests at its dearer bound, and say whether there was one.

    Steps can leave some there, since rounding divided by a tiny slope looks like a real cost.
    """
    reduced, move, moved = program.reduced, program.move, False
    for j in range(program.matrix.shape[1] + rows):
        k = 0
        while k < 2 and abs(reduced[k, j]) < _NO_COST:
            k += 1
        if reduced[k, j] * move[j] <= -_NO_COST:
            for before in range(k):
                reduced[before, j] = 0.0
            _rest_at(program, rows, j, program.upper[j] if move[j] > 0 else program.lower[j])
            move[j], moved = -move[j], True
    return moved


@lean
def _price(program: Program, rows: int, cost: Floats) -> None:
    """Turn one objective's costs into those under the basis, in place."""
    columns, dual = program.matrix.shape[1], program.along
    dual[:rows] = 0.0
    for i in range(rows):
        for k in range(rows):
            dual[k] += cost[program.basic[i]] * program.inverse[i, k]
    for i in range(rows):
        cost[columns + i], entries = dual[i], program.matrix[i]
        for j in range(columns * (dual[i] != 0.0)):
            cost[j] -= dual[i] * entries[j]


@lean
def solve(program: Program, rows: int) -> int:
    """Over the first `rows` rows."""
    columns, slope = program.matrix.shape[1], program.slope
    candidates, ratios = program.candidates, program.ratios
    while program.work[0] < _MOST_WORK:
        program.work[0] += columns + rows * rows // 10 + 100
        row = _worst_row(program, rows)
        if row < 0:
            if not _to_cheaper_bounds(program, rows):
                return SOLVED
            # Where that is needed again and again, rounding has the upper hand.
            program.work[0] += _MOST_WORK // 10
            continue
        leaving = program.basic[row]
        rising = program.value[leaving] < program.lower[leaving]
        bound = program.lower[leaving] if rising else program.upper[leaving]
        _slopes(program, row, rows, slope)
        rise = bound - program.value[leaving]
        count = _candidates(program, rows, slope, rise, candidates, ratios)
        passed = _pass_over(abs(rise), candidates[:count], ratios)
        if passed < 0:
            return INFEASIBLE
        for j in candidates[:passed]:
            _rest_at(
                program, rows, j, program.upper[j] if program.move[j] > 0 else program.lower[j]
            )
            program.move[j] = -program.move[j]
        _exchange(program, row, rows, candidates[passed], slope)
        program.value[leaving] = 0.0
        _rest_at(program, rows, leaving, bound)
        if program.lower[leaving] < program.upper[leaving]:
            program.move[leaving] = 1.0 if rising else -1.0
    return GAVE_UP


@lean
def _worst_row(program: Program, rows: int) -> int:
    """Bring the basic variables up to date, and find the steepest one that is out of bounds."""
    worst, steepest = -1, 0.0
    for i in range(rows):
        value = norm = 0.0
        for k in range(rows):
            value -= program.inverse[i, k] * program.resting[k]
            norm += program.inverse[i, k] ** 2
        j = program.basic[i]
        program.value[j] = value
        beyond = max(program.lower[j] - value, value - program.upper[j])
        if beyond > _FEASIBLE and beyond**2 > steepest * norm:
            worst, steepest = i, beyond**2 / norm
    return worst


@lean
def _slopes(program: Program, row: int, rows: int, slope: Floats) -> None:
    """By how much that row's basic variable falls as each other variable rises."""
    columns = program.matrix.shape[1]
    for j in range(columns):
        slope[j] = 0.0
    for i in range(rows):
        weight, entries = program.inverse[row, i], program.matrix[i]
        slope[columns + i] = -weight
        if abs(weight) > 1e-15:
            for j in range(columns):
                slope[j] += weight * entries[j]


@lean
def _candidates(
    program: Program, rows: int, slope: Floats, rise: float, candidates: Ints, ratios: Floats
) -> int:
    """The variables that can move so that it helps. None is dearer than one that is enough alone.

    Each one's row of `ratios` gets what that costs in each objective, and how much it can help.
    """
    move, reduced, columns = program.move, program.reduced, program.matrix.shape[1]
    count, enough, sign = 0, -1, -np.sign(rise)
    tied = dearer = dearer_next = np.inf
    for j in range(columns + rows):
        size, cost = abs(slope[j]), reduced[0, j] * move[j]
        if cost > dearer * size:
            continue
        if cost >= tied * size and reduced[1, j] * move[j] > dearer_next * size:
            continue
        if sign * slope[j] * move[j] > _LEAST_PIVOT:
            candidates[count], per = j, sign / slope[j]
            for k in range(3):
                ratios[j, k] = reduced[k, j] * per
            count, ratios[j, 3] = count + 1, size * (program.upper[j] - program.lower[j])
            if ratios[j, 3] >= abs(rise) and (enough < 0 or _is_cheaper(ratios, j, enough)):
                enough, first, second = j, ratios[j, 0], ratios[j, 1]
                same = _SAME_RATIO * (1.0 + abs(first))
                tied, dearer = first - same, first + same
                dearer_next = second + _SAME_RATIO * (1.0 + abs(second))
    return count


@lean
def _pass_over(lacking: float, candidates: Ints, ratios: Floats) -> int:
    """Move the cheapest candidates to the front while their whole range is not enough.

    Returns the position of the first that is enough, which stands just after them, or -1.
    It is a quickselect on one objective after another, among those that tie in the ones before.
    """
    low, high, k = len(candidates) * 0, len(candidates), len(candidates) * 0
    while low < high and k < 3:
        middle = ratios[candidates[(low + high) // 2], k]
        same = _SAME_RATIO * (1.0 + abs(middle))
        for tied in range(2):
            limit = middle + same if tied else middle - same
            end, helps = _to_the_front(candidates, low, high, ratios, k, limit)
            if lacking - helps <= _FEASIBLE:
                high, k = end, k + tied
                break
            low, lacking = end, lacking - helps
        if not abs(middle) < np.inf:
            return -1
    for place in range(low, high):
        lacking -= ratios[candidates[place], 3]
        if lacking <= _FEASIBLE or place == high - 1:
            return place
    return -1


@lean
def _to_the_front(
    candidates: Ints, low: int, high: int, ratios: Floats, k: int, limit: float
) -> tuple[int, float]:
    """Of that stretch, those up to the limit. Gives where they end, and how much they help."""
    end, helps = low, 0.0
    for place in range(low, high):
        j = candidates[place]
        candidates[place], candidates[end] = candidates[end], j
        helps += ratios[j, 3] * (ratios[j, k] <= limit)
        end += ratios[j, k] <= limit
    return end, helps


@lean
def _is_cheaper(ratios: Floats, one: int, other: int) -> bool:
    for k in range(3):
        apart = ratios[one, k] - ratios[other, k]
        if abs(apart) > _SAME_RATIO * (1.0 + abs(ratios[other, k])):
            return bool(apart < 0)
    return False


@lean
def _rest_at(program: Program, rows: int, j: int, value: float) -> None:
    change, columns = value - program.value[j], program.matrix.shape[1]
    program.value[j] = value
    if j >= columns:
        program.resting[j - columns] -= change
        return
    for i in range(rows):
        program.resting[i] += change * program.matrix[i, j]


@lean
def _exchange(program: Program, row: int, rows: int, entering: int, slope: Floats) -> None:
    for k in range(3):
        reduced = program.reduced[k]
        step = reduced[entering] / slope[entering]
        if step != 0.0:
            for j in range(program.matrix.shape[1] + rows):
                reduced[j] -= step * slope[j]
        reduced[entering] = 0.0
    _rest_at(program, rows, entering, 0.0)
    along = program.along
    _column(program, rows, entering, along)
    along[row] = slope[entering]
    _pivot(program, row, rows, entering, along)


@lean
def _column(program: Program, rows: int, j: int, along: Floats) -> None:
    """By how much each basic variable falls as this one rises."""
    inverse, columns = program.inverse, program.matrix.shape[1]
    for i in range(rows):
        along[i] = -inverse[i, j - columns] if j >= columns else 0.0
        for k in range(rows * (j < columns)):
            along[i] += inverse[i, k] * program.matrix[k, j]


@lean
def _pivot(program: Program, row: int, rows: int, entering: int, along: Floats) -> None:
    inverse, program.basic[row], program.move[entering] = program.inverse, entering, 0.0
    for k in range(rows):
        inverse[row, k] /= along[row]
    for i in range(rows):
        for k in range(rows * (i != row and along[i] != 0.0)):
            inverse[i, k] -= along[i] * inverse[row, k]


@inner
def least_possible(program: Program, rows: int, cost: Floats) -> float:
    """A bound on the first objective that holds whatever rounding has done to the dual values."""
    columns, reduced, bound = len(cost), cost.copy(), 0.0
    for i in range(rows):
        dual = program.reduced[0, columns + i]
        bound += min(dual * program.lower[columns + i], dual * program.upper[columns + i])
        for j in range(columns):
            reduced[j] -= dual * program.matrix[i, j]
    for j in range(columns):
        bound += min(reduced[j], 0.0) * program.upper[j]
    return bound
