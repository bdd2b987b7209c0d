"""What under-voltage and over-voltage relays will do if nobody interferes, and their steps."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dtess.grid.model import Flags, Floats, Grid
from dtess.simulator.ac.settings import VoltageRules
from dtess.simulator.ac.voltages import TOLERANCE_PU
from dtess.simulator.courses import Table
from dtess.simulator.protection import SIMULTANEOUS_S, Outlook
from dtess.simulator.settings import Rules
from dtess.simulator.state import TOLERANCE_MW, State


@dataclass(frozen=True, eq=False)
class VoltageCourse:
    """The ramps' effect, from flows at a few times and straight lines between them."""

    table: Table | None
    """Of the flows' sizes; None if nothing moves."""
    voltage_pu: Floats
    """A row for each time."""
    collapses: bool = False
    """Whether there is no solution just after the last time."""

    @property
    def times_s(self) -> Floats:
        return np.zeros(1) if self.table is None else self.table.times_s


class Timer:
    """Counts at each bus while something is beyond its limit, and starts afresh once it is not."""

    def __init__(self, times_s: Floats, beyond: Floats, used: Floats, allowed_s: float) -> None:
        self._allowed_s, self._size = allowed_s, len(used)
        self.spells: dict[int, list[tuple[float, float]]] = {}
        """By bus: when each began, or would have to give what is used, and when it ends."""
        self.turns_s: list[float] = []
        self.due_s = np.full(len(used), np.inf)
        for bus in np.flatnonzero((beyond > TOLERANCE_PU).any(axis=0)).tolist():
            excess = (beyond[:, bus] - TOLERANCE_PU).tolist()
            turns_s = [
                start_s + (end_s - start_s) * one / (one - other)
                for (start_s, one), (end_s, other) in pairwise(zip(times_s, excess, strict=True))
                if (one > 0) != (other > 0)
            ]
            self.turns_s += turns_s
            began_s = [-used[bus] * allowed_s if used[bus] else 0.0] * (excess[0] > 0)
            edges_s = [*began_s, *turns_s, math.inf]
            self.spells[bus] = spells = list(zip(edges_s[::2], edges_s[1::2], strict=False))
            dues_s = (start + allowed_s for start, end in spells if start + allowed_s <= end)
            self.due_s[bus] = max(next(dues_s, math.inf), 0.0)

    def used_after(self, seconds: float) -> Floats:
        used = np.zeros(self._size)
        for bus, spells in self.spells.items():
            for start_s, end_s in spells:
                if start_s < seconds <= end_s:
                    used[bus] = min((seconds - start_s) / (self._allowed_s or 1.0), 1.0)
        used[self.due_s <= seconds + SIMULTANEOUS_S] = 1.0
        return used

    @property
    def last_s(self) -> float:
        return max((spells[-1][1] for spells in self.spells.values()), default=0.0)


class AcOutlook(Outlook):
    """`window_s` is the time to whatever comes first: a trip, a relay's step, or collapse."""

    def __init__(self, grid: Grid, rules: Rules, state: State, course: VoltageCourse) -> None:
        super().__init__(state, rules.allowable, course.table)
        self.voltages, ac, live = course, state.voltages, ~state.dead
        times_s, pu, nothing = course.times_s, course.voltage_pu, np.zeros(len(live))
        self.slow = Timer(times_s, (ac.low_pu - pu) * live, ac.low_used, rules.voltage.allowable)
        beyond = (relay_floor_pu(state) - pu) * live
        self.fast = Timer(times_s, beyond, ac.relay_used, rules.voltage.relay_delay)
        self._high = Timer(times_s, pu - ac.high_pu, nothing, math.inf)
        self.overvoltage_s = Timer(times_s, pu - ac.trip_pu, nothing, 0.0).due_s
        self.relay_s = np.minimum(
            np.where(ac.low_used < 1, self.slow.due_s, np.inf), self.fast.due_s
        )
        """Seconds until each bus's relays shed."""
        self.relay_s[ac.relay_used >= 1] = 0.0
        self.collapse_s = float(times_s[-1]) if course.collapses else math.inf
        self.sagging = (ac.low & (rules.voltage.allowable < math.inf)) | (self.relay_s < np.inf)
        """The buses whose time is running, or will run out."""
        self.counting = bool(((beyond[0] > TOLERANCE_PU) & (self.fast.due_s < np.inf)).any())
        """Whether relays are seconds from a step, which no dispatcher can prevent."""
        at_ends_s = np.minimum(self.overvoltage_s[grid.from_at], self.overvoltage_s[grid.to_at])
        # What straight lines have made due is due, also if a fresh flow is a shade below.
        self.trip_s = np.where(state.allowance_used >= 1, 0.0, np.minimum(self.trip_s, at_ends_s))
        self.trip_s[~state.closed] = np.inf
        soonest_s = min(self.trip_s.min(initial=np.inf), self.relay_s.min(), self.collapse_s)
        self.window_s = float(soonest_s) if soonest_s > SIMULTANEOUS_S else 0.0
        self.clear_s = max(self.clear_s, self.slow.last_s)

    @property
    def turn_s(self) -> float:
        return min([super().turn_s, *self.slow.turns_s, *self.fast.turns_s, *self._high.turns_s])

    def timers_after(self, state: State, seconds: float) -> State:
        """The state that is reached after so long, with what has been used of each allowance."""
        due = self.relay_s <= seconds + SIMULTANEOUS_S
        used = np.maximum(self.used_after(seconds), self.trip_s <= seconds + SIMULTANEOUS_S)
        return state.but(allowance_used=used).with_ac(
            low_used=self.slow.used_after(seconds),
            relay_used=np.maximum(self.fast.used_after(seconds), due),
        )


def has_load(state: State) -> Flags:
    """Also a purely reactive one."""
    return (state.load_mw > TOLERANCE_MW) | (
        (state.voltages.idle_mvar > TOLERANCE_MW) & ~state.dead
    )


def relay_floor_pu(state: State) -> Floats:
    """Below this the relays count: at a load, or where the time below the band has run out."""
    ac = state.voltages
    floor_pu = ac.relay_pu * has_load(state)
    return np.where(ac.low_used >= 1, np.maximum(floor_pu, ac.low_pu), floor_pu)


def with_timers_tidied(state: State) -> State:
    """After a change: what is back within its limit starts afresh."""
    state = state.with_ac(low_used=state.voltages.low_used * state.voltages.low)
    ac = state.voltages
    counting = (ac.voltage_pu < relay_floor_pu(state) - TOLERANCE_PU) & ~state.dead
    state = state.with_ac(relay_used=ac.relay_used * counting)
    return state.forgiven()


def stepped(rules: VoltageRules, state: State, buses: Flags, urgent: Flags, cause: str) -> State:
    """With one step shed at these buses. A step is a share of the load before the first.

    Where it is `urgent`, the step after the relays' last takes the rest.
    """
    steps = state.voltages.relay_steps
    left = np.maximum(1 - steps * rules.relay_share, rules.relay_share)
    share = np.where(urgent & (steps >= rules.relay_steps), 1.0, rules.relay_share / left)
    shed_mw = state.load_mw * share * buses
    idle_mvar = state.voltages.idle_mvar
    idle_mvar = idle_mvar - np.maximum(idle_mvar, 0.0) * share * buses
    return state.with_ac(relay_steps=steps + buses, idle_mvar=idle_mvar).but(
        load_mw=state.load_mw - shed_mw,
        restoring_mw=state.restoring_mw * ~buses,
        losses=state.losses.plus(**{cause: shed_mw.sum()}),
    )
