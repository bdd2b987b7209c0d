"""A state written as its differences from another, which keeps stored trees small."""

from collections.abc import Iterable
from math import inf
from typing import Any

import numpy as np

from dtess.simulator.ac.voltages import Voltages
from dtess.simulator.frequency.swing import Swing
from dtess.simulator.parts import Part
from dtess.simulator.restart.restart import Restart
from dtess.simulator.state import ARRAYS, PARTS, State

Changes = dict[str, tuple[list[int], list[float | None]]]
"""For each array that differs: the rows, and their new values. None stands for infinity."""


def changes_between(before: State, after: State) -> Changes:
    changes = _differences(vars(before), vars(after), ARRAYS)
    for part, names in PARTS.items():
        old, new = getattr(before, part), getattr(after, part)
        if new:
            # A part that is new is written in full.
            olds = vars(old) if old else dict.fromkeys(names, np.nan)
            changes |= {} if old else dict.fromkeys(names, ([], []))
            changes |= _differences(olds, vars(new), names)
    return changes


def _differences(olds: dict[str, Any], news: dict[str, Any], names: Iterable[str]) -> Changes:
    changes: Changes = {}
    for name in [name for name in names if olds[name] is not news[name]]:
        if (rows := (olds[name] != (new := news[name])).nonzero()[0]).size:
            values = new[rows].astype(float, copy=False).tolist()
            if inf in values:
                values = [None if value == inf else value for value in values]
            changes[name] = (rows.tolist(), values)
    return changes


def changed(state: State, changes: Changes) -> State:
    """The state with the changes. Its time, losses, islands and flows are left as they were."""
    arrays = _changed(state, changes, ARRAYS)
    for part, names in PARTS.items():
        if changes.keys() & names:
            old = getattr(state, part) or _blank(part, changes, len(state.dead))
            arrays[part] = old.but(**_changed(old, changes, names))
    return state.but(**arrays)


def _changed(of: object, changes: Changes, names: Iterable[str]) -> dict[str, Any]:
    arrays = {name: getattr(of, name).copy() for name in names if name in changes}
    for name, array in arrays.items():
        rows, values = changes[name]
        array[rows] = [inf if value is None else value for value in values]
    return arrays


def _blank(part: str, changes: Changes, buses: int) -> Part:
    arrays: dict[str, Any] = {
        name: np.zeros(len(changes[name][0]), kind) for name, kind in PARTS[part].items()
    }
    if part == "ac":
        return Voltages(**arrays, network_mw=np.zeros(buses))
    return Swing(**arrays) if part == "swing" else Restart(**arrays)
