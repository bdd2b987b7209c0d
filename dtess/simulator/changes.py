"""A state written as its differences from another, which keeps stored trees small."""

from math import inf

from dtess.simulator.state import ARRAYS, State

Changes = dict[str, tuple[list[int], list[float | None]]]
"""For each array that differs: the rows, and their new values. None stands for infinity."""


def changes_between(before: State, after: State) -> Changes:
    changes: Changes = {}
    olds, news = vars(before), vars(after)
    for name in ARRAYS:
        old, new = olds[name], news[name]
        if old is not new and (rows := (old != new).nonzero()[0]).size:
            values = new[rows].astype(float, copy=False).tolist()
            if inf in values:
                values = [None if value == inf else value for value in values]
            changes[name] = (rows.tolist(), values)
    return changes


def changed(state: State, changes: Changes) -> State:
    """The state with the changes. Its time, losses, islands and flows are left as they were."""
    arrays = {}
    for name, (rows, values) in changes.items():
        arrays[name] = getattr(state, name).copy()
        arrays[name][rows] = [inf if value is None else value for value in values]
    return state.but(**arrays)
