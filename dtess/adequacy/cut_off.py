"""What the sequences that are cut off leave unknown of a tree's loss."""

import math

from dtess.cascade.branching import Cascade
from dtess.cascade.figures import skimmed_nodes

CUT_OFF_RULES = "See rules.horizon, max_nodes, min_probability and stop_on_split."
_SHOWS, _SHARE = 0.05, 0.01


def loss_and_unknown_mw(cascade: Cascade) -> tuple[float, float]:
    """The expected loss, and how much more it is if each cut-off sequence loses all load."""
    lost, unknown = [], []
    for node in skimmed_nodes(cascade):
        if node.ending:
            mw = cascade.losses(node.situation, node.ending).total
            lost.append(node.probability * mw)
            if node.ending.cut_off:
                unknown.append(node.probability * (cascade.whole_load_mw(node.situation) - mw))
            elif fold := node.situation.fold:
                unknown.append(node.probability * fold.unknown_mw)
    return math.fsum(lost), math.fsum(unknown)


def matters(unknown: float, figure: float) -> bool:
    """Whether it would show in a figure's first decimal, and is more than 1% of it."""
    return unknown > max(_SHOWS, _SHARE * abs(figure))
