"""What a plan that fails on the way must do better: by such a time, this must be back so far."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Floats
from dtess.simulator.ac.dispatch.limits import Limits
from dtess.simulator.ac.ramping import Ramping
from dtess.simulator.ac.relays import AcOutlook
from dtess.simulator.state import State

_IN_TIME = 0.98
"""Of an allowance. The rest is for the changes that the next plan brings to the ramps."""
_MOST_TIMES = 3
_ROOM_SHARE = 1e-4


@dataclass(frozen=True)
class _Demand:
    time_s: float
    part: str
    """Of `Limits`."""
    row: int
    limit: float


def checkpoints(
    ramping: Ramping, state: State, outlook: AcOutlook, before: Sequence[Limits]
) -> tuple[Limits, ...]:
    """For the moment after a plan's orders: those `before`, and what its failures call for."""
    demands = [
        _allowing_for_lines(ramping, state, outlook, it) for it in _demands(ramping, state, outlook)
    ]
    if not demands:
        return ()
    for limits in before:
        for part in ("flow_mva", "floor_pu", "ceiling_pu"):
            values = getattr(limits, part)
            rows = np.flatnonzero(np.isfinite(values) & (values > 0)).tolist()
            demands += [_Demand(limits.time_s, part, row, values[row]) for row in rows]
    demands = [it for it in demands if not any(_implies(other, it) for other in demands)]
    times_s = sorted({it.time_s for it in demands})
    while len(times_s) > _MOST_TIMES:
        times_s.pop(1 + int(np.argmin(np.diff(times_s) / (np.array(times_s[1:]) + 1))))
    buses = len(state.dead)
    found = [
        Limits(at_s, np.full(len(state.closed), np.inf), np.zeros(buses), np.full(buses, np.inf))
        for at_s in times_s
    ]
    for it in demands:
        values = getattr(found[np.searchsorted(times_s, it.time_s, "right") - 1], it.part)
        values[it.row] = (max if it.part == "floor_pu" else min)(values[it.row], it.limit)
    return tuple(found)


def _implies(one: _Demand, other: _Demand) -> bool:
    """Whether one asks for more of the same, and a little sooner."""
    sign = -1 if one.part == "floor_pu" else 1
    same = (one.part, one.row) == (other.part, other.row) and one != other
    soon = 0.5 * other.time_s <= one.time_s <= other.time_s
    return same and soon and sign * one.limit <= sign * other.limit


def _demands(ramping: Ramping, state: State, outlook: AcOutlook) -> Iterator[_Demand]:
    """What is bad now must be better in time, and what gets bad on the way must not."""
    ac, times_s, pu = state.voltages, outlook.voltages.times_s, outlook.voltages.voltage_pu
    allowable, table = ramping.rules.allowable, outlook.voltages.table

    def when_s(excess: Floats, in_time_s: float) -> float:
        return float(in_time_s if excess[0] > 0 else times_s[excess.argmax()])

    for row in np.flatnonzero(outlook.trip_s < np.inf).tolist():
        flow_mva = np.abs(state.flow_mw[None, row]) if table is None else table.flow_mw[:, row]
        ratings = [float(it[row]) for it in (state.continuous_mw, state.lte_mw, state.ste_mw)]
        ends_s = [*(_last_above_s(times_s, flow_mva - it) for it in ratings), 0.0]
        # Shedding cuts off the beginning of the flow's course, so the lower bands come first.
        left = _IN_TIME * (1 - state.allowance_used[row])
        for band, allowed_s in enumerate((allowable.long, allowable.short, allowable.critical)):
            if (spell_s := ends_s[band] - ends_s[band + 1]) > 0 and allowed_s < np.inf:
                if spell_s > left * allowed_s:
                    at_s = when_s(flow_mva - ratings[band], left * allowed_s)
                    yield _Demand(at_s, "flow_mva", row, ratings[band])
                    break
                left -= spell_s / allowed_s
    for timer, limit_pu in ((outlook.slow, ac.low_pu), (outlook.fast, ac.relay_pu)):
        for bus in np.flatnonzero(timer.due_s < np.inf).tolist():
            floor_pu = max(limit_pu[bus], ac.low_pu[bus] * (ac.low_used[bus] >= 1))
            at_s = when_s(floor_pu - pu[:, bus], _IN_TIME * timer.due_s[bus])
            yield _Demand(at_s, "floor_pu", bus, floor_pu)
    for bus in np.flatnonzero(outlook.overvoltage_s < np.inf).tolist():
        yield _Demand(when_s(pu[:, bus] - ac.trip_pu[bus], 0.0), "ceiling_pu", bus, ac.trip_pu[bus])


def _last_above_s(times_s: Floats, excess: Floats) -> float:
    if not (above := np.flatnonzero(excess > 0)).size:
        return 0.0
    last = slice(above[-1], above[-1] + 2)
    return float(np.interp(0, -excess[last], times_s[last]))


def _allowing_for_lines(ramping: Ramping, state: State, outlook: AcOutlook, it: _Demand) -> _Demand:
    """Protection goes by straight lines between a few flows, and a checkpoint by a flow itself."""
    course, sign = outlook.voltages, -1 if it.part == "floor_pu" else 1
    if course.table is None or not it.time_s or not (then := ramping.after(state, it.time_s)):
        return it
    if it.part == "flow_mva":
        lined, true = course.table.flow_mw[:, it.row], abs(then.flow_mw[it.row])
    else:
        lined, true = course.voltage_pu[:, it.row], then.voltages.voltage_pu[it.row]
    worse = max(sign * (np.interp(it.time_s, course.times_s, lined) - true), 0.0)
    return _Demand(
        it.time_s, it.part, it.row, float(it.limit * (1 - sign * _ROOM_SHARE) - sign * worse)
    )
