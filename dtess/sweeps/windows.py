"""How much time the outages of a sweep leave, and what that rests on."""

import math

import numpy as np

from dtess.grid.model import Flags
from dtess.results.sweep_rows import Windows
from dtess.simulator.engine import Simulator
from dtess.simulator.protection import band_of
from dtess.simulator.state import State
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
    if not state.above_rating.any():
        return Windows(no_overload=1)
    outlook = simulator.outlook(state)
    window_s = outlook.window_s
    if window_s == math.inf:
        return Windows(no_trip=1)
    kind = "hours" if window_s >= HOUR_S else "minutes" if window_s else "no_time"
    first = int(outlook.trip_s.argmin())
    return Windows(**{kind: 1}, on_assumed_ratings=int(assumed[band_of(state, first), first]))
