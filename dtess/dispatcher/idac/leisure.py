"""Decisions that leave so much time that it does not matter when the dispatcher gets to them."""

import numpy as np

from dtess.dispatcher.idac.thinking import Task
from dtess.dispatcher.protocol import Decision
from dtess.simulator.ramping import is_moving

LARGE_GRID = 1000
"""Buses. A smaller grid's tree is quick enough with all its branches, which show more."""
_NEVER = 1e-9


def is_at_leisure(decision: Decision, task: Task, scan_s: float) -> bool:
    """Whether the work leaves time, and the ramps fit a quarter of the window."""
    grid, window_s = decision.grid, decision.window_s
    if decision.random or decision.span_s < window_s:
        return False
    if not leaves_time(len(grid.buses), window_s, task, scan_s) or is_moving(decision.state):
        return False
    rate = decision.simulator.staged.rate
    return bool(np.all((grid.units.max_mw <= rate * window_s / 4) | (rate == 0)))


def leaves_time(buses: int, window_s: float, task: Task, scan_s: float) -> bool:
    """Whether, on a large grid, a routine look fits a quarter of the window and the work half."""
    return buses >= LARGE_GRID and scan_s <= window_s / 4 and task.unready(window_s / 2) <= _NEVER
