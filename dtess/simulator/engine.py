"""The steps that take one state to the next."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from typing import Literal

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, numbers
from dtess.inputs.caching import Latest
from dtess.powerflow.dc import FlowSolver, SparseSolver
from dtess.powerflow.pandapower_dc import PandapowerSolver
from dtess.simulator.courses import Course, course
from dtess.simulator.emergency_dispatch import few_orders
from dtess.simulator.emergency_dispatch.one_step import OneStep, headroom_mw
from dtess.simulator.emergency_dispatch.plan import Plan, Trial
from dtess.simulator.emergency_dispatch.staged import Staged
from dtess.simulator.events import Event
from dtess.simulator.orders import Order, carried_out, moves_and_sheds_only
from dtess.simulator.protection import SIMULTANEOUS_S, Outlook, switched
from dtess.simulator.ramping import (
    follow,
    gaps_mw,
    is_at_rest,
    is_moving,
    is_on_course,
    rates_mw_per_s,
    restored_at_once,
    with_load_back,
)
from dtess.simulator.settings import Conditions, Rules
from dtess.simulator.settling import (
    BALANCED_MW,
    balance,
    darkened,
    drop_dead_islands,
    ratio,
    slack_buses,
    with_links,
)
from dtess.simulator.state import TOLERANCE_MW, State, digest, without
from dtess.simulator.timeless import Timeless, supply_digest

SolverName = Literal["sparse", "plain", "pandapower"]
"""'plain' is 'sparse' without any of its shortcuts."""

_UPSETTING_THE_BALANCE = ("bus_on", "unit_on", "load_mw")


class Simulator:
    """One grid under one set of rules. Every step returns a new, settled state."""

    def __init__(
        self,
        grid: Grid,
        rules: Rules,
        solver: SolverName = "sparse",
        sparse: SparseSolver | None = None,
    ) -> None:
        self.grid, self.rules = grid, rules
        self.sparse = sparse or SparseSolver(grid)
        self._solver: FlowSolver = PandapowerSolver(grid) if solver == "pandapower" else self.sparse
        self._one_step = OneStep(grid, self.sparse, shortcuts=solver != "plain")
        self.staged = Staged(grid, rules, self.sparse, self._one_step, self.trial)
        # A small grid's whole tree is remembered. On a large one, a ramp's course takes megabytes.
        buses = len(grid.buses)
        most = 5000 if buses <= 300 else max(16, 100_000 // buses)
        self._remembered = remembered = lru_cache(maxsize=most)
        self._courses: Latest[Course | None] = Latest(most)
        self._foreseen: Latest[Outlook] = Latest(most)
        self._steps = Timeless(most)
        self.outlook, self.wait = remembered(self._outlook), remembered(self._wait)
        self.given = remembered(self.give)

    def started(self, state: State, conditions: Conditions) -> State:
        """The grid's tables, with the conditions applied, settled for the first time."""
        return self.settle(state)

    def as_base(self, state: State, conditions: Conditions) -> tuple[State, list[str]]:
        """The finished base case, and what the flow in use has to say about it."""
        return state, []

    def settle(self, state: State, ordered: bool = False) -> State:
        """After a disturbance: drop the dead islands, balance the live ones, solve the flow."""
        grid, rules = self.grid, self.rules
        island = self.sparse.network(state.closed).island
        state = drop_dead_islands(grid, rules, state.but(island=island), ordered)
        held, moving = np.isfinite(state.target_mw) & state.unit_on, gaps_mw(state) != 0
        state = balance(grid, rules, state)
        # A unit that had reached its set point now holds what the governors made of it.
        target_mw = np.where(held, np.where(moving, state.target_mw, state.output_mw), np.inf)
        state = state.but(target_mw=target_mw)
        under_way = (held & moving).any() or is_moving(state)
        return self.solved(self._resumed(state) if under_way else state)

    def _resumed(self, state: State) -> State:
        """Ramps go on as they were, unless the disturbance has upset where they were heading."""
        return state if is_on_course(self.grid, state) else self._follow(state)

    def _follow(self, state: State) -> State:
        return follow(self.grid, self.rules, state)

    def _course(self, state: State) -> Course | None:
        if not np.count_nonzero(state.goal_mw < np.inf):
            return None
        key = supply_digest(state)
        network = self.sparse.network(state.closed)
        return self._courses.get(key, lambda: course(self.grid, self.rules, network, state))

    def solved(self, state: State) -> State:
        """A balanced state with its islands, flows and allowances brought up to date."""
        state = state.but(
            island=self.sparse.network(state.closed).island,
            flow_mw=self._solver.flows(state.closed, state.injection_mw(self.grid)),
        )
        return state.forgiven()

    def _outlook(self, state: State) -> Outlook:
        ordered = np.count_nonzero(state.target_mw < np.inf) or state.restoring_mw.any()
        if not (ramps := self._course(state) if ordered else None):
            return Outlook(state, self.rules.allowable, None)
        key = ramps, digest(state.allowance_used, state.continuous_mw, state.lte_mw, state.ste_mw)
        return self._foreseen.get(key, lambda: Outlook(state, self.rules.allowable, ramps))

    def window_s(self, state: State) -> float:
        return self.outlook(state).window_s

    def unaided_window_s(self, state: State) -> float:
        """The time to the next trip if the flows stayed as they are."""
        return Outlook(state, self.rules.allowable, None).window_s

    def ramping_s(self, state: State) -> float:
        """The time until the last unit stops moving."""
        ramps = self.outlook(state).course
        return 0.0 if ramps is None else float(ramps.times_s[-1])

    def overloaded(self, state: State) -> tuple[int, ...]:
        """The branches whose allowance is running."""
        return numbers(self.outlook(state).running)

    def sagging(self, state: State) -> tuple[int, ...]:
        """The buses whose time at a low voltage is running."""
        return ()

    def rise_per_mw_shed(self, state: State, row: int) -> Floats:
        """Of one bus's voltage, for a MW that is shed at each bus."""
        return np.zeros(len(state.dead))

    def frequency_acts_s(self, state: State) -> float:
        """The time until frequency relays act."""
        return math.inf

    def lowest_hz(self, state: State, within_s: float) -> float | None:
        """So far and in the time to come, if the study has frequency."""
        return None

    def acts_alone(self, state: State) -> bool:
        """Whether relays are about to act, too soon for a dispatcher to prevent it."""
        return False

    def beside_the_relays(self, due: State) -> list[str]:
        """In words, what the frequency's protection is about to do other than shed by stages."""
        return []

    def _wait(self, state: State, seconds: float) -> State:
        """Let time pass, at most up to the next trip. Units ramp and allowances run."""
        if seconds <= 0:
            return state
        outlook = self.outlook(state)
        state = state.but(time_s=state.time_s + seconds, allowance_used=outlook.used_after(seconds))
        if (ramps := outlook.course) is None:
            return state
        output_mw, slack_mw, flow_mw, load_mw = ramps.after(seconds)
        if load_mw is not None:
            state = with_load_back(state, load_mw)
        goal_mw = np.where(np.abs(state.goal_mw - output_mw) > BALANCED_MW, state.goal_mw, np.inf)
        return state.but(output_mw=output_mw, goal_mw=goal_mw, slack_mw=slack_mw, flow_mw=flow_mw)

    def at_rest(self, state: State) -> State:
        """Once all units have arrived, if nothing tripped meanwhile."""
        return self.wait(state, self.ramping_s(state))

    def trip_due(self, state: State) -> tuple[State, tuple[int, ...]]:
        """Trip the branches whose allowance is spent, and say which they were."""
        outlook = self.outlook(state)
        if outlook.window_s or not (due := outlook.trip_s <= SIMULTANEOUS_S).any():
            return state, ()
        opened, tripped = self._opened(state, due)
        return self._steps.taken(opened, tripped, partial(self._settled, state)), tripped

    def _opened(self, state: State, due: Flags) -> tuple[State, tuple[int, ...]]:
        if self.grid.elements:
            due = state.closed & ~without(np.ones_like(due), self.grid.whole(numbers(due)))
        cooled_s = np.where(due, state.time_s + self.rules.reclose_after, state.closable_at_s)
        return state.but(closed=state.closed & ~due, closable_at_s=cooled_s), numbers(due)

    def apply(self, state: State, events: Iterable[Event]) -> State:
        after = state
        for event in events:
            after = event.applied(self.grid, after)
        return self._settled(state, after)

    def _settled(self, before: State, after: State) -> State:
        """If a grid at rest has only lost branches and holds together, only its flows change."""
        untouched = all(getattr(before, it) is getattr(after, it) for it in _UPSETTING_THE_BALANCE)
        if (
            untouched
            and not (before.link_mw.size or np.count_nonzero(before.slack_mw != 0))
            and not np.count_nonzero(self.sparse.network(after.closed).island != before.island)
            and is_at_rest(before)
        ):
            return self.solved(after)
        return self.settle(after)

    def give(self, state: State, orders: Sequence[Order]) -> State:
        """The moment after the orders: load is shed, and units start for their set points."""
        grid, rules = self.grid, self.rules
        if moves_and_sheds_only(orders := tuple(orders)):
            return self._steps.taken(state, orders, partial(self._followed, orders))
        if not any(order.switches for order in orders):
            return self._followed(orders, state)
        given = carried_out(grid, rules, state, orders)
        island = self.sparse.network(given.closed).island
        given = drop_dead_islands(grid, rules, given.but(island=island), ordered=True)
        given = given.but(target_mw=np.where(given.unit_on, given.target_mw, np.inf))
        # Cutting off running output is a disturbance, which governors answer.
        cut_off = np.bincount(island, given.injection_mw(grid)).min() < -TOLERANCE_MW
        if cut_off or (given.slack_mw * ~slack_buses(grid, rules, given)).any():
            given = balance(grid, rules, given)
        return switched(state, self.solved(self._follow(given)), rules.reclose_after)

    def _followed(self, orders: tuple[Order, ...], state: State) -> State:
        given = carried_out(self.grid, self.rules, state, orders)
        return self.solved(self._follow(with_links(self.grid, self.rules, given)))

    def trial(self, state: State, orders: Sequence[Order]) -> Trial:
        """What the orders would lead to, if nothing else happened."""
        given = self.given(state, tuple(orders))
        return Trial(given, self.outlook(given))

    def execute(self, state: State, orders: Sequence[Order]) -> State:
        """The orders in full effect, for a plan that has allowed for the ramp rates itself."""
        ordered = restored_at_once(carried_out(self.grid, self.rules, state, orders))
        output_mw = np.where(np.isfinite(ordered.target_mw), ordered.target_mw, state.output_mw)
        released = np.full(len(output_mw), np.inf)
        ordered = ordered.but(output_mw=output_mw, target_mw=released, goal_mw=released)
        return self.settle(ordered, ordered=True)

    def execute_in_stage(self, state: State, orders: Sequence[Order], waited_s: float) -> State:
        """`execute` in a stage that opened `waited_s` ago, noting the ramp that is still owed."""
        after = self.execute(state, orders)
        rise_mw = np.maximum(after.output_mw - state.output_mw, 0.0)
        rising_s = ratio(rise_mw, rates_mw_per_s(self.grid, self.rules))
        until_s = np.maximum(state.ramp_spent_until_s, state.time_s - waited_s) + rising_s
        if not (owed := until_s > state.time_s + SIMULTANEOUS_S).any():
            return after
        return after.but(ramp_spent_until_s=np.where(owed, until_s, 0.0))

    def plan(self, state: State, seconds: float = math.inf, waited_s: float = 0.0) -> Plan | None:
        """The one-step dispatch, if units have `seconds` to rise, counted from `waited_s` ago."""
        return self._one_step.plan(state, self.ramp_s(seconds), waited_s)

    def securing_plan(self, state: State) -> Plan | None:
        """For a base case that is overloaded."""
        return self.plan(state)

    def dispatch(self, state: State, polished: bool = True) -> Plan | None:
        """The orders to give now: the staged dispatch, unless the study asks for one step."""
        if self.rules.emergency_dispatch == "one-step":
            return self.plan(state, self.unaided_window_s(state))
        return self.staged.plan(state, polished)

    def fewest_orders(self, state: State, spare_mw: float = TOLERANCE_MW) -> Plan | None:
        """A staged plan with few orders that sheds at most `spare_mw` more than the least."""
        return few_orders.fewest_orders(self.staged, state, spare_mw)

    def for_a_person(self, state: State) -> Plan | None:
        """A short staged plan that still holds when its figures are read off and typed in."""
        return few_orders.for_a_person(self.staged, state)

    def outruns(self, before: State, after: State, stage_s: float, waited_s: float) -> bool:
        """Whether a unit has risen more than it can in a stage of which `waited_s` had passed."""
        room_mw = headroom_mw(self.grid, before, self.ramp_s(stage_s), waited_s)
        return bool((after.output_mw > before.output_mw + room_mw + TOLERANCE_MW).any())

    def ramp_s(self, seconds: float) -> float:
        return seconds if self.rules.ramp_limits else math.inf

    def collapse(self, state: State) -> State:
        return self.settle(darkened(self.grid, state, np.ones_like(state.dead), "collapse"))
