"""The most load that a sequence could still lose, with what the rest of its script will add."""

import numpy as np

from dtess.cascade.memo import Memo
from dtess.grid.model import Floats, Grid
from dtess.simulator.agenda import Agenda
from dtess.simulator.events import Event

_FOLLOWED_ONE_BY_ONE = 30

_Growth = tuple[Floats, float]
"""The most that each MW at a bus can become, and the MW that come on top."""


def most_load_mw(grid: Grid, load_mw: Floats, agenda: Agenda, once: Memo) -> float:
    """For a long script it is a bound that all its sequences work out together."""
    if not agenda:
        return float(load_mw.sum())
    if len(agenda) <= _FOLLOWED_ONE_BY_ONE:
        for change in filter(None, (event.change_load for event in agenda.remaining())):
            load_mw = np.maximum(load_mw, change.applied(grid, load_mw))
        return float(load_mw.sum())
    growths, added_mw = once("growth", _growths, grid, agenda)
    factor, more_mw = growths[agenda.timed_left]
    return float(factor @ load_mw + more_mw + factor.max() * added_mw)


def _growths(grid: Grid, agenda: Agenda) -> tuple[list[_Growth], float]:
    """By the number of timed events left; and the MW that events with a condition add.

    Those may come at any time. So their additions count as coming first, and their scalings last.
    """
    growth: _Growth = np.ones(len(grid.buses)), 0.0
    conditional = [event for event in agenda.events if event.when and event.change_load]
    for event in conditional:
        growth = _before(grid, event, growth)[0], 0.0
    growths = [growth]
    for _, k in reversed(agenda.timetable):
        growths.append(_before(grid, agenda.events[k], growths[-1]))
    added = (event.change_load.by_mw or 0.0 for event in conditional if event.change_load)
    return growths, sum(max(mw, 0.0) for mw in added)


def _before(grid: Grid, event: Event, after: _Growth) -> _Growth:
    (factor, more_mw), change = after, event.change_load
    if change is None:
        return after
    here = slice(None) if change.bus is None else grid.bus_at[change.bus]
    if change.scale and change.scale > 1:
        factor = factor.copy()
        factor[here] *= change.scale
    return factor, more_mw + max(change.by_mw or 0.0, 0.0) * float(np.max(factor[here]))
