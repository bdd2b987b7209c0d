"""The engine's steps with frequency, restoration or both, on top of those of either flow."""

import math
from collections.abc import Sequence

import numpy as np

from dtess.grid.model import Grid
from dtess.powerflow.dc import SparseSolver
from dtess.simulator.copying import copy_with
from dtess.simulator.engine import Simulator, SolverName
from dtess.simulator.frequency import steps
from dtess.simulator.frequency.course import FrequencyCourse, Machines
from dtess.simulator.order import Order, explained, require
from dtess.simulator.protection import Outlook
from dtess.simulator.restart import loads, units
from dtess.simulator.restart.synchronizing import check_synchronism
from dtess.simulator.settings import Conditions, Rules
from dtess.simulator.state import State

_TOO_SOON_S = 60.0
_ONE_BY_ONE = ("restore_load", "start_unit", "stop_unit", "agc_on", "agc_off")


class DynamicSimulator(Simulator):
    def __init__(
        self,
        grid: Grid,
        rules: Rules,
        solver: SolverName = "sparse",
        sparse: SparseSolver | None = None,
    ) -> None:
        super().__init__(grid, rules, solver, sparse)
        self.machines = Machines(grid, rules)
        self._of_flow = self._remembered(super()._outlook)
        self.frequency_course = self._remembered(self._frequency_course)

    def as_base(self, state: State, conditions: Conditions) -> tuple[State, list[str]]:
        state, warnings = super().as_base(state, conditions)
        if self.rules.frequency:
            state = steps.with_swing(self.machines, state)
            warnings += steps.concerns(self.machines, state)
        if self.rules.restoration:
            state = units.with_restart(self.grid, state, conditions)
            warnings += units.concerns(self.grid, state)
        return state, warnings

    def settle(self, state: State, ordered: bool = False) -> State:
        if state.swing is None:
            return self._tidied(state, super().settle(state, ordered))
        state = steps.released(state)
        return self._tidied(state, steps.withheld(state, super().settle(state, ordered)))

    def _tidied(self, before: State, after: State, disturbed: bool = True) -> State:
        """Starts fail without their supply, units trip below their minimum, and links stop."""
        if after.swing and disturbed:
            after = steps.regrouped(self.machines, before, after)
        if after.restart is None:
            return after
        after = units.with_minima(self.grid, loads.recounted(before, after))
        if after.link_mw.size:
            after = after.but(link_on=after.working_links(self.grid))
        upset = units.with_starts_failed(self.grid, self.rules, after)
        upset = upset or units.with_a_unit_tripped(self.grid, after)
        return self.settle(upset) if upset else after

    def _frequency_course(self, state: State) -> FrequencyCourse:
        return self.machines.course(state, self._of_flow(state).course)

    def _outlook(self, state: State) -> Outlook:
        outlook = self._of_flow(state)
        window_s, turn_s = outlook.window_s, state.restart.next_s if state.restart else math.inf
        if state.swing:
            course = self.frequency_course(state)
            window_s, turn_s = min(window_s, course.acts_s), min(turn_s, course.turn_s)
        return copy_with(outlook, window_s=window_s, other_turn_s=turn_s)

    def frequency_acts_s(self, state: State) -> float:
        return self.frequency_course(state).acts_s if state.swing else math.inf

    def acts_alone(self, state: State) -> bool:
        """No dispatch acts on the frequency, so its relays open no stage of their own."""
        acts_s = self.frequency_acts_s(state)
        alone = acts_s <= _TOO_SOON_S or acts_s < math.inf == self._of_flow(state).window_s
        return alone or super().acts_alone(state)

    def lowest_hz(self, state: State, within_s: float) -> float | None:
        if state.swing is None:
            return None
        so_far_hz = float(self.machines.hz(state.swing.lowest)[0])
        return min(so_far_hz, self.frequency_course(state).lowest_hz(within_s))

    def beside_the_relays(self, due: State) -> list[str]:
        if not due.swing or (course := self.frequency_course(due)).acts_s:
            return []
        return steps.in_words(self.machines, due, course)

    def _wait(self, state: State, seconds: float) -> State:
        """On the way, units that were started come to run, and cold load decays."""
        until_s = state.time_s + seconds
        while seconds > 0:
            step_s = min(seconds, state.restart.next_s) if state.restart else seconds
            later = super()._wait(state, step_s)
            if state.swing:
                ramps = self._of_flow(state).course
                later = later.with_swing(**self.machines.after(state, ramps, step_s))
            if state.restart:
                later = self._tidied(state, loads.aged(later, step_s), disturbed=False)
                if step_s >= state.restart.next_s:
                    later = units.with_starts_ended(self.grid, self.rules, later)
                    later = self.settle(loads.decayed(self.rules, later), ordered=True)
            state, seconds = later, seconds - step_s
        return state if state.time_s == until_s else state.but(time_s=until_s)

    def trip_due(self, state: State) -> tuple[State, tuple[int, ...]]:
        """Frequency relays act before any other protection that is due with them."""
        if state.swing and not (course := self.frequency_course(state)).acts_s:
            relayed = steps.relayed(self.machines, state, course)
            return self.settle(self._counted(state, relayed)), ()
        return super().trip_due(state)

    def _counted(self, before: State, after: State) -> State:
        return loads.recounted(before, after) if after.restart else after

    def give(self, state: State, orders: Sequence[Order]) -> State:
        """Each closing is checked against the grid as the closings before it have left it."""
        batch: list[Order] = []
        for order in orders:
            closes = order.kind == "close_branch"
            if order.kind in _ONE_BY_ONE or (closes and any(it.kind == order.kind for it in batch)):
                state, batch = self._given_together(state, batch) if batch else state, []
            with explained(order):
                if order.kind in _ONE_BY_ONE:
                    state = self._given_alone(state, order)
                    continue
                if closes and 0 < order.target <= len(state.closed):
                    check_synchronism(self.grid, self.rules, state, order.target - 1)
            batch.append(order)
        return self._given_together(state, batch) if batch or not orders else state

    def _given_together(self, state: State, orders: Sequence[Order]) -> State:
        after = super().give(state, orders)
        if state.swing is None:
            return self._tidied(state, after)
        after = steps.withheld(state, after, steps.shed_on_orders_mw(self.grid, orders))
        after = steps.steered(
            self.grid, state, steps.regrouped(self.machines, state, after), orders
        )
        after = self._tidied(state, after, disturbed=False)
        return self.settle(after, ordered=True) if after.swinging.withheld_mw.any() else after

    def _given_alone(self, state: State, order: Order) -> State:
        grid, rules = self.grid, self.rules
        if order.kind.startswith("agc"):
            require(state.swing, "this study has no frequency; that needs frequency = true")
            return steps.with_agc(self.machines, state, order)
        if order.kind != "restore_load":
            require(state.restart, "units start and stop only with restoration = true")
            return self.settle(units.with_unit_order(grid, rules, state, order), ordered=True)
        after = loads.with_load_ordered_back(grid, rules, state, order)
        ramped = after.restoring_mw.sum() > state.restoring_mw.sum()
        if after.load_mw.sum() > state.load_mw.sum():
            restoring_mw = after.restoring_mw
            after = self.settle(after.but(restoring_mw=state.restoring_mw))
            after = after.but(restoring_mw=restoring_mw * ~after.dead) if ramped else after
        return self._given_together(after, ()) if ramped else after

    def execute(self, state: State, orders: Sequence[Order]) -> State:
        """The references are taken to have followed, so the frequency feels nothing."""
        if any(it.kind in _ONE_BY_ONE or it.switches for it in orders):
            return self.at_rest(self.give(state, orders))
        after = super().execute(state, orders)
        if state.swing:
            moved_mw = (after.output_mw - state.output_mw) * after.unit_on
            shed_mw = steps.shed_on_orders_mw(self.grid, orders)
            after = after.with_swing(
                reference_mw=state.swing.reference_mw * after.unit_on + moved_mw,
                aim_mw=np.full(len(moved_mw), np.inf),
                ordered_off_mw=state.swing.ordered_off_mw + shed_mw,
            )
        return self._tidied(state, after)
