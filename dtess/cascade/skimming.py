"""Last steps whose loss is known without playing them, for where only the figures are wanted."""

import math

import numpy as np

from dtess.cascade.situation import Situation
from dtess.dispatcher.protocol import Clearing, Decision, Response
from dtess.scheduler.tree import TOO_UNLIKELY, Ending
from dtess.simulator.orders import shed_by
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.ramping import is_moving

_STABLE = Ending("stable")
_BEYOND_THE_LAST_DIGIT = 1e-20
"""A probability that changes no sum, whether or not its sequence counts as cut off."""


def skimmed(situation: Situation, decision: Decision, response: Response) -> Situation | None:
    """None if the response has to be played."""
    state, rules = situation.state, decision.simulator.rules
    plain = rules.balancing == "governor" and rules.horizon == math.inf and not state.link_mw.size
    if situation.agenda or state.ac or state.swing or state.restart or not plain:
        return None
    if isinstance(response, Clearing):
        state = state.but(losses=state.losses.plus(ordered_shedding=shed_by(response.orders)))
        return Situation(state, "response", response.what, response=response, foreseen=_STABLE)
    weight = decision.weight * response.probability
    if weight < min(_BEYOND_THE_LAST_DIGIT, rules.min_probability) and _costs_nothing(
        decision, response
    ):
        return Situation(state, "response", response.what, response=response, foreseen=TOO_UNLIKELY)
    return None


def _costs_nothing(decision: Decision, response: Response) -> bool:
    """Whether the window is left to run out, and the trip at its end splits nothing."""
    simulator, state = decision.simulator, decision.state
    if response.orders or response.after_s is not None or is_moving(state):
        return False
    if simulator.rules.collapse_after_stages or simulator.grid.elements:
        return False
    due = simulator.outlook(state).trip_s <= decision.window_s + SIMULTANEOUS_S
    return not np.count_nonzero(simulator.sparse.islands(state.closed > due) != state.island)
