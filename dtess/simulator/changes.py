"""A state written as its differences from another, which keeps stored trees small."""

from collections.abc import Iterable
from math import inf
from typing import Any

import numpy as np

from dtess.simulator.ac.voltages import VOLTAGE_ARRAYS, Voltages
from dtess.simulator.state import ARRAYS, State

Changes = dict[str, tuple[list[int], list[float | None]]]
"""For each array that differs: the rows, and their new values. None stands for infinity."""


def changes_between(before: State, after: State) -> Changes:
    changes = _differences(vars(before), vars(after), ARRAYS)
    if before.ac and after.ac:
        changes |= _differences(vars(before.ac), vars(after.ac), VOLTAGE_ARRAYS)
    elif after.ac:
        for name in VOLTAGE_ARRAYS:
            values = getattr(after.ac, name).astype(float).tolist()
            changes[name] = [*range(len(values))], values
    return changes


def _differences(olds: dict[str, Any], news: dict[str, Any], names: Iterable[str]) -> Changes:
    changes: Changes = {}
    for name in names:
        old, new = olds[name], news[name]
        if old is not new and (rows := (old != new).nonzero()[0]).size:
            values = new[rows].astype(float, copy=False).tolist()
            if inf in values:
                values = [None if value == inf else value for value in values]
            changes[name] = (rows.tolist(), values)
    return changes


def changed(state: State, changes: Changes) -> State:
    """The state with the changes. Its time, losses, islands and flows are left as they were."""
    if state.ac is None and changes.keys() & VOLTAGE_ARRAYS:
        blank: dict[str, Any] = {
            name: np.zeros(len(changes[name][0]), kind) for name, kind in VOLTAGE_ARRAYS.items()
        }
        state = state.but(ac=Voltages(**blank, network_mw=np.zeros(len(state.dead))))
    arrays: dict[str, Any] = {}
    of_ac: dict[str, Any] = {}
    for name, (rows, values) in changes.items():
        part, into = (state.ac, of_ac) if name in VOLTAGE_ARRAYS else (state, arrays)
        into[name] = getattr(part, name).copy()
        into[name][rows] = [inf if value is None else value for value in values]
    return (state.with_ac(**of_ac) if of_ac else state).but(**arrays)
