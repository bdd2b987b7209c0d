"""Three-band overload protection."""

import math

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.simulator.courses import Course
from dtess.simulator.settings import Allowable
from dtess.simulator.state import TOLERANCE_MW, State

SIMULTANEOUS_S = 1e-6
"""Things due within this time of each other happen together."""
_NO_TIME_S = SIMULTANEOUS_S / 1e6

_NOW = np.zeros(1)

BANDS = ("normal", "long", "short", "critical")


def bands(state: State) -> Ints:
    """Each branch's position in `BANDS`."""
    return _bands(state.flow_mw, _thresholds_mw(state))


def band_of(state: State, row: int) -> int:
    """Of one branch."""
    flow_mw = abs(state.flow_mw.item(row))
    return (
        (flow_mw > state.continuous_mw.item(row) + TOLERANCE_MW)
        + (flow_mw > state.lte_mw.item(row) + TOLERANCE_MW)
        + (flow_mw > state.ste_mw.item(row) + TOLERANCE_MW)
    )


def _thresholds_mw(state: State) -> Floats:
    return np.array([state.continuous_mw, state.lte_mw, state.ste_mw]) + TOLERANCE_MW


def _bands(flow_mw: Floats, thresholds_mw: Floats) -> Ints:
    return np.asarray((np.abs(flow_mw)[..., None, :] > thresholds_mw).sum(axis=-2))


def switched(before: State, after: State, cooling_s: float) -> State:
    """A branch that switching relieves regains its allowance evenly over `cooling_s`.

    Else opening another branch and closing it again would start every countdown afresh.
    """
    if not cooling_s:
        return after
    kept = np.maximum((before.cooled_at_s - before.time_s) / cooling_s, before.allowance_used)
    above = after.above_rating
    return after.but(
        allowance_used=np.where(above, np.maximum(kept, after.allowance_used), 0.0),
        cooled_at_s=np.where(~above & (kept > 0), before.time_s + kept * cooling_s, 0.0),
    )


class Outlook:
    """How the branches use up their allowances from now on, if nobody interferes."""

    other_turn_s = math.inf
    """The time until something else changes that a desk must tell of."""

    def __init__(self, state: State, allowable: Allowable, course: Course | None) -> None:
        self.course = course
        self.trip_s = np.full(len(state.flow_mw), np.inf)
        """Seconds until each branch trips."""
        self.running = np.zeros(len(state.flow_mw), bool)
        """The branches whose allowance is running, or will run out."""
        self.window_s = math.inf
        """The time to the next trip."""
        self.clear_s = 0.0
        """The time until the last overload is gone."""
        self._rows: Ints
        if course is None:
            self._rows = np.nonzero(state.above_rating)[0]
            if self._rows.size:
                self._count_down(state, allowable)
            return
        self._rows, flow_mw = course.overloads(state.continuous_mw)
        if self._rows.size:
            self._foresee(state, allowable, course, flow_mw)

    def _count_down(self, state: State, allowable: Allowable) -> None:
        """With steady flows there is one period, which has no end."""
        times_s, used, allowed, soonest_s = (
            (allowable.long, allowable.short, allowable.critical),
            [],
            [],
            math.inf,
        )
        for row in self._rows.tolist():
            allowed_s = times_s[band_of(state, row) - 1]
            used.append(min(state.allowance_used.item(row), 1.0))
            allowed.append(max(allowed_s, _NO_TIME_S))
            if allowed_s < math.inf:
                self.trip_s[row], self.running[row] = (trip_s := allowed_s * (1 - used[-1])), True
                soonest_s = min(soonest_s, trip_s)
        self.clear_s, self._starts_s = math.inf, _NOW
        self._used, self._allowed_s = np.array([used]), np.array([allowed])
        self.window_s = soonest_s if soonest_s > SIMULTANEOUS_S else 0.0

    def _foresee(self, state: State, allowable: Allowable, course: Course, flow_mw: Floats) -> None:
        """Cut time into periods in which no branch changes band. The last has no end."""
        rows = self._rows
        thresholds_mw = _thresholds_mw(state).take(rows, axis=1)
        starts_s = _crossings_s(course.times_s, flow_mw, thresholds_mw)
        ends_s = np.concatenate([starts_s[1:], [np.inf]])
        (flow_mw,) = course.at((starts_s + ends_s) / 2, flow_mw)
        band, lengths_s = _bands(flow_mw, thresholds_mw), (ends_s - starts_s)[:, None]
        allowed_s = np.array([np.inf, allowable.long, allowable.short, allowable.critical])[band]
        self.clear_s = float(ends_s[band.any(axis=1)].max(initial=0.0))
        self._starts_s, self._allowed_s = starts_s, np.maximum(allowed_s, _NO_TIME_S)
        # What each period starts with: all spent so far, less what a normal spell has forgiven.
        spent = np.minimum(lengths_s[:-1] / self._allowed_s[:-1], 1.0)
        total = np.concatenate([state.allowance_used[None, rows], spent]).cumsum(axis=0)
        self._used = np.minimum(total - np.maximum.accumulate(total * (band == 0)), 1.0)
        running = allowed_s < np.inf
        left_s = np.where(running, allowed_s, 0) * (1 - self._used)
        trips_s = np.where(running & (left_s <= lengths_s), starts_s[:, None] + left_s, np.inf)
        self.trip_s[rows] = trips_s = trips_s.min(axis=0)
        self.running[rows] = running[0] | (trips_s < np.inf)
        self.window_s = soonest_s if (soonest_s := float(trips_s.min())) > SIMULTANEOUS_S else 0.0

    @property
    def turn_s(self) -> float:
        """The time until the ramps next take a branch into another band, or come to their end."""
        if self.course is None:
            return self.other_turn_s
        turn_s = self._starts_s[1] if self._rows.size else self.course.times_s[-1]
        return min(float(turn_s), self.other_turn_s)

    def used_after(self, seconds: float) -> Floats:
        used = np.zeros(len(self.trip_s))
        if not self._rows.size:
            return used
        period = int(self._starts_s.searchsorted(seconds, "right")) - 1
        spent = (seconds - self._starts_s[period]) / self._allowed_s[period]
        used[self._rows] = np.minimum(self._used[period] + spent, 1.0)
        # Rounding must not leave a sliver of allowance to a branch that is due.
        used[self.trip_s <= seconds + SIMULTANEOUS_S] = 1.0
        return used


def _crossings_s(times_s: Floats, flow_mw: Floats, thresholds_mw: Floats) -> Floats:
    """The first and last time, and every time between at which a flow passes a threshold."""
    levels_mw = np.concatenate([thresholds_mw, -thresholds_mw])[:, None, :]
    above = (excess_mw := flow_mw - levels_mw) > 0
    before, after, passing = excess_mw[:, :-1], excess_mw[:, 1:], above[:, :-1] != above[:, 1:]
    segment, before = passing.nonzero()[1], before[passing]
    share = before / (before - after[passing])
    crossings_s = times_s[segment] + share * (times_s[segment + 1] - times_s[segment])
    return np.array(sorted({times_s.item(0), times_s.item(-1), *crossings_s.tolist()}))
