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
    leaves = [it for it in nodes if it.ending and _loss_mw(it) > TOLERANCE_MW]
    leaves.sort(key=lambda it: -it.probability * _loss_mw(it))
    whole_mw = sum(it.probability * _loss_mw(it) for it in leaves)
    planned_mw = energy_mwh = left_mw = 0.0
    for leaf in leaves:
        if planned_mw >= _PLANNED_SHARE * whole_mw:
            break
        state = leaf.situation.state
        its = cascade.once(("restored", state.fingerprint), _planned, cascade, state)
        planned_mw += leaf.probability * _loss_mw(leaf)
        energy_mwh += leaf.probability * (its.energy_mwh + _so_far_mwh(nodes, leaf, its.left_mw))
        left_mw += leaf.probability * its.left_mw
    scale = whole_mw / planned_mw if planned_mw else 0.0
    return Restored(scale * energy_mwh, scale * left_mw)


def _loss_mw(node: Node[Situation]) -> float:
    return node.situation.state.losses.total


def _so_far_mwh(nodes: Sequence[Node[Situation]], node: Node[Situation], left_mw: float) -> float:
    """Up to the sequence's end, of the load that does not wait for the repair.

    Orders without a time of their own are recorded at their window's end, and count as prompt.
    """
    total = 0.0
    while True:
        step, response = node.situation, node.situation.response
        total += max(_loss_mw(node) - left_mw, 0.0) * step.ramped_s
        if node.parent is None:
            return total / 3600
        node = nodes[node.parent]
        if not (response and response.orders and response.after_s is None):
            seconds = step.state.time_s - step.ramped_s - node.situation.state.time_s
            total += max(_loss_mw(node) - left_mw, 0.0) * seconds


def _planned(cascade: Cascade, state: State) -> Restored:
    found = plan_restoration(cascade.simulator, state)
    left_mw = min(found.left_mw, state.losses.total)
    waiting_mwh = left_mw * (found.done_s - state.time_s) / 3600
    return Restored(
        max(found.energy_mwh(found.done_s) - waiting_mwh, 0.0), left_mw * (left_mw > 1e-3)
    )
