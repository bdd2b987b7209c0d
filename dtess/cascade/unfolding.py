"""Unfolding a cascade into its recorded tree."""

import math
from collections.abc import Sequence
from typing import Any, TypeGuard

from dtess.cascade.attribution import costs_mw
from dtess.cascade.branching import Cascade
from dtess.cascade.figures import summed_up
from dtess.cascade.sharing import nodes_of
from dtess.cascade.situation import Situation
from dtess.dispatcher.protocol import HasFactors
from dtess.grid.model import numbers
from dtess.results.tree import Figures, Tree, TreeNode
from dtess.scheduler.tree import Ending, Node
from dtess.simulator.changes import Changes, changes_between
from dtess.simulator.copying import copy_with
from dtess.simulator.state import State


def unfolded(cascade: Cascade) -> tuple[Figures, Tree]:
    """The figures and the tree, without its `stages`."""
    nodes = nodes_of(cascade)
    costs = costs_mw(cascade, nodes)
    recorded: list[TreeNode] = []
    changes: list[Changes] = []
    first: dict[tuple[Situation, Ending | None], tuple[TreeNode, Changes]] = {}
    for number, (node, (cost_mw, delay_mw)) in enumerate(zip(nodes, costs, strict=True)):
        parent = None if node.parent is None else nodes[node.parent].situation
        if known := first.get((node.situation, node.ending)):
            step = copy_with(known[0], id=number, parent=node.parent, probability=node.probability)
        else:
            step, start = record(cascade, number, node, parent), parent and parent.state
            known = step, changes_between(start or cascade.base, node.situation.state)
            first[node.situation, node.ending] = known
        if cost_mw or delay_mw:
            step = copy_with(step, avoidable_loss_mw=cost_mw, delay_loss_mw=delay_mw)
        recorded.append(step)
        changes.append(known[1])
    tree = _with_script(Tree(tuple(recorded), tuple(changes), ()), nodes)
    return summed_up(cascade, nodes, costs), tree


def _with_script(tree: Tree, nodes: Sequence[Node[Situation]]) -> Tree:
    if not (first := nodes[0].situation.agenda):
        return tree
    played, set_off = {}, {}
    for number, node in enumerate(nodes[1:], start=1):
        before = nodes[node.parent or 0].situation.agenda
        played[number], set_off[number] = node.situation.agenda.changes_since(before)
    return copy_with(
        tree,
        pending={0: [(at if at < math.inf else None, k) for at, k in first.pending]},
        played={number: it for number, it in played.items() if it},
        set_off={number: it for number, it in set_off.items() if it},
    )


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
        max_loading_percent=100 * float(state.loading.max(initial=0.0)),
        window_s=window_s if window_s < math.inf else None,
        ending=node.ending.reason if node.ending else None,
        cut_off=bool(node.ending and node.ending.cut_off),
        cause=response.cause if response else None,
        seen=response.seen if response else "",
        thought=response.thought if response else "",
        working=tuple(response.working) if response else (),
        factors=dict(factors),
        **_beside_the_flow(cascade, situation, parent.state if parent else cascade.base),
    )


def _beside_the_flow(cascade: Cascade, situation: Situation, before: State) -> dict[str, Any]:
    state = situation.state
    if not (state.ac or state.swing or state.restart):
        return {}
    stopped = before.unit_on & ~state.unit_on & ~state.dead[cascade.simulator.grid.unit_at]
    if situation.kind == "event":
        # What the event itself trips is out for repair.
        stopped &= state.restart.startable if state.restart else False
    shed_mw = [vars(it.losses).get("frequency_shedding", 0.0) for it in (before, state)]
    return {
        "stopped_units": numbers(stopped),
        "lowest_frequency_hz": cascade.lowest_hz(situation),
        "frequency_shed_mw": max(shed_mw[1] - shed_mw[0], 0.0),
        **(_of_voltages(cascade, state, before) if state.ac else {}),
    }


def _of_voltages(cascade: Cascade, state: State, before: State) -> dict[str, Any]:
    grid, ac = cascade.simulator.grid, state.voltages
    shed = ac.relay_steps > before.voltages.relay_steps
    now, then = vars(state.losses), vars(before.losses)
    return {
        "sagging": cascade.simulator.sagging(state),
        "lowest_voltage_pu": float(ac.voltage_pu[~state.dead].min())
        if not state.dead.all()
        else None,
        "shed_buses": tuple(grid.buses.bus[shed].tolist()),
        "relayed_mw": max(now["undervoltage_shedding"] - then["undervoltage_shedding"], 0.0),
        "collapsed_mw": max(now["voltage_collapse"] - then["voltage_collapse"], 0.0),
    }


def _has_factors(operator: object) -> TypeGuard[HasFactors]:
    return hasattr(operator, "factors")
