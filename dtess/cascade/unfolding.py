"""Unfolding a cascade into its recorded tree, and summing that up."""

import math
from collections.abc import Sequence
from typing import TypeGuard

import numpy as np

from dtess.cascade.attribution import delay_loss_mw, losses_at_best_mw
from dtess.cascade.branching import Cascade
from dtess.cascade.sharing import nodes_of
from dtess.cascade.situation import Situation
from dtess.dispatcher.protocol import HasFactors
from dtess.outputs.result import public_fields
from dtess.results.tree import Figures, Shares, Tree, TreeNode
from dtess.scheduler.tree import Ending, Node
from dtess.simulator.changes import Changes, changes_between
from dtess.simulator.copying import copy_with
from dtess.simulator.state import TOLERANCE_MW, Losses


def unfolded(cascade: Cascade) -> tuple[Figures, Tree]:
    """The figures and the tree, without its `stages`."""
    nodes = nodes_of(cascade)
    at_best_mw = losses_at_best_mw(cascade, nodes)
    recorded: list[TreeNode] = []
    changes: list[Changes] = []
    first: dict[tuple[Situation, Ending | None], tuple[TreeNode, Changes]] = {}
    for number, node in enumerate(nodes):
        parent = None if node.parent is None else nodes[node.parent].situation
        if known := first.get((node.situation, node.ending)):
            step = copy_with(known[0], id=number, parent=node.parent, probability=node.probability)
        else:
            step, start = record(cascade, number, node, parent), parent and parent.state
            known = step, changes_between(start or cascade.base, node.situation.state)
            first[node.situation, node.ending] = known
        changes.append(known[1])
        if node.parent is not None and node.situation.response:
            cost_mw, before = at_best_mw[number] - at_best_mw[node.parent], nodes[node.parent]
            costless = abs(cost_mw) <= TOLERANCE_MW
            delay_mw = 0.0 if costless else delay_loss_mw(cascade, before.situation, node)
            if cost_mw or delay_mw:
                step = copy_with(step, avoidable_loss_mw=cost_mw, delay_loss_mw=delay_mw)
        recorded.append(step)
    pending = {
        number: [(at if at < math.inf else None, k) for at, k in node.situation.agenda.pending]
        for number, node in enumerate(nodes)
        if node.situation.agenda.pending
    }
    return _figures(cascade, nodes, recorded), Tree(tuple(recorded), tuple(changes), (), pending)


def record(
    cascade: Cascade, number: int, node: Node[Situation], parent: Situation | None
) -> TreeNode:
    situation, simulator, operator = node.situation, cascade.simulator, cascade.operator
    state, response = situation.state, situation.response
    newly_dead = state.dead & ~(parent.state if parent else cascade.base).dead
    losses, window_s = cascade.losses(situation, node.ending), simulator.window_s(state)
    factors = operator.factors(cascade.moment(situation)) if _has_factors(operator) else {}
    return TreeNode(
        id=number,
        parent=node.parent,
        time_s=state.time_s - situation.ramped_s,
        ramped_s=situation.ramped_s,
        probability=node.probability,
        branch_probability=node.branch_probability,
        kind=situation.kind,
        what=situation.what,
        loss_mw=losses.total,
        loss_by_cause_mw=losses,
        orders=tuple(response.orders) if response else (),
        tripped=situation.tripped,
        newly_dead_buses=tuple(sorted(simulator.grid.buses.bus[newly_dead].tolist())),
        overloaded=simulator.overloaded(state),
        max_loading_percent=100 * float(np.max(state.loading, initial=0.0)),
        window_s=window_s if window_s < math.inf else None,
        ending=node.ending.reason if node.ending else None,
        cut_off=bool(node.ending and node.ending.cut_off),
        cause=response.cause if response else None,
        seen=response.seen if response else "",
        thought=response.thought if response else "",
        working=tuple(response.working) if response else (),
        factors=dict(factors),
    )


def _has_factors(operator: object) -> TypeGuard[HasFactors]:
    return hasattr(operator, "factors")


def _figures(
    cascade: Cascade, nodes: Sequence[Node[Situation]], recorded: Sequence[TreeNode]
) -> Figures:
    leaves = [node for node in recorded if node.ending]
    cut_off = [node for node in leaves if node.cut_off]
    expected_mw = math.fsum(leaf.probability * leaf.loss_mw for leaf in leaves)
    unknown_mw = math.fsum(
        leaf.probability * (cascade.whole_load_mw(nodes[leaf.id].situation) - leaf.loss_mw)
        for leaf in cut_off
    )
    losses = {
        cause: math.fsum(
            leaf.probability * getattr(leaf.loss_by_cause_mw, cause) for leaf in leaves
        )
        for cause in public_fields(Losses)
    }
    shares = dict.fromkeys(public_fields(Shares), 0.0)
    for node in recorded:
        shares["time"] += node.probability * node.delay_loss_mw
        rest_mw = node.avoidable_loss_mw - node.delay_loss_mw
        shares[node.cause or "time"] += node.probability * rest_mw
    return Figures(
        expected_loss_mw=expected_mw,
        expected_loss_upper_mw=expected_mw + unknown_mw,
        avoidable_loss_mw=math.fsum(shares.values()),
        loss_by_cause_mw=Losses(**losses),
        avoidable_by_cause_mw=Shares(**shares),
        loss_probability=math.fsum(n.probability for n in leaves if n.loss_mw > TOLERANCE_MW),
        worst_loss_mw=max(leaf.loss_mw for leaf in leaves),
        cut_off_probability=math.fsum(leaf.probability for leaf in cut_off),
        sequences=len(leaves),
    )


def expected_loss_mw(cascade: Cascade) -> float:
    """The figure alone, which is quicker than the recorded tree."""
    return math.fsum(
        node.probability * cascade.losses(node.situation, node.ending).total
        for node in nodes_of(cascade)
        if node.ending
    )
