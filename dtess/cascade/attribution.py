"""What each response costs, against a dispatcher who never fails."""

from collections import Counter
from collections.abc import Sequence

from dtess.cascade.branching import Cascade
from dtess.cascade.situation import OpenStage, Situation
from dtess.dispatcher.flawless import yardstick
from dtess.dispatcher.protocol import WORTH_POLISHING, Clearing, can_fold
from dtess.scheduler.tree import Node
from dtess.simulator.copying import copy_with
from dtess.simulator.state import TOLERANCE_MW

TOLD_APART = {"one-step": 1e-6, "staged": 1e-3}
"""Below this probability a response's loss is not told apart from that of the one before."""
_MOST_EVENTS_FOLLOWED = 3000
"""Each loss at best plays the rest of the script. The likeliest decisions get this many events."""


def loss_at_best_mw(cascade: Cascade, situation: Situation, weight: float = 1.0) -> float:
    """The sequence's loss if a dispatcher who never fails takes over now."""
    flawless = yardstick(cascade.operator, cascade.simulator.rules)
    if weight < WORTH_POLISHING and can_fold(cascade.operator):
        flawless = copy_with(flawless, polished=False)

    def follow(start: Situation) -> float:
        perfect, total_mw, waiting = copy_with(cascade, operator=flawless), 0.0, [(1.0, start)]
        while waiting:
            probability, now = waiting.pop()
            ending = perfect.ending(now)
            last = not (ending or now.agenda) and perfect.decision(now)
            if last and (plan := flawless.plan(last)):
                total_mw += probability * (now.state.losses.total + plan.shed_mw)
            elif ending or probability < cascade.simulator.rules.min_probability:
                total_mw += probability * perfect.losses(now, ending).total
            else:
                following = perfect.branches(now, probability)
                waiting += [(probability * share, after) for share, after in following if share]
        return total_mw

    # The time that has passed is gone: units have only the rest of the window to rise.
    fresh = copy_with(situation, stage=situation.stage and OpenStage())
    key = (
        flawless,
        fresh.state.fingerprint,
        fresh.agenda,
        fresh.stages,
        fresh.stage,
        fresh.demands,
    )
    return cascade.once(key, follow, fresh)


def costs_mw(cascade: Cascade, nodes: Sequence[Node[Situation]]) -> list[tuple[float, float]]:
    """For each node: what its response adds to the loss at best, and the part that is its delay.

    Weighted with their probabilities, these steps add up to the avoidable loss.
    """
    dispatch = yardstick(cascade.operator, cascade.simulator.rules).emergency_dispatch
    told_apart = _told_apart(nodes, TOLD_APART[dispatch])
    at_best_mw = [0.0] * len(nodes)
    # Who is credited with the whole window gives the very plan of the one who never fails.
    flawless = {
        node.parent: node.situation.state.losses.total
        for node in nodes
        if dispatch == "one-step" and _is_credited(node.situation)
    }
    for number, node in reversed(list(enumerate(nodes))):
        if fold := node.situation.fold:
            at_best_mw[number] = fold.at_best_mw
        elif node.ending:
            at_best_mw[number] = cascade.losses(node.situation, node.ending).total
        elif number in told_apart:
            known = number in flawless and node.situation.stage is None
            at_best_mw[number] = (
                flawless[number]
                if known
                else loss_at_best_mw(cascade, node.situation, node.probability)
            )
        # Any other node has the mean of its children, so that only responses count.
        if node.parent is not None:
            at_best_mw[node.parent] += node.branch_probability * at_best_mw[number]
    costs = [(0.0, 0.0)] * len(nodes)
    for number, node in enumerate(nodes):
        if node.parent is not None and (response := node.situation.response):
            cost_mw, delay_mw = at_best_mw[number] - at_best_mw[node.parent], 0.0
            timed = response.orders and node.parent in told_apart and abs(cost_mw) > TOLERANCE_MW
            if timed and response.after_s and node.probability >= TOLD_APART[dispatch]:
                delay_mw = _delay_mw(cascade, nodes[node.parent], response.after_s)
            costs[number] = cost_mw, delay_mw
    return costs


def _is_credited(situation: Situation) -> bool:
    response = situation.response
    return bool(situation.foreseen and isinstance(response, Clearing) and response.after_s is None)


def _told_apart(nodes: Sequence[Node[Situation]], least: float) -> set[int]:
    """The decisions that get a loss at best. The first of each sequence always does."""
    responses = Counter(
        it.parent for it in nodes if it.situation.response and it.parent is not None
    )
    chosen, left = set(), _MOST_EVENTS_FOLLOWED
    for number in sorted(responses, key=lambda k: (-nodes[k].probability, k)):
        situation = nodes[number].situation
        events = len(situation.agenda) * responses[number]
        if nodes[number].probability >= least and (events <= left or not situation.stages):
            chosen.add(number)
            left = max(left - events, 0)
    return chosen


def _delay_mw(cascade: Cascade, node: Node[Situation], seconds: float) -> float:
    """What the time until the orders costs, even if they are the best ones."""
    before, weight = node.situation, node.probability
    waited = copy_with(before, state=cascade.simulator.wait(before.state, seconds))
    return loss_at_best_mw(cascade, waited, weight) - loss_at_best_mw(cascade, before, weight)
