"""The one-step and the staged dispatch of an AC study.

The staged one starts from the plan that has all the time it needs. While that does not hold when
it is played, checkpoints are added: by such a time, this flow or voltage must be back so far.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dtess.grid.model import Floats
from dtess.inputs.caching import Latest
from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.ac.dispatch.limits import Limits
from dtess.simulator.ac.dispatch.search import Point, Search
from dtess.simulator.ac.physics import Physics
from dtess.simulator.ac.relays import AcOutlook, VoltageCourse
from dtess.simulator.ac.voltages import TOLERANCE_PU, VOLTAGE_ARRAYS
from dtess.simulator.emergency_dispatch.one_step import headroom_mw
from dtess.simulator.emergency_dispatch.plan import Plan, Trial
from dtess.simulator.emergency_dispatch.staged import Staged
from dtess.simulator.orders import Order
from dtess.simulator.state import TOLERANCE_MW, State, digest

_MOST_ROUNDS, _CHECKPOINTS_PER_ROUND = 4, 2
_IN_TIME = 0.98
"""Of the time to a trip. The rest is left for the lower bands, and for straight lines' error."""
_TIMERS = ("low_used", "relay_used", "relay_steps")


@dataclass(frozen=True)
class AcTrial(Trial):
    outlook: AcOutlook

    @property
    def secure(self) -> bool:
        """No bus may end below its band either."""
        floor_pu = self.state.voltages.low_pu * ~self.state.dead - TOLERANCE_PU
        return super().secure and bool((self.outlook.voltages.voltage_pu[-1] >= floor_pu).all())


@dataclass(frozen=True)
class Found:
    search: Search
    x: Floats
    shed_mw: float

    @classmethod
    def at(cls, search: Search, point: Point | None) -> "Found | None":
        return cls(search, point.x, max(point.shed_mw, 0.0)) if point else None

    @property
    def plan(self) -> Plan:
        controls = self.search.controls
        moved_mw = float(np.abs(self.x[controls.part.units]).sum())
        shed_mw = self.shed_mw * (self.shed_mw > 1e-9)
        return Plan(controls.orders(self.x), shed_mw, moved_mw)


class Planner(Staged):
    def __init__(
        self, plain: Staged, physics: Physics, trial: Callable[[State, Sequence[Order]], AcTrial]
    ) -> None:
        super().__init__(plain.grid, plain.rules, plain.solver, plain.one_step, trial)
        self._physics, self._trial = physics, trial
        self._found: Latest[Found | None] = Latest(max(8, 20_000 // len(plain.grid.buses)))

    def in_one_step(self, state: State, ramp_s: float, waited_s: float = 0.0) -> Plan | None:
        found = self._in_one_step(state, ramp_s, waited_s)
        return found.plan if found else None

    def plan(self, state: State) -> Plan | None:
        found = self.found(state)
        return found.plan if found else None

    def found(self, state: State) -> Found | None:
        timers = (state.allowance_used, *(getattr(state.ac, name) for name in _TIMERS))
        key = _key(state, state.lte_mw, state.ste_mw, *timers)
        return self._found.get(key, lambda: self._staged(state))

    def holds(self, state: State, found: Found) -> bool:
        """Whether the plan, when it is played, ends secure and loses no more than it says."""
        with suppress(UnsettledError):
            trial = self._trial(state, found.plan.orders)
            lost_mw = trial.state.losses.total - state.losses.total
            return trial.secure and lost_mw <= found.shed_mw + 1e-3
        return False

    def _in_one_step(self, state: State, ramp_s: float, waited_s: float = 0.0) -> Found | None:
        room_mw = headroom_mw(self.grid, state, ramp_s, waited_s) * (self.rate > 0)

        def search() -> Found | None:
            search = Search.of(self._physics, state, room_mw)
            found = Found.at(search, search.best())
            if found is None and state.link_mw.size:
                # Where DC links run back as load is shed, no unit needs to fall for it.
                search = replace(search, following=True)
                found = Found.at(search, search.best())
            return found

        return self._found.get(_key(state, room_mw), search)

    def _staged(self, state: State) -> Found | None:
        if (unhurried := self._in_one_step(state, math.inf)) is None:
            return None
        best = self.timed(state, unhurried)
        if best and best.shed_mw <= unhurried.shed_mw * 1.002 + TOLERANCE_MW:
            return best
        # The one-step plan may be better, and one that waits for no ramp always holds.
        steady = VoltageCourse(None, state.voltages.voltage_pu[None])
        window_s = AcOutlook(self.grid, self.rules, state, steady).window_s
        for ramp_s in (window_s, 0.0):
            other = self._in_one_step(state, ramp_s) if ramp_s or not best else None
            if other and (not best or other.shed_mw < best.shed_mw):
                other = self.timed(state, replace(other, search=unhurried.search))
                best = min(filter(None, (best, other)), key=lambda it: it.shed_mw, default=None)
        return best

    def timed(self, state: State, found: Found | None) -> Found | None:
        """That plan, or one near it with which nothing acts on the way."""
        for _ in range(_MOST_ROUNDS):
            if found is None or self.holds(state, found):
                return found
            try:
                more = [*_checkpoints(self._trial(state, found.plan.orders))]
            except UnsettledError:
                return None
            if not more:
                return None
            search = replace(found.search, checkpoints=(*found.search.checkpoints, *more))
            found = Found.at(search, search.best(found.x))
        return found if found and self.holds(state, found) else None


def _key(state: State, *more: Floats) -> bytes:
    of_ac = (getattr(state.ac, name) for name in VOLTAGE_ARRAYS if name not in _TIMERS)
    given = (state.closed, state.unit_on, state.output_mw, state.target_mw, state.slack_mw)
    loads = (state.load_mw, state.restoring_mw, state.link_mw, state.link_on, state.continuous_mw)
    return digest(*given, *loads, *of_ac, *more)


def _checkpoints(trial: AcTrial) -> Iterator[Limits]:
    """For what acts first. What is bad now must be better in time; what gets bad must not."""
    state, outlook, ac = trial.state, trial.outlook, trial.state.voltages
    times_s, pu = outlook.voltages.times_s, outlook.voltages.voltage_pu
    wanted: list[tuple[float, str, int, float]] = []

    def want(part: str, row: int, due_s: float, excess: Floats, limit: float) -> None:
        at_s = due_s * _IN_TIME if excess[0] > 0 else times_s[excess.argmax()]
        wanted.append((float(at_s), part, row, limit))

    tripping = np.flatnonzero(outlook.trip_s < np.inf)
    for row, flow_mva in zip(tripping.tolist(), np.abs(trial.flows_mw(tripping)).T, strict=True):
        ratings = np.array([state.continuous_mw[row], state.lte_mw[row], state.ste_mw[row]])
        then_mva = np.interp(outlook.trip_s[row] + 1e-3, times_s, flow_mva)
        if (passed := ratings[ratings < then_mva]).size:
            want("flow_mva", row, outlook.trip_s[row], flow_mva - passed[-1], passed[-1])
    for timer, limit_pu in ((outlook.slow, ac.low_pu), (outlook.fast, ac.relay_pu)):
        for bus in np.flatnonzero(timer.due_s < np.inf).tolist():
            want("floor_pu", bus, timer.due_s[bus], limit_pu[bus] - pu[:, bus], limit_pu[bus])
    for bus in np.flatnonzero(outlook.overvoltage_s < np.inf).tolist():
        want("ceiling_pu", bus, 0.0, pu[:, bus] - ac.trip_pu[bus], ac.trip_pu[bus])
    found: list[Limits] = []
    for at_s, part, row, limit in sorted(wanted):
        if not found or at_s > found[-1].time_s * 1.02 + 0.01:
            nothing = np.full(len(state.closed), np.inf), 0 * ac.low_pu, ac.low_pu + np.inf
            found.append(Limits(at_s, *nothing))
        getattr(found[-1], part)[row] = limit
    yield from found[:_CHECKPOINTS_PER_ROUND]
