"""A restoration from a state to the end, with every step played through the engine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dtess.restoration.choosing import Choice, Chooser
from dtess.restoration.paths import closable
from dtess.simulator.dynamic import DynamicSimulator
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.ramping import is_moving
from dtess.simulator.restart.loads import critical_off_mw, missing_mw
from dtess.simulator.state import State

_LONGEST_S = 7 * 86_400.0
SUPPLIED_MW = 1e-3


@dataclass(frozen=True)
class Step:
    time_s: float
    orders: tuple[Order, ...]
    why: str


@dataclass(frozen=True)
class Restoration:
    """Its times are those of the states, and so do not count from its start."""

    steps: tuple[Step, ...]
    states: tuple[State, ...]
    """Wherever anything changed, from the first to the last."""

    @property
    def left_mw(self) -> float:
        """What it could not bring back."""
        return self.states[-1].losses.total

    @property
    def done_s(self) -> float:
        """When all that it could bring back was supplied."""
        short = [it.losses.total > self.left_mw + SUPPLIED_MW for it in self.states]
        return self._after_the_last(short)

    @property
    def critical_s(self) -> float | None:
        """When the critical loads were supplied; None if there are none, or they never are."""
        short = [critical_off_mw(it) > SUPPLIED_MW for it in self.states]
        has_any = self.states[0].restarting.critical.any()
        return self._after_the_last(short) if has_any and not short[-1] else None

    def energy_mwh(self, until_s: float) -> float:
        """Not served from its start up to that time."""
        points = [(it.time_s, it.losses.total) for it in self.states]
        points.append((max(until_s, points[-1][0]), self.left_mw))
        total = 0.0
        for (start_s, start_mw), (end_s, end_mw) in pairwise(points):
            if (seconds := min(end_s, until_s) - start_s) > 0:
                total += seconds * (
                    start_mw + (end_mw - start_mw) * seconds / (end_s - start_s) / 2
                )
        return total / 3600

    def _after_the_last(self, flags: list[bool]) -> float:
        last = max((k for k, flag in enumerate(flags) if flag), default=-1)
        return self.states[last + 1].time_s


def plan_restoration(simulator: Simulator, state: State, until_s: float = math.inf) -> Restoration:
    """It knows nothing of events that are still to come."""
    steps, states = [], [state]
    for it in _played(simulator, state, until_s):
        if isinstance(it, Choice):
            steps.append(Step(it.state.time_s, it.orders, it.why))
        states.append(it.state if isinstance(it, Choice) else it)
    return Restoration(tuple(steps), tuple(states))


def planned_steps(simulator: Simulator, state: State, until_s: float) -> Iterator[Step]:
    """The steps of `plan_restoration`, each found only when it is asked for."""
    for it in _played(simulator, state, until_s):
        if isinstance(it, Choice):
            yield Step(it.state.time_s, it.orders, it.why)


def next_steps(simulator: Simulator, state: State) -> tuple[Step, ...]:
    """What the planner would do first, all at one time, which may lie ahead."""
    steps: list[Step] = []
    for it in _played(simulator, state, math.inf):
        if isinstance(it, Choice):
            steps.append(Step(it.state.time_s, it.orders, it.why))
        elif steps:
            break
    return tuple(steps)


def _played(simulator: Simulator, state: State, until_s: float) -> Iterator[Choice | State]:
    assert isinstance(simulator, DynamicSimulator)
    chooser, idle = Chooser(simulator, state), 0
    step_s, until_s = (
        simulator.rules.restart.switching_time,
        min(until_s, state.time_s + _LONGEST_S),
    )
    while state.time_s < until_s and idle < _patience(simulator, state):
        idle += not _is_changing(simulator, state)
        for choice in chooser.round(state):
            state, idle = choice.state, 0
            yield choice
        passed = [*_passing(simulator, state, step_s)]
        state = passed[-1]
        yield from passed


def _patience(simulator: Simulator, state: State) -> int:
    """Rounds without a step, once nothing changes by itself: enough to try all that is left."""
    buses = np.count_nonzero(missing_mw(state)[~state.dead] > SUPPLIED_MW)
    branches = np.count_nonzero(closable(simulator.grid, state))
    whole = state.losses.total <= SUPPLIED_MW and simulator.window_s(state) == math.inf
    return 0 if whole and not branches else int(22 + branches + 3 * buses)


def _is_changing(simulator: DynamicSimulator, state: State) -> bool:
    cooling = (closable(simulator.grid, state) & (state.closable_at_s > state.time_s)).any()
    ramping = is_moving(state) and simulator.ramping_s(state) > 0
    islands = simulator.frequency_course(state).islands if state.swing else ()
    recovering = any(abs(it.frequency_hz[-1] - it.frequency_hz[0]) > 0.01 for it in islands)
    return bool(cooling or ramping or recovering or state.restarting.next_s < math.inf)


def _passing(simulator: Simulator, state: State, seconds: float) -> Iterator[State]:
    """The states that time leads through, with whatever protection does meanwhile."""
    until_s = state.time_s + seconds
    while (left_s := until_s - state.time_s) > SIMULTANEOUS_S:
        window_s = simulator.window_s(state)
        step_s = min(left_s, window_s, state.restarting.next_s)
        state = simulator.wait(state, step_s)
        yield state
        if step_s == window_s:
            state = simulator.trip_due(state)[0]
            yield state
