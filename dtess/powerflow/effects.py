"""The sensitivities of one topology, each worked out once. Importing this imports Numba."""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.powerflow.compiled import compiled, inner, lean
from dtess.powerflow.factor import Factor, solve_block
from dtess.powerflow.updates import WORK_ROWS, Update, sensitivity

WORTH_A_BLOCK = 4

_KEPT, _AT_ONCE = 48, 24


class Effects(NamedTuple):
    factor: Factor
    update: Update
    branches: Ints
    """Whose sensitivities are in `rows`, or -1; and last, how many were ever worked out."""
    rows: Floats
    work: Floats
    """For solves."""
    spare: Floats
    """Two more such rows, for anyone."""
    own: bool
    """Whether the factor is a new one, which needs no update and has no ties."""


@compiled
def effects_of(factor: Factor, update: Update, own: bool) -> Effects:
    room = np.empty((WORK_ROWS + 2 + _KEPT, len(update.island)))
    work, spare, rows = room[:WORK_ROWS], room[WORK_ROWS:-_KEPT], room[-_KEPT:]
    return Effects(factor, update, _none_known(), rows, work, spare, own)


@inner
def in_place_of(old: Effects, factor: Factor, update: Update) -> Effects:
    return Effects(factor, update, _none_known(), old.rows, old.work, old.spare, old.own)


@inner
def _none_known() -> Ints:
    branches = np.full(_KEPT + 1, -1)
    branches[_KEPT] = 0
    return branches


@lean
def row_for(effects: Effects, branch: int) -> int:
    """Which of `rows` has the effect of a MW more at each bus. It is good until the next call."""
    place = _place(effects.branches, branch)
    if place == _KEPT:
        place = _new_place(effects.branches, branch)
        sensitivity(effects.factor, effects.update, branch, effects.rows[place], effects.work)
    return place


@inner
def prepare(factor: Factor, known: Ints, rows: Floats, branches: Ints) -> None:
    """Work out many of an own factor's effects at once, which is quicker."""
    missing, count = np.empty(_AT_ONCE, np.int64), 0
    for branch in branches:
        if count < _AT_ONCE and _place(known, branch) == _KEPT:
            missing[count], count = branch, count + 1
    if count < WORTH_A_BLOCK:
        return
    angle = np.zeros((len(factor.free), (count + 3) // 4 * 4))
    nonzero, places = np.zeros(len(angle), np.bool_), np.empty(count, np.uint32)
    for k in range(count):
        places[k], weight = _new_place(known, missing[k]), factor.mw_per_radian[missing[k]]
        for bus, mw in ((factor.from_at[missing[k]], weight), (factor.to_at[missing[k]], -weight)):
            angle[factor.enters_at[bus], k] += mw * factor.free[bus]
            nonzero[factor.enters_at[bus]] = True
    solve_block(factor, angle, nonzero)
    # A stretch of buses at a time stays in the processor's cache.
    for start in range(0, len(angle), 64):
        buses = factor.leaves_at[start : start + 64]
        for k in range(count):
            effect = rows[places[k], start:]
            for bus in range(len(buses)):
                effect[bus] = angle[buses[bus], k]


@lean
def _place(branches: Ints, branch: int) -> int:
    place = 0
    while place < _KEPT and branches[place] != branch:
        place += 1
    return place


@lean
def _new_place(branches: Ints, branch: int) -> int:
    place = int(branches[_KEPT] % _KEPT)
    branches[place] = branch
    branches[_KEPT] += 1
    return place
