"""What comes of the breakers that a trip has called on."""

from collections.abc import Sequence
from dataclasses import dataclass

from dtess.cascade.memo import Memo
from dtess.simulator.breakers import Demand
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.state import State


@dataclass(frozen=True)
class Clearing:
    probability: float
    what: str
    state: State
    untried: tuple[Demand, ...] = ()


def clearings(
    simulator: Simulator, before: State, demands: Sequence[Demand], once: Memo
) -> list[Clearing]:
    """That all breakers work, and then for each bus that it is the first at which one fails."""
    stuck, so_far = [], 1.0
    for k, demand in enumerate(demands):
        key = ("backup", demand.bus, before.fingerprint)
        state = once(key, simulator.apply, before, [Event(trip_bus=(demand.bus,))])
        rest = tuple(it for it in demands[k + 1 :] if not state.dead[simulator.grid.bus_at[it.bus]])
        what = f"a breaker of {demand.of} does not clear, so backup trips bus {demand.bus}"
        stuck.append(Clearing(so_far * demand.failure_probability, what, state, rest))
        so_far *= 1 - demand.failure_probability
    return [Clearing(so_far, "the breakers clear", before), *stuck]
