"""What each response costs, against a dispatcher who never fails."""

from collections.abc import Sequence
from dataclasses import replace

from dtess.cascade.branching import Cascade
from dtess.cascade.situation import OpenStage, Situation
from dtess.dispatcher.flawless import yardstick
from dtess.scheduler.tree import Node

_NEGLIGIBLE = {"one-step": 1e-6, "staged": 1e-3}
"""Below this probability a response's loss is not told apart from that of the one before."""


def _is_told_apart(cascade: Cascade, node: Node[Situation]) -> bool:
    dispatch = yardstick(cascade.operator, cascade.simulator.rules).emergency_dispatch
    return node.probability >= _NEGLIGIBLE[dispatch]


def loss_at_best_mw(cascade: Cascade, situation: Situation) -> float:
    """The sequence's loss if a dispatcher who never fails takes over now."""

    flawless = yardstick(cascade.operator, cascade.simulator.rules)

    def follow(start: Situation) -> float:
        perfect, total_mw, waiting = replace(cascade, operator=flawless), 0.0, [(1.0, start)]
        while waiting:
            probability, now = waiting.pop()
            ending = perfect.ending(now)
            last = not (ending or now.agenda.pending) and perfect.decision(now)
            if last and (plan := flawless.plan(last)):
                total_mw += probability * (now.state.losses.total + plan.shed_mw)
            elif ending or probability < cascade.simulator.rules.min_probability:
                total_mw += probability * perfect.losses(now, ending).total
            else:
                following = perfect.branches(now, probability)
                waiting += [(probability * share, after) for share, after in following if share]
        return total_mw

    # The time that has passed is gone: units have only the rest of the window to rise.
    fresh = replace(situation, stage=situation.stage and OpenStage())
    key = (
        flawless,
        fresh.state.fingerprint,
        fresh.agenda,
        fresh.stages,
        fresh.stage,
        fresh.demands,
    )
    return cascade.once(key, follow, fresh)


def delay_loss_mw(cascade: Cascade, before: Situation, after: Node[Situation]) -> float:
    """What the time until the orders costs, even if they are the best ones."""
    response = after.situation.response
    if not (response and response.orders and response.after_s) or not _is_told_apart(
        cascade, after
    ):
        return 0.0
    waited = replace(before, state=cascade.simulator.wait(before.state, response.after_s))
    return loss_at_best_mw(cascade, waited) - loss_at_best_mw(cascade, before)


def losses_at_best_mw(cascade: Cascade, nodes: Sequence[Node[Situation]]) -> list[float]:
    """For each node, the loss at best from its next decision on.

    Weighted with their probabilities, the steps in this figure from parent to child add up to
    the avoidable loss. Any other node takes the mean of its children, so only responses count.
    """
    values = [0.0] * len(nodes)
    decides = {node.parent for node in nodes if node.situation.response}
    for number, node in reversed(list(enumerate(nodes))):
        if node.ending:
            values[number] = cascade.losses(node.situation, node.ending).total
        elif number in decides and _is_told_apart(cascade, node):
            values[number] = loss_at_best_mw(cascade, node.situation)
        if node.parent is not None:
            values[node.parent] += node.branch_probability * values[number]
    return values
