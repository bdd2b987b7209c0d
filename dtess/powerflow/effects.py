"""The sensitivities of one topology, each worked out once. Importing this imports Numba."""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.powerflow.compiled import Factor, compiled, inner, solve_block
from dtess.powerflow.updates import Update, sensitivity

_KEPT, _AT_ONCE, _WORTH_A_BLOCK = 48, 24, 4


class Effects(NamedTuple):
    factor: Factor
    update: Update
    branches: Ints
    """Whose sensitivities are in `rows`, or -1; and last, how many were ever worked out."""
    rows: Floats
    own: bool
    """Whether the factor is a new one, which needs no update and has no ties."""


@compiled
def effects_of(factor: Factor, update: Update, own: bool) -> Effects:
    branches = np.full(_KEPT + 1, -1)
    branches[_KEPT] = 0
    return Effects(factor, update, branches, np.empty((_KEPT, len(update.island))), own)


@compiled
def effect_on(effects: Effects, branch: int) -> Floats:
    """Of a MW more at each bus. It is good until the next call."""
    place = _place(effects.branches, branch)
    if place == _KEPT:
        place = _new_place(effects.branches, branch)
        sensitivity(effects.factor, effects.update, branch, effects.rows[place])
    effect: Floats = effects.rows[place]
    return effect


@compiled
def prepare(effects: Effects, branches: Ints) -> None:
    """Work out many at once, which is quicker if the factor is the topology's own."""
    factor, missing, count = effects.factor, np.empty(_AT_ONCE, np.int64), 0
    for branch in branches:
        if count < _AT_ONCE and _place(effects.branches, branch) == _KEPT:
            missing[count], count = branch, count + 1
    if count < _WORTH_A_BLOCK or not effects.own:
        return
    angle = np.zeros((len(factor.free), (count + 3) // 4 * 4))
    nonzero = np.zeros(len(angle), np.bool_)
    for k in range(count):
        for bus, mw in ((factor.from_at[missing[k]], 1.0), (factor.to_at[missing[k]], -1.0)):
            angle[factor.enters_at[bus], k] += mw * factor.free[bus]
            nonzero[factor.enters_at[bus]] = True
    solve_block(factor, angle, nonzero)
    for k in range(count):
        effect = effects.rows[_new_place(effects.branches, missing[k])]
        weight = factor.mw_per_radian[missing[k]]
        for bus in range(len(effect)):
            effect[bus] = weight * angle[factor.leaves_at[bus], k]


@inner
def _place(branches: Ints, branch: int) -> int:
    place = 0
    while place < _KEPT and branches[place] != branch:
        place += 1
    return place


@inner
def _new_place(branches: Ints, branch: int) -> int:
    place = int(branches[_KEPT] % _KEPT)
    branches[place] = branch
    branches[_KEPT] += 1
    return place
