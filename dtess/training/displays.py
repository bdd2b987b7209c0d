"""What a desk's displays show. A trainee gets telemetry; only `truthful` shows what it hides."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtess.grid.model import Floats
from dtess.simulator.engine import Simulator
from dtess.simulator.protection import BANDS, Outlook, bands
from dtess.simulator.settling import spare_mw
from dtess.simulator.state import State
from dtess.training.alarms import as_shown


@dataclass(frozen=True)
class Overload:
    branch: int
    loading_percent: float
    band: str
    trips_in_s: float | None
    """At the present flow; None in a band that never trips."""
    clearing: bool
    """Whether the ramps that are under way will save it."""


def picture(simulator: Simulator, state: State, truthful: bool = True) -> dict[str, Any]:
    """The figures on the one-line diagram: lists in the order of the grid's tables."""
    shown = state if truthful else as_shown(state)
    served_mw, capacity_mw = float(state.load_mw.sum()), state.capacity_mw(simulator.grid).sum()
    reserves_mw = np.bincount(state.island, spare_mw(simulator.grid, state))
    digits = 2 if state.demand_mw.sum() >= 100 else 5

    def listed(values: Floats) -> list[float | None]:
        return [value if value < math.inf else None for value in values.round(digits).tolist()]

    return {
        "served_mw": served_mw,
        "lost_mw": state.losses.total,
        "reserve_mw": float(capacity_mw) - served_mw,
        "island_reserves_mw": reserves_mw[np.unique(state.island[~state.dead])]
        .round(digits)
        .tolist(),
        "max_loading_percent": 100 * float(shown.loading.max(initial=0.0)),
        "flow_mw": listed(shown.flow_mw),
        "rating_mw": listed(state.continuous_mw),
        "band": bands(shown).tolist(),
        "closed": state.closed.astype(int).tolist(),
        "frozen": (np.flatnonzero(np.isfinite(state.frozen_mw) & truthful) + 1).tolist(),
        "output_mw": listed(np.where(state.unit_on, state.output_mw, np.inf)),
        "target_mw": listed(state.target_mw),
        "link_mw": listed(np.where(state.working_links(simulator.grid), state.link_mw, np.inf)),
        "load_mw": listed(state.load_mw),
        "unserved_mw": listed(np.maximum(state.demand_mw - state.load_mw, 0.0)),
        "restoring_mw": listed(state.restoring_mw),
        "dead": state.dead.astype(int).tolist(),
    }


def overloads(simulator: Simulator, state: State, truthful: bool) -> list[Overload]:
    """The most urgent first. The countdowns come from the alarm system, and fail with it."""
    shown = state if truthful else as_shown(state)
    rows = np.flatnonzero(shown.above_rating & (truthful | ~state.silenced))
    if not rows.size:
        return []
    trip_s, band = Outlook(shown, simulator.rules.allowable, None).trip_s, bands(shown)
    clearing = np.zeros(len(trip_s), bool)
    if np.isfinite(state.target_mw).any():
        clearing = np.isinf(simulator.outlook(state).trip_s) & np.isinf(state.frozen_mw)
    loading = shown.loading
    return [
        Overload(
            branch=row + 1,
            loading_percent=100 * float(loading[row]),
            band=BANDS[band[row]],
            trips_in_s=float(trip_s[row]) if trip_s[row] < math.inf else None,
            clearing=bool(clearing[row] and trip_s[row] < math.inf),
        )
        for row in sorted(rows.tolist(), key=lambda row: (trip_s[row], -loading[row]))
    ]
