"""How far a restoration has come, in the figures that its judgment compares."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dtess.simulator.restart.loads import critical_off_mw
from dtess.simulator.state import State
from dtess.training.judging.best import TRIFLE_MW
from dtess.training.judging.frequency import with_islands
from dtess.training.judging.setbacks import Setback, setbacks
from dtess.training.judging.stakes import with_voltages
from dtess.training.judging.terms import Damage
from dtess.training.timeline import Timeline

_OF_THE_CRITICAL = 0.01
"""So much of the critical load may be missing, since figures are rounded to be typed."""


@dataclass(frozen=True)
class Progress:
    damage: Damage
    last: State
    setbacks: list[Setback]
    threatened: bool
    """Whether protection is counting down at the end."""


def critical_mw(state: State) -> float:
    return float(state.demand_mw @ state.restarting.critical)


def spared_critical_mw(state: State) -> float:
    return max(_OF_THE_CRITICAL * critical_mw(state), TRIFLE_MW)


def progress(found: Damage, play: Timeline, until_s: float, idle: State) -> Progress:
    """As the play stands at that time. `idle` is the grid then if nobody acts."""
    last, suffered = play.state_at(until_s), setbacks(play)
    states = [*(it.state for it in play.points if it.state.time_s < last.time_s), last]
    spans = [(critical_off_mw(it), it, later) for it, later in pairwise(states)]
    found = replace(
        with_islands(with_voltages(found, play, until_s), play, until_s),
        overloads_left=int((play.simulator.outlook(last).trip_s < math.inf).sum()),
        setbacks=len(suffered),
        starts_mwh=_starts_mwh(play, last, idle),
    )
    if critical_mw(last) > TRIFLE_MW:
        short_s = [later.time_s for mw, it, later in spans if mw > spared_critical_mw(it)]
        supplied = critical_off_mw(last) <= spared_critical_mw(last)
        off_mws = math.fsum(mw * (later.time_s - it.time_s) for mw, it, later in spans)
        found = replace(
            found,
            critical_s=max(short_s, default=0.0) if supplied else None,
            critical_off_s=off_mws / critical_mw(last),
        )
    return Progress(found, last, suffered, play.simulator.window_s(last) < math.inf)


def _starts_mwh(play: Timeline, last: State, idle: State) -> float:
    """Each unit's size times the time since its start was ordered, if it needed one and lasts."""
    ordered_s = np.full(len(last.unit_on), last.time_s)
    for entry in play.log:
        if entry.kind == "order" and entry.time_s <= last.time_s:
            ordered_s[[it.target - 1 for it in entry.orders if it.kind == "start_unit"]] = (
                entry.time_s
            )
    counts = (last.unit_on | last.restarting.cranking) & ~idle.unit_on
    return float((play.simulator.grid.units.max_mw * counts) @ (last.time_s - ordered_s)) / 3600
