"""The past of each island's frequency, as the engine integrated it, however fast the clock ran."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from dtess.grid.model import Floats
from dtess.simulator.engine import Simulator
from dtess.simulator.state import State
from dtess.training.dips import with_frequency
from dtess.training.island_displays import island_places
from dtess.training.timeline import Timeline

_MOST_LINES, _BUCKETS, _MOST_LOOKED_AT = 6, 200, 100
_SWING_HZ, _SWING_S, _BEFORE_S, _SHOWN_S = 0.02, 10.0, 5.0, 60.0
"""A step is a swing if a frequency moves by so much in so long. Its window is the other two."""

_Traces = dict[int, tuple[Floats, Floats]]
_known: WeakKeyDictionary[State, _Traces] = WeakKeyDictionary()


@dataclass(frozen=True)
class Line:
    island: int
    """Its place by running capacity, from 1. An island that was dark between has two lines."""
    points: list[list[float]]
    """Each a time and a frequency."""


@dataclass(frozen=True)
class FrequencyTrend:
    from_s: float
    to_s: float
    lines: list[Line]


def frequency_trend(timeline: Timeline, now_s: float, span_s: float | None) -> FrequencyTrend:
    """Of the last `span_s`, or without that of the minute of the last swing."""
    if span_s is None and (swing_s := _last_swing_s(timeline)) is not None:
        from_s, span_s = max(swing_s - _BEFORE_S, 0.0), _SHOWN_S
    else:
        span_s = span_s or _SHOWN_S
        from_s = max(now_s - span_s, 0.0)
    until_s = min(from_s + span_s, now_s)
    states = [point.state for point in timeline.points]
    runs: list[tuple[int, list[Floats]]] = []
    going: dict[int, list[Floats]] = {}
    for state, end_s in zip(states, [*(it.time_s for it in states[1:]), now_s], strict=True):
        first_s, last_s = max(state.time_s, from_s), min(end_s, until_s)
        if last_s <= first_s:
            continue
        traces = _traces(timeline.simulator, state)
        going = {place: going.get(place, []) for place in traces}
        for place, (times_s, hz) in traces.items():
            if not going[place]:
                runs.append((place, going[place]))
            inside_s = times_s[(times_s > first_s) & (times_s < last_s)]
            at_s = np.concatenate([[first_s], inside_s, [last_s]])
            going[place].append(np.column_stack([at_s, np.interp(at_s, times_s, hz)]))
    runs.sort(key=lambda run: run[0])
    lines = [Line(place, _thinned(np.concatenate(parts), span_s)) for place, parts in runs]
    return FrequencyTrend(from_s, from_s + span_s, lines)


def _traces(simulator: Simulator, state: State) -> _Traces:
    if state not in _known:
        places, traces = island_places(simulator.grid, state)[simulator.grid.unit_at], {}
        for it in with_frequency(simulator).frequency_course(state).islands:
            if (place := int(places[it.units[0]])) <= _MOST_LINES:
                at = int(np.searchsorted(it.times_s, it.lowest_s))
                times_s = state.time_s + np.insert(it.times_s, at, it.lowest_s)
                traces[place] = times_s, np.insert(it.frequency_hz, at, it.lowest_hz)
        _known[state] = traces
    return _known[state]


def _last_swing_s(timeline: Timeline) -> float | None:
    """Steps that follow each other closely, as relays do, are one swing."""
    found_s = None
    for point in timeline.points[: -_MOST_LOOKED_AT - 1 : -1]:
        time_s = point.state.time_s
        if found_s is not None and time_s < found_s - _SWING_S:
            break
        if point.entry is not None and any(
            np.ptp(hz[times_s <= time_s + _SWING_S]) > _SWING_HZ
            for times_s, hz in _traces(timeline.simulator, point.state).values()
        ):
            found_s = time_s
    return found_s


def _thinned(points: Floats, span_s: float) -> list[list[float]]:
    """Each stretch keeps its lowest and its highest value, so that no dip is lost."""
    stretch = (points[:, 0] * _BUCKETS / span_s).astype(np.int64)
    order = np.lexsort((points[:, 1], stretch))
    ends = np.flatnonzero(np.diff(stretch[order]))
    kept = np.unique([0, len(points) - 1, *order[[0, -1]], *order[ends], *order[ends + 1]])
    return list(points[kept].round(4).tolist())
