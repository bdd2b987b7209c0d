"""How much time the outages of a sweep leave, and what that rests on."""

import math

import numpy as np

from dtess.grid.model import Flags
from dtess.results.sweep_rows import Windows
from dtess.simulator.ac.relays import AcOutlook
from dtess.simulator.engine import Simulator
from dtess.simulator.protection import SIMULTANEOUS_S, band_of
from dtess.simulator.state import State, VoltageLosses
from dtess.study.definition import Study

HOUR_S = 3600.0


def assumed_ratings(study: Study) -> Flags:
    """By band and branch: whether its limits hold a rating that neither file nor study gives."""
    branches = study.grid.branches
    rated = branches.continuous_mw > 0
    lte, ste = (
        ~(rated & (mw > branches.continuous_mw)) for mw in (branches.lte_mw, branches.ste_mw)
    )
    assumed = np.array([lte, lte, lte | ste, ste])
    assumed[:, [k - 1 for k in study.file.conditions.ratings_mw]] = False
    return assumed


def window_of(simulator: Simulator, state: State, assumed: Flags) -> Windows:
    """Of one outage, from the state just after it."""
    if state.swing and simulator.frequency_acts_s(state) < HOUR_S:
        return Windows(no_time=1, on_frequency=1)
    if state.ac and (found := _by_voltages(simulator, state)):
        return found
    if not state.above_rating.any():
        return Windows(no_overload=1)
    outlook = simulator.outlook(state)
    if outlook.window_s == math.inf:
        return Windows(no_trip=1)
    first = int(outlook.trip_s.argmin())
    on_assumed = int(assumed[band_of(state, first), first])
    return Windows(**{_kind(outlook.window_s): 1}, on_assumed_ratings=on_assumed)


def _by_voltages(simulator: Simulator, state: State) -> Windows | None:
    """None if no voltage is in trouble, or if an overload trips first."""
    outlook, ac = simulator.outlook(state), state.voltages
    assert isinstance(outlook, AcOutlook)
    assert isinstance(state.losses, VoltageLosses)
    soonest_s = float(min(outlook.relay_s.min(), outlook.overvoltage_s.min(), outlook.collapse_s))
    if state.losses.voltage_collapse:
        return Windows(no_time=1, on_voltages=1)
    if soonest_s < math.inf and soonest_s <= outlook.window_s + SIMULTANEOUS_S:
        return Windows(**{_kind(outlook.window_s): 1}, on_voltages=1)
    return Windows(no_trip=1) if outlook.window_s == math.inf and (ac.low | ac.high).any() else None


def _kind(window_s: float) -> str:
    return "hours" if window_s >= HOUR_S else "minutes" if window_s else "no_time"
