"""What a desk's displays show. A trainee gets telemetry; only `truthful` shows what it hides."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dtess.simulator.engine import Simulator
from dtess.simulator.protection import BANDS, Outlook, bands
from dtess.simulator.settling import spare_mw
from dtess.simulator.state import State
from dtess.training.alarms import as_shown
from dtess.training.island_displays import island_readings
from dtess.training.islands import is_dynamic
from dtess.training.voltage_displays import voltage_gauges, voltage_readings, with_ac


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
    return {
        key: listed(value) if isinstance(value, np.ndarray) else value
        for key, value in readings(simulator, state, truthful).items()
    }


def listed(values: NDArray[Any]) -> list[Any]:
    """With None for what is infinite."""
    finite = np.isfinite(values)
    return list((values if finite.all() else np.where(finite, values, np.array(None))).tolist())


def gauges(simulator: Simulator, state: State, truthful: bool) -> dict[str, float]:
    """The figures of the grid as a whole."""
    shown, served_mw = state if truthful else as_shown(state), float(state.load_mw.sum())
    reserve_mw = float(state.capacity_mw(simulator.grid).sum()) - served_mw
    if is_dynamic(state):
        reserve_mw = float((spare_mw(simulator.grid, state) - state.restoring_mw).sum())
    return {
        "served_mw": served_mw,
        "lost_mw": state.losses.total,
        "reserve_mw": reserve_mw,
        "max_loading_percent": 100 * float(shown.loading.max(initial=0.0)),
        **(voltage_gauges(simulator, state) if state.ac else {}),
    }


def readings(simulator: Simulator, state: State, truthful: bool = True) -> dict[str, Any]:
    """The `picture` in arrays, which are quick to compare."""
    shown = state if truthful else as_shown(state)
    reserves_mw = np.bincount(state.island, spare_mw(simulator.grid, state))
    live = np.bincount(state.island[~state.dead], minlength=len(reserves_mw)) > 0
    digits = 2 if state.demand_mw.sum() >= 100 else 5
    columns = {
        "island_reserves_mw": reserves_mw[live],
        "flow_mw": shown.flow_mw,
        "rating_mw": state.continuous_mw,
        "output_mw": np.where(state.unit_on, state.output_mw, np.inf),
        "target_mw": state.target_mw,
        "link_mw": np.where(state.working_links(simulator.grid), state.link_mw, np.inf),
        "load_mw": state.load_mw,
        "unserved_mw": np.maximum(state.demand_mw - state.load_mw, 0.0),
        "restoring_mw": state.restoring_mw,
    }
    return {
        **gauges(simulator, state, truthful),
        **{key: values.round(digits) for key, values in columns.items()},
        "band": bands(shown),
        "closed": state.closed.astype(np.int8),
        "frozen": np.flatnonzero(np.isfinite(state.frozen_mw) & truthful) + 1,
        "dead": state.dead.astype(np.int8),
        **(voltage_readings(simulator, state, shown, truthful, digits) if state.ac else {}),
        **(island_readings(simulator, state, digits) if is_dynamic(state) else {}),
    }


def overloads(
    simulator: Simulator, state: State, truthful: bool, since: State | None = None
) -> list[Overload]:
    """The most urgent first. The countdowns come from the alarm system, and fail with it.

    `since` is the state from which this came by waiting. Its outlook spares an AC desk new flows.
    """
    shown = state if truthful else as_shown(state)
    rows = np.flatnonzero(shown.above_rating & (truthful | ~state.silenced))
    if not rows.size:
        return []
    trip_s, band = Outlook(shown, simulator.rules.allowable, None).trip_s, bands(shown)
    clearing = np.zeros(len(trip_s), bool)
    if np.isfinite(state.target_mw).any():
        ahead = simulator.outlook(since if since and state.ac else state)
        clearing = np.isinf(ahead.trip_s) & np.isinf(state.frozen_mw)
        if state.ac:
            clearing &= math.isinf(with_ac(simulator).ac_outlook(since or state).collapse_s)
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
