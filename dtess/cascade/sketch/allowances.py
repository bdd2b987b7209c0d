"""Protection's clocks along a sketched sequence."""

from typing import NamedTuple

import numpy as np
from numba import float64, int64
from numba.typed import Dict

from dtess.grid.model import Floats, Ints
from dtess.powerflow.compiled import inner
from dtess.simulator.instant.containers import number_at
from dtess.simulator.instant.survey import Rest
from dtess.simulator.protection import SIMULTANEOUS_S

_ByRow = dict[int, float]


class Clocks(NamedTuple):
    time_s: float
    used: _ByRow
    """Of the allowances. It may also have rows that are no longer overloaded."""
    cooled_at_s: _ByRow


@inner
def _by_row() -> _ByRow:
    empty: _ByRow = Dict.empty(int64, float64)
    return empty


@inner
def clocks_at(rest: Rest, time_s: float, used: Floats, cooled_at_s: Floats) -> Clocks:
    """From those of a state."""
    clocks = Clocks(time_s, _by_row(), _by_row())
    for row in rest.rows:
        clocks.used[row] = used[row]
    for row in range(len(cooled_at_s)):
        if cooled_at_s[row] > time_s:
            clocks.cooled_at_s[row] = cooled_at_s[row]
    return clocks


@inner
def _left_s(rest: Rest, clocks: Clocks) -> Floats:
    left_s = rest.allowed_s.copy()
    for k, row in enumerate(rest.rows):
        if left_s[k] < np.inf:
            left_s[k] *= 1 - number_at(clocks.used, row)
    return left_s


@inner
def window_s(rest: Rest, clocks: Clocks) -> float:
    soonest_s = np.inf
    for seconds in _left_s(rest, clocks):
        soonest_s = min(soonest_s, seconds)
    return soonest_s if soonest_s > SIMULTANEOUS_S else 0.0


@inner
def due_after(rest: Rest, clocks: Clocks, seconds: float) -> Ints:
    rows, count = rest.rows.copy(), 0
    for k, left_s in enumerate(_left_s(rest, clocks)):
        if left_s <= seconds + SIMULTANEOUS_S:
            rows[count], count = rest.rows[k], count + 1
    return rows[:count]


@inner
def waited(rest: Rest, clocks: Clocks, seconds: float) -> Clocks:
    used = _by_row()
    for k, row in enumerate(rest.rows):
        if rest.allowed_s[k]:
            used[row] = number_at(clocks.used, row) + seconds / rest.allowed_s[k]
    return Clocks(clocks.time_s + seconds, used, clocks.cooled_at_s)


@inner
def switched(rest: Rest, clocks: Clocks, cooling_s: float) -> Clocks:
    """As `protection.switched`. It spoils `clocks.used`."""
    time_s, kept, cooled_at_s = clocks.time_s, clocks.used, _by_row()
    for row, at_s in clocks.cooled_at_s.items():
        if at_s > time_s:
            kept[row] = max((at_s - time_s) / cooling_s, number_at(kept, row))
    for row, share in kept.items():
        cooled_at_s[row] = time_s + share * cooling_s
    for row in rest.rows:
        cooled_at_s[row] = time_s
    return Clocks(time_s, kept, cooled_at_s)
