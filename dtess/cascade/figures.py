"""Summing a cascade's tree up."""

import math
from collections.abc import Sequence

from dtess.cascade.attribution import costs_mw
from dtess.cascade.branching import Cascade
from dtess.cascade.sharing import nodes_of
from dtess.cascade.situation import Situation
from dtess.results.tree import Figures, Restored, Shares
from dtess.scheduler.tree import Node
from dtess.simulator.copying import copy_with
from dtess.simulator.state import TOLERANCE_MW

_NO_SHARES = vars(Shares())


def skimmed_nodes(cascade: Cascade) -> list[Node[Situation]]:
    """A tree that is good for its figures, and not for showing."""
    return nodes_of(copy_with(cascade, skims=True))


def figures_alone(cascade: Cascade) -> Figures:
    """Quicker than with the recorded tree."""
    nodes = skimmed_nodes(cascade)
    return summed_up(cascade, nodes, costs_mw(cascade, nodes))


def expected_loss_mw(cascade: Cascade) -> float:
    """Quicker still."""
    return math.fsum(
        node.probability * cascade.losses(node.situation, node.ending).total
        for node in skimmed_nodes(cascade)
        if node.ending
    )


def summed_up(
    cascade: Cascade, nodes: Sequence[Node[Situation]], costs: Sequence[tuple[float, float]]
) -> Figures:
    leaves = [(node, cascade.losses(node.situation, node.ending)) for node in nodes if node.ending]
    totals = [(node.probability, losses.total) for node, losses in leaves]
    cut_off = [(node, losses) for node, losses in leaves if node.ending and node.ending.cut_off]
    expected_mw = math.fsum([probability * mw for probability, mw in totals])
    unknown_mw = math.fsum(
        [
            it.probability * (cascade.whole_load_mw(it.situation) - lost.total)
            for it, lost in cut_off
        ]
    )
    by_cause = {
        cause: math.fsum([node.probability * getattr(losses, cause) for node, losses in leaves])
        for cause in vars(cascade.base.losses)
    }
    lowest_hz = (cascade.lowest_hz(node.situation) for node, _ in leaves if cascade.base.swing)
    shares = _NO_SHARES.copy()
    for node, (cost_mw, delay_mw) in zip(nodes, costs, strict=True):
        if response := node.situation.response:
            shares["time"] += node.probability * delay_mw
            shares[response.cause or "time"] += node.probability * (cost_mw - delay_mw)
    folds = [(node.probability, fold) for node, _ in leaves if (fold := node.situation.fold)]
    if folds:
        totals = [(it.probability, lost.total) for it, lost in leaves if not it.situation.fold]
    for probability, fold in folds:
        unknown_mw += probability * fold.unknown_mw
        for cause, mw in fold.shares_mw.items():
            shares[cause] += probability * mw
    losing = [p for p, mw in totals if mw > TOLERANCE_MW]
    cut = [node.probability for node, _ in cut_off]
    return Figures(
        expected_loss_mw=expected_mw,
        expected_loss_upper_mw=expected_mw + unknown_mw,
        avoidable_loss_mw=math.fsum(shares.values()),
        loss_by_cause_mw=type(cascade.base.losses)(**by_cause),
        avoidable_by_cause_mw=Shares(**shares),
        loss_probability=math.fsum(losing + [p * it.loss_probability for p, it in folds]),
        worst_loss_mw=max([mw for _, mw in totals] + [it.worst_mw for _, it in folds]),
        cut_off_probability=math.fsum(cut + [p * it.cut_off_probability for p, it in folds]),
        sequences=len(totals) + sum([it.sequences for _, it in folds]),
        lowest_frequency_hz=min(filter(None, lowest_hz), default=None),
        restored=_restored(cascade, nodes),
    )


def _restored(cascade: Cascade, nodes: Sequence[Node[Situation]]) -> Restored | None:
    if not cascade.simulator.rules.planned_restoration:
        return None
    from dtess.cascade.restoring import restored

    return restored(cascade, nodes)
