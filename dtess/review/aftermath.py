"""A state of a tree as the start of a restoration, whatever rules the tree was grown under."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from dtess.simulator.restart.units import with_restart
from dtess.simulator.settling import darkened
from dtess.simulator.state import State, without
from dtess.study.definition import Study
from dtess.training.restoring import planned_time_s

_LONGEST_S = 86_400.0
_SLACK, _MORE_S = 1.5, 900.0


def restorable(study: Study, path: Sequence[State], broken: Iterable[int]) -> tuple[Study, State]:
    """The last state of the `path`, which begins with the base case.

    The `broken` units are out for repair, and so is one that stopped while its bus stayed live.
    """
    state, grid = path[-1], study.grid
    if state.restart:
        return study, state
    rules = study.file.rules.model_copy(
        update={"restoration": True, "balancing": "governor", "islands": "self-supply"}
    )
    study = replace(study, file=study.file.model_copy(update={"rules": rules}))
    state = with_restart(grid, state, study.file.conditions)
    startable = without(state.restarting.startable, tuple(broken))
    for before, after in pairwise(path):
        startable = startable & ~(before.unit_on & ~after.unit_on & ~after.dead[grid.unit_at])
    state = darkened(grid, state.with_restart(startable=startable), state.dead, "dead_islands")
    return study, study.simulator.settle(state, ordered=True)


def time_to_allow_s(study: Study, state: State) -> float | None:
    """Half as long again as the planner needs, and 15 minutes. None if it gains nothing."""
    if (needed_s := planned_time_s(study.simulator, state, _LONGEST_S)) is None:
        return None
    return math.ceil((_SLACK * needed_s + _MORE_S) / _MORE_S) * _MORE_S
