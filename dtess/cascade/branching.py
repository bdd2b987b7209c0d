"""What can happen next in a cascade: the simulator and an operator, put as the scheduler asks."""

import math
from dataclasses import dataclass, field
from random import Random
from typing import Literal

import numpy as np

from dtess.cascade.breaker_failure import clearings
from dtess.cascade.growth import most_load_mw
from dtess.cascade.memo import Memo
from dtess.cascade.situation import UNSETTLED, OpenStage, Situation
from dtess.cascade.skimming import skimmed
from dtess.dispatcher.protocol import Decision, Moment, Operator, Response
from dtess.powerflow.ac.problem import UnsettledError
from dtess.scheduler.tree import Ending
from dtess.simulator.agenda import Agenda
from dtess.simulator.breakers import Breakers, Demand
from dtess.simulator.copying import copy_with
from dtess.simulator.engine import Simulator
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.settling import shortfall_mw
from dtess.simulator.state import Losses, State


@dataclass(frozen=True)
class Cascade:
    """One script on one base case. Its copies for other operators share all that they compute."""

    simulator: Simulator
    base: State
    script: Agenda
    operator: Operator
    random: Random | None = None
    breakers: Breakers = field(default_factory=Breakers)
    once: Memo = field(default_factory=Memo)
    skims: bool = False
    """Whether a last step may get its loss alone, without a state to show."""
    folds_below: float = 0.0
    """With an `InstantSimulator`, the rest of a sequence rarer than this may then be one leaf."""

    def start(self) -> Situation:
        """The base case, with the events of time 0 if there are any."""
        return self.once("start", self._start)

    def _start(self) -> Situation:
        agenda = self.script.armed(self.simulator.grid, self.base)
        situation = Situation(self.base, "start", "base case", agenda=agenda)
        return self._played(situation) if self._until_event_s(situation) == 0 else situation

    def ending(self, situation: Situation) -> Ending | None:
        state, rules = situation.state, self.simulator.rules
        if situation.foreseen:
            return situation.foreseen
        # What is damaged after a blackout counts for its restoration.
        goes_on = state.restart and situation.agenda.next_s < rules.horizon
        if state.dead.all() and not goes_on:
            return Ending("collapse" if state.losses.collapse else "blackout")
        if situation.demands:
            return None
        next_s = min(self.simulator.window_s(state), self._until_event_s(situation))
        if next_s == math.inf:
            return Ending("stable")
        if rules.stop_on_split and self._is_split(state):
            return Ending("split", cut_off=True)
        left_s = rules.horizon - state.time_s
        if next_s > left_s + SIMULTANEOUS_S and (
            self.simulator.window_s(state) == math.inf
            or self.simulator.acts_alone(state)
            or left_s <= SIMULTANEOUS_S
        ):
            return Ending("horizon", cut_off=True)
        return None

    def branches(self, situation: Situation, probability: float) -> list[tuple[float, Situation]]:
        try:
            if (decision := self.decision(situation, probability)) is None:
                return self.without_decision(situation)
            responses = self.operator.respond(decision)
        except UnsettledError as error:
            return [(1.0, _unsettled(situation, error))]
        return [
            (
                response.probability,
                (self.skims and skimmed(situation, decision, response))
                or self.after(situation, decision, response),
            )
            for response in responses
            if response.probability != 0
        ]

    def moment(self, situation: Situation) -> Moment:
        return Moment(self.simulator, self.base, situation.state, situation.failures)

    def decision(self, situation: Situation, weight: float = 1.0) -> Decision | None:
        """What the dispatcher faces, or None if the next step is not theirs."""
        window_s = self.simulator.window_s(situation.state)
        if situation.demands or window_s in (0, math.inf) or self._until_event_s(situation) == 0:
            return None
        if self.simulator.acts_alone(situation.state):
            return None
        until_s = self._until_interruption_s(situation)
        return Decision(
            *(self.simulator, self.base, situation.state, situation.failures),
            **vars(situation.stage or OpenStage()),
            span_s=until_s if until_s < window_s - SIMULTANEOUS_S else window_s,
            weight=weight,
            random=self.random,
            interrupted=situation.interrupted,
        )

    def without_decision(self, situation: Situation) -> list[tuple[float, Situation]]:
        """What follows by itself. The first branch is that in which all breakers work."""
        if situation.demands:
            return [
                (
                    it.probability,
                    self._step(situation, it.state, "breakers", it.what, demands=it.untried),
                )
                for it in clearings(self.simulator, situation.state, situation.demands, self.once)
            ]
        window_s, until_s = self.simulator.window_s(situation.state), self._until_event_s(situation)
        if self.simulator.acts_alone(situation.state) and window_s < until_s - SIMULTANEOUS_S:
            return [(1.0, self._relayed(situation))]
        if window_s > 0 or until_s == 0:
            return [(1.0, self._played(situation))]
        before = situation.state
        state, tripped = self.once(("trip", before.fingerprint), self.simulator.trip_due, before)
        return [(1.0, self._step(situation, state, "trip", "protection acts at once", tripped))]

    def after(self, situation: Situation, decision: Decision, response: Response) -> Situation:
        """Where a response leads. If protection acts in it, the stage has failed."""
        try:
            return self._after(situation, decision, response)
        except UnsettledError as error:
            return _unsettled(situation, error, response)

    def _after(self, situation: Situation, decision: Decision, response: Response) -> Situation:
        if response.after_s is not None and not response.after_s >= 0:
            raise ValueError(f"a response cannot come after {response.after_s} s")
        if response.after_s is not None and response.after_s > decision.span_s:
            response = copy_with(response, orders=(), after_s=None)
        if (
            response.after_s is None
            and response.orders
            and self._needs_the_span(decision, response)
        ):
            response = copy_with(response, after_s=0.0)
        seconds = decision.span_s if response.after_s is None else response.after_s
        before, waited_s = situation.state, decision.waited_s + seconds
        since = situation.untouched_since or before
        if response.after_s is None and not response.orders and seconds == decision.window_s:
            # However the window was spent, the same trip ends it, to the last digit.
            before, seconds = since, self.simulator.window_s(since)
        at_once = response.after_s is None and bool(response.orders)
        key = (before.fingerprint, seconds, tuple(response.orders), waited_s if at_once else None)
        state, tripped, failed = self.once(
            key, self._responded, before, seconds, response, waited_s
        )
        stages = situation.stages + (situation.stage is None)
        stage = OpenStage(waited_s, decision.unanswered * response.probability, response.memory)
        if failed and stages >= (self.simulator.rules.collapse_after_stages or math.inf):
            state = self.simulator.collapse(state)
        failures = situation.failures + failed
        situation = copy_with(
            situation,
            stages=stages,
            failures=failures,
            stage=None if failed else stage,
            interrupted=response.memory if failed else None,
        )
        after = self._step(situation, state, "response", response.what, tripped, response)
        waits = after.stage and not response.orders and response.after_s is not None
        return copy_with(after, untouched_since=since) if waits else after

    def losses(self, situation: Situation, ending: Ending | None) -> Losses:
        """At the end of a sequence, demand that only a slack bus was serving is lost too."""
        state = situation.state
        if ending is None or ending.cut_off or self.simulator.rules.balancing != "slack":
            return state.losses
        return state.losses.plus(automatic_shedding=shortfall_mw(self.simulator.grid, state))

    def lowest_hz(self, situation: Situation) -> float | None:
        """In the sequence up to its next step, if the study has frequency."""
        if situation.state.swing is None:
            return None
        next_s = min(
            self.simulator.window_s(situation.state), self._until_interruption_s(situation)
        )
        return self.simulator.lowest_hz(situation.state, 0.0 if situation.demands else next_s)

    def whole_load_mw(self, situation: Situation) -> float:
        """The most that the sequence could lose, with the load that the script will still add."""
        state, grid = situation.state, self.simulator.grid
        return state.losses.total + most_load_mw(grid, state.load_mw, situation.agenda, self.once)

    def _needs_the_span(self, decision: Decision, response: Response) -> bool:
        """Whether orders without a time must be given at the start, and not taken as done.

        A staged plan counts on that, and so do orders that would otherwise break a ramp rate.
        """
        simulator, before, waited_s = self.simulator, decision.state, decision.waited_s
        if simulator.rules.emergency_dispatch == "staged":
            return True
        if not (simulator.rules.ramp_limits and simulator.grid.has_ramp_rates):
            return False
        after = simulator.execute(before, response.orders)
        return simulator.outruns(before, after, waited_s + decision.window_s, waited_s)

    def _responded(
        self, state: State, seconds: float, response: Response, waited_s: float
    ) -> tuple[State, tuple[int, ...], bool]:
        simulator = self.simulator
        state = simulator.wait(state, seconds)
        if response.orders and response.after_s is None:
            state = simulator.execute_in_stage(state, response.orders, waited_s)
        elif response.orders:
            state = simulator.given(state, tuple(response.orders))
        return *simulator.trip_due(state), simulator.window_s(state) == 0

    def _relayed(self, situation: Situation) -> Situation:
        """The relays' steps are one node, as long as nothing else comes between them."""
        simulator, agenda = self.simulator, situation.agenda

        def play(state: State) -> tuple[State, tuple[int, ...], str]:
            told = ["no order comes in time"]
            while True:
                due = simulator.wait(state, simulator.window_s(state))
                told += simulator.beside_the_relays(due)
                state, tripped = simulator.trip_due(due)
                next_s = state.time_s + simulator.window_s(state) + SIMULTANEOUS_S
                alone = simulator.acts_alone(state) and not (tripped or agenda.conditions)
                if not (alone and next_s < min(agenda.next_s, simulator.rules.horizon)):
                    return state, tripped, "; ".join(told)

        before = situation.state
        state, tripped, what = self.once(("relays", agenda, before.fingerprint), play, before)
        if stage := situation.stage:
            waited_s = stage.waited_s + state.time_s - before.time_s
            situation = copy_with(situation, stage=copy_with(stage, waited_s=waited_s))
        return self._step(situation, state, "trip", what, tripped)

    def _played(self, situation: Situation) -> Situation:
        at, (events, agenda) = situation.agenda.next_s, situation.agenda.played()

        def play(state: State) -> State:
            state = self.simulator.wait(state, self._until_event_s(situation))
            return self.simulator.apply(state.but(time_s=at), events)

        before = situation.state
        state = self.once((situation.agenda, before.fingerprint), play, before)
        what = "; ".join(map(str, events))
        branches = (k for event in events for k in self.simulator.grid.whole(event.trip_branch))
        units = (k for event in events for k in event.trip_unit)
        demands = self.breakers.demands(self.simulator.grid, before, state, branches, units)
        return self._step(
            copy_with(situation, agenda=agenda), state, "event", what, demands=demands
        )

    def _step(
        self,
        situation: Situation,
        state: State,
        kind: Literal["event", "trip", "response", "breakers"],
        what: str,
        tripped: tuple[int, ...] = (),
        response: Response | None = None,
        demands: tuple[Demand, ...] = (),
    ) -> Situation:
        """With no trip ahead the stage is over, and ramping units get where they are going."""
        simulator, stage = self.simulator, situation.stage
        agenda = situation.agenda.armed(simulator.grid, state)
        counts = situation.stages, situation.failures
        demands += self.breakers.demands(simulator.grid, situation.state, state, tripped, ())
        after = Situation(
            state,
            kind,
            what,
            tripped,
            response,
            agenda,
            *counts,
            stage,
            demands,
            situation.interrupted,
        )
        if demands or simulator.window_s(state) < math.inf:
            return after
        if seconds := min(simulator.ramping_s(state), self._until_interruption_s(after)):
            state = self.once((state.fingerprint, seconds), simulator.wait, state, seconds)
        return copy_with(after, state=state, stage=None, interrupted=None, ramped_s=seconds)

    def _until_event_s(self, situation: Situation) -> float:
        seconds = situation.agenda.next_s - situation.state.time_s
        return seconds if seconds > SIMULTANEOUS_S else 0.0

    def _until_interruption_s(self, situation: Situation) -> float:
        left_s = self.simulator.rules.horizon - situation.state.time_s
        return min(self._until_event_s(situation), max(left_s, 0.0))

    def _is_split(self, state: State) -> bool:
        on = state.bus_on
        return len(np.unique(state.island[on])) > len(np.unique(self.base.island[on]))


def _unsettled(
    situation: Situation, error: UnsettledError, response: Response | None = None
) -> Situation:
    kind: Literal["response", "trip"] = "response" if response else "trip"
    what = f"{response.what}; {error}" if response else str(error)
    return Situation(situation.state, kind, what, response=response, foreseen=UNSETTLED)
