"""A state without its time, and what a glance at it shows."""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.powerflow.compiled import inner, lean
from dtess.simulator.instant.table import Arrays, Setting
from dtess.simulator.state import TOLERANCE_MW


class Rest(NamedTuple):
    arrays: Arrays
    topology: int
    loads: int
    """Equal for the same loads, dead buses and running units."""
    rows: Ints
    """Those that are overloaded."""
    allowed_s: Floats
    """For each of them."""
    running: int
    """How many of them have a time."""
    loading: float
    """The highest among those."""
    alarms: int
    only: int
    """The number of the only branch that is lost, or less that of the only unit; or else 0."""
    dark: bool


@inner
def surveyed(setting: Setting, arrays: Arrays, topology: int, loads: int) -> Rest:
    flow_mw, ratings_mw = arrays[5], setting.ratings_mw
    rows = _overloaded(flow_mw, ratings_mw[0])
    allowed_s, running, highest = np.empty(len(rows)), 0, 0.0
    for k, row in enumerate(rows):
        size_mw, band = abs(flow_mw[row]), 0
        for level in (1, 2):
            band += size_mw > ratings_mw[level, row] + TOLERANCE_MW
        allowed_s[k] = setting.allowed_s[band]
        if allowed_s[k] < np.inf:
            running, highest = running + 1, max(highest, size_mw / ratings_mw[0, row])
    alarms, only, dark = _damage(setting, arrays)
    alarms += len(rows)
    return Rest(arrays, topology, loads, rows, allowed_s, running, highest, alarms, only, dark)


@inner
def _overloaded(flow_mw: Floats, rating_mw: Floats) -> Ints:
    count = 0
    for branch in range(len(flow_mw)):
        count += abs(flow_mw[branch]) > rating_mw[branch] + TOLERANCE_MW
    rows, place = np.empty(count, np.int64), np.uint64(0)
    for k in range(count):
        while not abs(flow_mw[place]) > rating_mw[place] + TOLERANCE_MW:
            place += np.uint64(1)
        rows[k], place = place, place + np.uint64(1)
    return rows


@lean
def _damage(setting: Setting, it: Arrays) -> tuple[int, int, bool]:
    """The alarms that are not of overloads, the only outage, and whether all is dark."""
    (closed, dead, _, unit_on, _, _, _), base = it, setting.base
    alarms = lost = only = dark = 0
    for branch in range(len(closed)):
        lacks = base[0][branch] > closed[branch]
        alarms += lacks
        lost += lacks > setting.breaker[branch]
        only += (lacks > setting.breaker[branch]) * (branch + 1)
    for unit, bus in enumerate(setting.plant.at):
        if base[3][unit] > unit_on[unit]:
            alarms += 1
            lost += not dead[bus]
            only -= (unit + 1) * (not dead[bus])
    for bus in range(len(dead)):
        alarms += dead[bus] > base[1][bus]
        dark += dead[bus]
    return alarms, only * (lost == 1), dark == len(dead)
