"""The engine's steps with an AC flow. `State.flow_mw` is then in MVA."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, frozen
from dtess.powerflow.ac.problem import AcSolver, UnsettledError
from dtess.powerflow.ac.solver import NewtonSolver
from dtess.powerflow.dc import SparseSolver
from dtess.simulator.ac import base_case
from dtess.simulator.ac.collapse import NEARLY_SOLVED, Collapse
from dtess.simulator.ac.dispatch.for_people import fewest_orders, for_a_person
from dtess.simulator.ac.dispatch.planner import AcTrial, Planner
from dtess.simulator.ac.physics import Physics
from dtess.simulator.ac.posing import Posing
from dtess.simulator.ac.ramping import BEYOND_THE_NOSE_S, Ramping
from dtess.simulator.ac.relays import (
    AcOutlook,
    VoltageCourse,
    has_load,
    stepped,
    with_timers_tidied,
)
from dtess.simulator.ac.sharing import Dispatching, Sharing
from dtess.simulator.emergency_dispatch.one_step import headroom_mw
from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.engine import Simulator, SolverName
from dtess.simulator.orders import Order, carried_out
from dtess.simulator.protection import SIMULTANEOUS_S, Outlook, switched
from dtess.simulator.ramping import gaps_mw, is_moving
from dtess.simulator.settings import Conditions, Rules
from dtess.simulator.settling import balance, darkened, drop_dead_islands, with_links
from dtess.simulator.state import TOLERANCE_MW, State, with_value

_MOST_COLLAPSE_STEPS = 500
_WORTH_SHEDDING_PU = 1e-3


class AcSimulator(Simulator):
    def __init__(
        self,
        grid: Grid,
        rules: Rules,
        solver: SolverName = "sparse",
        sparse: SparseSolver | None = None,
    ) -> None:
        super().__init__(grid, rules, "sparse", sparse)
        self.newton = NewtonSolver(grid, rules.voltage.retakes)
        flows: AcSolver = self.newton
        if solver == "pandapower":
            from dtess.powerflow.ac.pandapower_ac import PandapowerAcSolver

            flows = PandapowerAcSolver(self.newton)
        self.posing = Posing(grid, rules)
        self.sharing = Sharing(self.posing, flows)
        self._ramping = Ramping(grid, rules, self.sharing)
        self.physics = Physics(self.newton, self.posing, self.sharing, self._ramping)
        self._collapse = Collapse(self.physics)
        self.staged = self._planner = Planner(self.staged, self.physics, self.trial)

    def started(self, state: State, conditions: Conditions) -> State:
        state = self._live(base_case.with_voltages(self.grid, self.rules, state, conditions), False)
        if (found := self.sharing.solved(state, partial(self._balanced, False))) is None:
            raise base_case.no_solution(self._collapse, state)
        return base_case.standing(self.grid, self.rules, found)

    def as_base(self, state: State, conditions: Conditions) -> tuple[State, list[str]]:
        state = base_case.standing(self.grid, self.rules, state)
        return state, [*base_case.concerns(self.grid, self.rules, state)]

    def settle(self, state: State, ordered: bool = False) -> State:
        held, moving = np.isfinite(state.target_mw), gaps_mw(state) != 0
        state = self._stable(self._live(state, ordered), partial(self._balanced, ordered))
        held &= state.unit_on
        target_mw = np.where(held, np.where(moving, state.target_mw, state.output_mw), np.inf)
        state = state.but(target_mw=target_mw)
        if (held & moving).any() or is_moving(state):
            state = self._follow(state)
        return with_timers_tidied(state)

    def _settled(self, before: State, after: State) -> State:
        return self.settle(after)

    def solved(self, state: State) -> State:
        """For a state that was balanced when it was stored. It keeps its outputs and loads."""
        state = state.but(island=frozen(self.sparse.islands(state.closed)))
        live = 1.0 * ~state.dead
        given_mw = np.bincount(state.island, self.posing.net(state).real)
        losses_mw = live * (given_mw / np.bincount(state.island))[state.island]
        found = self.sharing.solved(
            state.with_ac(network_mw=losses_mw), lambda it: balance(self.grid, self.rules, it)
        )
        if found is None:
            raise UnsettledError("the AC flow no longer finds the solution of this state")
        return state.but(flow_mw=found.flow_mw, ac=found.ac)

    def _live(self, state: State, ordered: bool) -> State:
        """An island dies also if nothing holds its voltage."""
        island = frozen(self.sparse.islands(state.closed))
        state = drop_dead_islands(self.grid, self.rules, state.but(island=island), ordered)
        held = np.bincount(island, self.posing.holding(state)[0])[island] > 0
        if (~held & ~state.dead).any():
            return self._live(
                darkened(self.grid, state, state.dead | ~held, "dead_islands"), ordered
            )
        return state

    def _balanced(self, ordered: bool, state: State) -> State:
        if state.link_mw.size:
            most_mw = state.link_mw if ordered else self.grid.links.set_mw * (state.link_mw > 0)
            state = with_links(self.grid, self.rules, state.but(link_mw=most_mw))
        return balance(self.grid, self.rules, state)

    def _stable(self, state: State, dispatch: Dispatching) -> State:
        """Solved, after as many steps of collapse as that takes."""
        scale = 1.0
        for _ in range(_MOST_COLLAPSE_STEPS):
            if found := self.sharing.solved(state, dispatch, thorough=scale >= NEARLY_SOLVED):
                return found
            # Collapse follows from the dispatch as it is now, and then governors take over.
            state, scale = self._collapse.eased(dispatch(state), scale)
            state, dispatch = self._live(state, True), partial(self._balanced, True)
        raise UnsettledError("the AC flow finds no solution, however much load is shed")

    def _follow(self, state: State) -> State:
        ramping = self._ramping
        end = self.sharing.solved(state, ramping.arrived, thorough=False)
        heading = ramping.heading(state, end or ramping.arrived(state))
        if end and not ramping.rising_s(heading).any():
            return end
        return self._stable(heading, partial(ramping.moved, 0.0))

    def _outlook(self, state: State) -> Outlook:
        return AcOutlook(self.grid, self.rules, state, self._ramping.course(state))

    def ac_outlook(self, state: State) -> AcOutlook:
        outlook = self.outlook(state)
        assert isinstance(outlook, AcOutlook)
        return outlook

    def unaided_window_s(self, state: State) -> float:
        steady = VoltageCourse(None, state.voltages.voltage_pu[None])
        return AcOutlook(self.grid, self.rules, state, steady).window_s

    def sagging(self, state: State) -> tuple[int, ...]:
        return tuple(self.grid.buses.bus[self.ac_outlook(state).sagging].tolist())

    def rise_per_mw_shed(self, state: State, row: int) -> Floats:
        return np.asarray(self.physics.rise_per_mw_shed(state, np.array([row]))[0])

    def acts_alone(self, state: State) -> bool:
        return self.ac_outlook(state).counting

    def _wait(self, state: State, seconds: float) -> State:
        if seconds <= 0:
            return state
        outlook, later = self.ac_outlook(state), state.but(time_s=state.time_s + seconds)
        if outlook.course is not None:
            ramped_s = min(seconds, float(outlook.course.times_s[-1]))
            later = self._stable(later, partial(self._ramping.moved, ramped_s))
        return outlook.timers_after(later, seconds)

    def trip_due(self, state: State) -> tuple[State, tuple[int, ...]]:
        """Relays shed too, and ramps that have reached the nose go beyond it."""
        outlook = self.ac_outlook(state)
        if outlook.window_s > 0:
            return state, ()
        after, tripped = self._opened(state, outlook.trip_s <= SIMULTANEOUS_S)
        if (due := outlook.relay_s <= SIMULTANEOUS_S).any():
            after = self._relayed(after, due)
        elif not tripped:
            after = self._stable(after, partial(self._ramping.moved, BEYOND_THE_NOSE_S))
        return self.settle(after), tripped

    def _relayed(self, state: State, due: Flags) -> State:
        """For a bus without load, the relays shed where that raises it most, if it does at all."""
        ac, loaded = state.voltages, state.load_mw > TOLERANCE_MW
        shedding, low_pu = due & has_load(state), ac.low_pu
        if (bare := np.flatnonzero(due & ~shedding)).size:
            for bus, gain in zip(bare, self.physics.rise_per_mw_shed(state, bare), strict=True):
                near = loaded & (gain >= gain[loaded].max(initial=0.0) / 2)
                if (whole_pu := gain * state.load_mw * near).max() >= _WORTH_SHEDDING_PU:
                    shedding[whole_pu.argmax()] = True
                else:
                    floor_pu = ac.voltage_pu[bus] - self.rules.voltage.worse_pu
                    low_pu = with_value(low_pu, bus, floor_pu)
        state = state.with_ac(relay_used=ac.relay_used * ~due, low_pu=low_pu)
        urgent = ac.voltage_pu < ac.relay_pu
        return stepped(self.rules.voltage, state, shedding, urgent, "undervoltage_shedding")

    def _given(self, state: State, orders: Sequence[Order]) -> State:
        given = carried_out(self.grid, self.rules, state, orders)
        if any(order.switches for order in orders):
            given = self._live(given, ordered=True)
        return given.but(target_mw=np.where(given.unit_on, given.target_mw, np.inf))

    def give(self, state: State, orders: Sequence[Order]) -> State:
        after = with_timers_tidied(self._follow(self._given(state, orders)))
        if any(order.switches for order in orders):
            return switched(state, after, self.rules.reclose_after)
        return after

    def trial(self, state: State, orders: Sequence[Order]) -> AcTrial:
        given = self.given(state, tuple(orders))
        return AcTrial(given, self.ac_outlook(given))

    def execute(self, state: State, orders: Sequence[Order]) -> State:
        """Units without an order cover what the orders change in the losses."""
        after = self._stable(self._given(state, orders), self._ramping.arrived)
        return with_timers_tidied(after.but(target_mw=np.full(len(after.target_mw), np.inf)))

    def outruns(self, before: State, after: State, stage_s: float, waited_s: float) -> bool:
        """Governors may add what the losses have grown by."""
        room_mw = headroom_mw(self.grid, before, self.ramp_s(stage_s), waited_s)
        beyond_mw = np.maximum(after.output_mw - before.output_mw - room_mw, 0.0).sum()
        grown_mw = after.voltages.network_mw.sum() - before.voltages.network_mw.sum()
        return bool(beyond_mw > max(grown_mw, 0.0) + 100 * TOLERANCE_MW)

    def plan(self, state: State, seconds: float = math.inf, waited_s: float = 0.0) -> Plan | None:
        return self._planner.in_one_step(state, self.ramp_s(seconds), waited_s)

    def securing_plan(self, state: State) -> Plan | None:
        """Unless that costs load, it takes no voltage nearer to its limits than `worse_pu`."""
        ac = state.voltages
        clear_pu = np.maximum(ac.low_pu, ac.relay_pu) + self.rules.voltage.worse_pu
        floor_pu = np.maximum(np.minimum(clear_pu, ac.voltage_pu - 1e-3), ac.low_pu)
        careful = self.plan(state.with_ac(low_pu=floor_pu))
        if careful and careful.shed_mw <= TOLERANCE_MW:
            return careful
        return self.plan(state)

    def fewest_orders(self, state: State, spare_mw: float = TOLERANCE_MW) -> Plan | None:
        return fewest_orders(self._planner, state, spare_mw)

    def for_a_person(self, state: State) -> Plan | None:
        return for_a_person(self._planner, state)
