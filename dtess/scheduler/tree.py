"""Unfolding a tree of sequences. What the situations are is the process's business."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

Situation = TypeVar("Situation")


@dataclass(frozen=True)
class Ending:
    reason: str
    cut_off: bool = False
    """True if more could have happened, so that the sequence's loss is not final."""


TOO_UNLIKELY = Ending("min_probability", cut_off=True)
TOO_MANY_NODES = Ending("max_nodes", cut_off=True)


class Process(Protocol[Situation]):
    def ending(self, situation: Situation) -> Ending | None:
        """Why nothing follows this situation, or None if something does."""
        ...

    def branches(
        self, situation: Situation, probability: float
    ) -> Sequence[tuple[float, Situation]]:
        """What can happen next, with probabilities that sum to 1.

        `probability` is that of the situation itself, for a process that tells likely
        sequences apart more finely than rare ones.
        """
        ...


class Node(NamedTuple, Generic[Situation]):
    parent: int | None
    """The parent's position in the list of nodes, which is always before this node's."""
    branch_probability: float
    probability: float
    situation: Situation
    ending: Ending | None


def check_shares(shares: Sequence[float]) -> float:
    """Their sum, which may differ from 1 only by rounding."""
    total = math.fsum(shares)
    if not (abs(total - 1) <= 1e-9 and min(shares) >= 0):
        raise ValueError(f"probabilities must be 0 or more and sum to 1, unlike {list(shares)}")
    return total


def unfold(
    process: Process[Situation], start: Situation, min_probability: float, max_nodes: int
) -> list[Node[Situation]]:
    """All nodes. Those with an ending are the leaves, and their probabilities sum to 1.

    The likeliest open node is unfolded first, so a node limit cuts off the least.
    """
    nodes = [Node(None, 1.0, 1.0, start, process.ending(start))]
    waiting = [] if nodes[0].ending else [(-1.0, 0)]
    while waiting:
        position = heapq.heappop(waiting)[1]
        node = nodes[position]
        if node.probability < min_probability:
            nodes[position] = node._replace(ending=TOO_UNLIKELY)
            continue
        branches = process.branches(node.situation, node.probability)
        total = check_shares([share for share, _ in branches])
        possible = [(share / total, situation) for share, situation in branches if share > 0]
        if len(nodes) + len(possible) > max_nodes:
            for cut in (position, *(other for _, other in waiting)):
                nodes[cut] = nodes[cut]._replace(ending=TOO_MANY_NODES)
            break
        for share, situation in possible:
            ending = process.ending(situation)
            if ending is None:
                heapq.heappush(waiting, (-node.probability * share, len(nodes)))
            nodes.append(Node(position, share, node.probability * share, situation, ending))
    return nodes
