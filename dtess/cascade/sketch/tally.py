"""The figures of a sketched tree, summed up as `figures` and `attribution` do."""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Floats
from dtess.powerflow.compiled import inner
from dtess.simulator.instant.containers import listed
from dtess.simulator.state import TOLERANCE_MW

Lost = tuple[float, float, float]
"""Since the start: in dead islands, by automatic shedding and on orders."""

_SEQUENCES, _LOSING, _WORST_MW, _CUT_OFF, _UNKNOWN_MW, _LOST_MW = range(6)


class Branch(NamedTuple):
    """The way to a node from its parent."""

    parent: int
    share: float
    cause: int
    probability: float
    """Given the start."""
    weight: float
    """In the whole tree."""


class Tally(NamedTuple):
    before_mw: float
    nodes: list[tuple[Branch, float]]
    """Each with its loss at best. One that is not told it has NaN, and gets its children's mean."""
    sums: Floats
    """The first five figures of a `Fold`, and the three expected losses."""


@inner
def new_tally(before_mw: float, start: Branch) -> Tally:
    """Its node 0 is the start's parent."""
    return Tally(before_mw, listed((start, np.nan)), np.zeros(_LOST_MW + 3))


@inner
def end(tally: Tally, branch: Branch, lost: Lost) -> None:
    sums, mw = tally.sums, lost[0] + lost[1] + lost[2]
    tally.nodes.append((branch, mw))
    for k in range(3):
        sums[_LOST_MW + k] += branch.probability * lost[k]
    sums[_SEQUENCES] += 1
    sums[_LOSING] += branch.probability * (tally.before_mw + mw > TOLERANCE_MW)
    sums[_WORST_MW] = max(sums[_WORST_MW], tally.before_mw + mw)


@inner
def cut_off(tally: Tally, branch: Branch, load_mw: Floats) -> None:
    """Beside its `end`."""
    tally.sums[_CUT_OFF] += branch.probability
    for mw in load_mw:
        tally.sums[_UNKNOWN_MW] += branch.probability * mw


@inner
def attributed(tally: Tally, causes: int) -> tuple[float, Floats]:
    """The loss at best of the start, and what each cause adds to it."""
    best_mw, shares_mw = np.zeros(len(tally.nodes)), np.zeros(causes)
    for node in range(len(best_mw) - 1, 0, -1):
        branch, told_mw = tally.nodes[node]
        if not np.isnan(told_mw):
            best_mw[node] = told_mw
        best_mw[branch.parent] += branch.share * best_mw[node]
    for node in range(2, len(best_mw)):
        branch = tally.nodes[node][0]
        shares_mw[branch.cause] += branch.probability * (best_mw[node] - best_mw[branch.parent])
    return tally.before_mw + best_mw[0], shares_mw
