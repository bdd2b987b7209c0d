"""Steps that owe nothing to the time. Many states of a tree differ in little else."""

from collections.abc import Callable, Hashable

import numpy as np

from dtess.inputs.caching import Latest
from dtess.simulator.state import Losses, State, digest

_SUPPLY = (
    *("closed", "bus_on", "dead", "load_mw", "restoring_mw", "slack_mw", "flow_mw"),
    *("unit_on", "output_mw", "target_mw", "goal_mw"),
)
_NOTHING_LOST = Losses()


def supply_digest(state: State) -> bytes:
    """Of what a plain DC grid's settling and ramps depend on."""
    values = vars(state)
    return digest(*[values[name] for name in _SUPPLY])


class Timeless:
    def __init__(self, most: int) -> None:
        self._known: Latest[State] = Latest(most)

    def taken(self, state: State, name: Hashable, step: Callable[[State], State]) -> State:
        """`step(state)`, for one that changes only the supply, and so the losses and allowances."""
        parts = state.ac or state.swing or state.restart
        if parts or state.link_mw.size or np.count_nonzero(state.restoring_mw):
            return step(state)
        key = supply_digest(state), name
        like = vars(self._known.get(key, lambda: step(state.but(losses=_NOTHING_LOST))))
        changes = {it: like[it] for it in (*_SUPPLY, "island")}
        state = state.but(losses=state.losses.plus(**vars(like["losses"])), **changes)
        return state.forgiven()
