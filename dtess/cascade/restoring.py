"""What a tree's losses come to in energy, if the planner restores each sequence."""

from collections.abc import Sequence

from dtess.cascade.branching import Cascade
from dtess.cascade.situation import Situation
from dtess.restoration.planner import plan_restoration
from dtess.results.tree import Restored
from dtess.scheduler.tree import Node
from dtess.simulator.state import TOLERANCE_MW, State

_PLANNED_SHARE = 0.99
"""Of the expected loss. The rest is taken to come back as the planned part does."""


def restored(cascade: Cascade, nodes: Sequence[Node[Situation]]) -> Restored:
    leaves = [(it.probability, it.situation.state) for it in nodes if it.ending]
    leaves = [(p, state) for p, state in leaves if state.losses.total > TOLERANCE_MW]
    leaves.sort(key=lambda it: -it[0] * it[1].losses.total)
    whole_mw = sum(p * state.losses.total for p, state in leaves)
    planned_mw = energy_mwh = left_mw = 0.0
    for probability, state in leaves:
        if planned_mw >= _PLANNED_SHARE * whole_mw:
            break
        its = cascade.once(("restored", state.fingerprint), _planned, cascade, state)
        planned_mw += probability * state.losses.total
        energy_mwh += probability * its.energy_mwh
        left_mw += probability * its.left_mw
    scale = whole_mw / planned_mw if planned_mw else 0.0
    return Restored(scale * energy_mwh, scale * left_mw)


def _planned(cascade: Cascade, state: State) -> Restored:
    found = plan_restoration(cascade.simulator, state)
    left_mw = min(found.left_mw, state.losses.total)
    waiting_mwh = left_mw * (found.done_s - state.time_s) / 3600
    return Restored(
        max(found.energy_mwh(found.done_s) - waiting_mwh, 0.0), left_mw * (left_mw > 1e-3)
    )
