"""The best course from a state: the emergency dispatch, or a trip if that costs less.

It knows nothing of events that are still to come, and neither switches branches nor restores load.
Under AC it also brings voltages back into their bands, and leaves to the relays only what it must.
"""

import math
from dataclasses import dataclass, replace

from dtess.dispatcher.protocol import Decision, Response
from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.engine import Simulator
from dtess.simulator.settling import shortfall_mw
from dtess.simulator.state import State
from dtess.training.voltages import lost_to_voltage_mw, staying_outside

TRIFLE_MW = 1e-3
_MOST_TRIES = 5


@dataclass(frozen=True)
class Prospect:
    loss_mw: float
    """In the end, with what is lost already."""
    trips: tuple[int, ...] = ()
    """The branches that are left to trip first."""
    plan: Plan | None = None
    """What to order now; None if there is nothing to do, or a trip is to come first."""
    relays: bool = False
    """Whether under-voltage relays or a collapse take load first."""


def lost_mw(simulator: Simulator, state: State) -> float:
    """With the demand that only a slack bus beyond its island's capacity is serving."""
    by_slack = simulator.rules.balancing == "slack"
    return state.losses.total + (shortfall_mw(simulator.grid, state) if by_slack else 0.0)


class Best:
    """Also an operator, who sees the true state and acts without delay."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self._known: dict[tuple[bytes, int], Prospect] = {}

    def prospect(self, state: State, failures: int = 0) -> Prospect:
        """`failures` is the number of windows that have run out so far."""
        if (key := (state.fingerprint, failures)) not in self._known:
            self._known[key] = self._after_the_relays(state, failures)
        return self._known[key]

    def is_calm(self, state: State, failures: int = 0) -> bool:
        """Whether protection has nothing ahead, and no voltage is left that orders would mend."""
        if self.simulator.window_s(state) < math.inf:
            return False
        return not (state.ac and self.prospect(state, failures).plan)

    def respond(self, decision: Decision) -> list[Response]:
        tries = decision.memory if isinstance(decision.memory, int) else 0
        plan = self.prospect(decision.state, decision.failures).plan
        if plan is None or tries >= _MOST_TRIES:
            what = "lets protection act" if decision.state.ac else "lets the branch trip"
            return [Response(1.0, what, memory=tries)]
        return [Response(1.0, "applies the emergency dispatch", plan.orders, 0.0, memory=tries + 1)]

    def _after_the_relays(self, state: State, failures: int) -> Prospect:
        """Their steps come too fast for orders, so all states in a run of them share one end."""
        simulator, passed = self.simulator, []
        while simulator.acts_alone(state) and (state.fingerprint, failures) not in self._known:
            after, tripped = simulator.trip_due(simulator.wait(state, simulator.window_s(state)))
            if tripped:
                break
            passed.append((state.fingerprint, failures))
            state = after
        key = state.fingerprint, failures
        found = self._known[key] = self._known.get(key) or self._prospect(state, failures)
        if passed:
            found = replace(found, plan=None, relays=True)
            self._known |= dict.fromkeys(passed, found)
        return found

    def _prospect(self, state: State, failures: int) -> Prospect:
        simulator, best, start = self.simulator, Prospect(math.inf), state
        trips: tuple[int, ...] = ()
        while state.losses.total < best.loss_mw - TRIFLE_MW and best.loss_mw > TRIFLE_MW:
            relays = sum(lost_to_voltage_mw(start, state)) > TRIFLE_MW
            if (window_s := simulator.window_s(state)) == math.inf:
                loss_mw = lost_mw(simulator, simulator.at_rest(state))
                if plan := self._for_the_voltages(state):
                    loss_mw = state.losses.total + plan.shed_mw
                found = Prospect(loss_mw, trips, plan if state is start else None, relays)
                return found if found.loss_mw < best.loss_mw - TRIFLE_MW else best
            is_open = window_s > 0 and not simulator.acts_alone(state)
            plan = simulator.dispatch(state) if is_open else None
            if plan and (loss_mw := state.losses.total + plan.shed_mw) < best.loss_mw - TRIFLE_MW:
                best = Prospect(loss_mw, trips, plan if state is start else None, relays)
                if plan.shed_mw <= TRIFLE_MW:
                    break
            try:
                state, tripped = simulator.trip_due(simulator.wait(state, window_s))
            except UnsettledError:
                if best.loss_mw == math.inf:
                    raise
                break
            if plan and state.ac and (not tripped or any(lost_to_voltage_mw(start, state))):
                break
            trips, failures = trips + tripped, failures + is_open
            if is_open and failures >= (simulator.rules.collapse_after_stages or math.inf):
                state = simulator.collapse(state)
        return best

    def _for_the_voltages(self, state: State) -> Plan | None:
        """With no relay to fear: the dispatch, if it leaves fewer buses outside their band."""
        simulator = self.simulator
        if not (outside := staying_outside(simulator, state).sum()):
            return None
        if not ((plan := simulator.dispatch(state)) and plan.orders):
            return None
        after = simulator.trial(state, plan.orders).state
        return plan if staying_outside(simulator, after).sum() < outside else None
