"""The best course from a state: the emergency dispatch, or a trip if that costs less.

It knows nothing of events that are still to come, and neither switches nor restores load.
"""

import math
from dataclasses import dataclass

from dtess.dispatcher.protocol import Decision, Response
from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.engine import Simulator
from dtess.simulator.settling import shortfall_mw
from dtess.simulator.state import State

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
            self._known[key] = self._prospect(state, failures)
        return self._known[key]

    def respond(self, decision: Decision) -> list[Response]:
        tries = decision.memory if isinstance(decision.memory, int) else 0
        plan = self.prospect(decision.state, decision.failures).plan
        if plan is None or tries >= _MOST_TRIES:
            return [Response(1.0, "lets the branch trip", memory=tries)]
        return [Response(1.0, "applies the emergency dispatch", plan.orders, 0.0, memory=tries + 1)]

    def _prospect(self, state: State, failures: int) -> Prospect:
        simulator, best = self.simulator, Prospect(math.inf)
        trips: tuple[int, ...] = ()
        while state.losses.total < best.loss_mw - TRIFLE_MW and best.loss_mw > TRIFLE_MW:
            if (window_s := simulator.window_s(state)) == math.inf:
                found = Prospect(lost_mw(simulator, simulator.at_rest(state)), trips)
                return found if found.loss_mw < best.loss_mw - TRIFLE_MW else best
            plan = simulator.dispatch(state) if window_s else None
            if plan and (loss_mw := state.losses.total + plan.shed_mw) < best.loss_mw - TRIFLE_MW:
                best = Prospect(loss_mw, trips, None if trips else plan)
                if plan.shed_mw <= TRIFLE_MW:
                    break
            state, tripped = simulator.trip_due(simulator.wait(state, window_s))
            trips, failures = trips + tripped, failures + (window_s > 0)
            if window_s and failures >= (simulator.rules.collapse_after_stages or math.inf):
                state = simulator.collapse(state)
        return best
