"""The one-step and the staged dispatch of an AC study.

The staged one starts from the plan that has all the time it needs. While that does not hold when
it is played, checkpoints are added: by such a time, this flow or voltage must be back so far.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dtess.grid.model import Floats
from dtess.inputs.caching import Latest
from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.ac.dispatch.checkpoints import checkpoints
from dtess.simulator.ac.dispatch.search import Point, Search
from dtess.simulator.ac.physics import Physics
from dtess.simulator.ac.relays import AcOutlook, VoltageCourse
from dtess.simulator.ac.voltages import TOLERANCE_PU, VOLTAGE_ARRAYS
from dtess.simulator.emergency_dispatch.one_step import headroom_mw
from dtess.simulator.emergency_dispatch.plan import Plan, Trial
from dtess.simulator.emergency_dispatch.staged import Staged, beside_the_flow
from dtess.simulator.orders import Order
from dtess.simulator.state import TOLERANCE_MW, State, digest

_MOST_ROUNDS = 5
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

    def plan(self, state: State, polished: bool = True) -> Plan | None:
        found = self.found(state)
        return found.plan if found else None

    def found(self, state: State) -> Found | None:
        timers = (state.allowance_used, *(getattr(state.ac, name) for name in _TIMERS))
        key = _key(state, state.lte_mw, state.ste_mw, *timers, *beside_the_flow(state))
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

    def timed(self, state: State, found: Found | None, most_mw: float = math.inf) -> Found | None:
        """That plan, or one near it with which nothing acts on the way."""
        for _ in range(_MOST_ROUNDS):
            if found is None or found.shed_mw > most_mw:
                return None
            if self.holds(state, found):
                return found
            try:
                trial, before = self._trial(state, found.plan.orders), found.search.checkpoints
                wanted = checkpoints(self._physics.ramping, trial.state, trial.outlook, before)
            except UnsettledError:
                return None
            if not wanted:
                return None
            search = replace(found.search, checkpoints=wanted)
            found = Found.at(search, search.best(found.x))
        return found if found and self.holds(state, found) else None


def _key(state: State, *more: Floats) -> bytes:
    of_ac = (getattr(state.ac, name) for name in VOLTAGE_ARRAYS if name not in _TIMERS)
    given = (state.closed, state.unit_on, state.output_mw, state.target_mw, state.slack_mw)
    loads = (state.load_mw, state.restoring_mw, state.link_mw, state.link_on, state.continuous_mw)
    minima = (state.restart.least_mw, state.restart.cranking_mw) if state.restart else ()
    return digest(*given, *loads, *of_ac, *minima, *more)
