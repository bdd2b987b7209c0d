"""A trainee's path, laid over an event tree."""

import math
from collections import defaultdict
from collections.abc import Sequence

from dtess.results.tree import TreeNode
from dtess.training.timeline import Timeline


def matching_path(nodes: Sequence[TreeNode], timeline: Timeline) -> list[int]:
    """The tree's sequence that is most like the attempt: it fails where the trainee failed."""
    children = defaultdict(list)
    for node in nodes:
        children[node.parent].append(node)
    trips_s = [entry.time_s for entry in timeline.log if entry.kind == "trip"]
    path = [nodes[0]]
    while options := children[path[-1].id]:
        failed = sum(node.kind == "response" and _protection_acts(node) for node in path)
        end_s = max(node.time_s for node in options)
        fails = timeline.points[-1].failures > failed and any(
            path[-1].time_s < at <= end_s + 1 or (failed and at > end_s) for at in trips_s
        )
        in_danger = timeline.simulator.window_s(timeline.state_at(end_s - 1e-3)) < math.inf

        def unlike(node: TreeNode, idle: bool = fails or in_danger) -> tuple[bool, float]:
            return bool(node.orders) == idle, -node.probability

        path.append(min(options, key=unlike))
    return [node.id for node in path]


def _protection_acts(node: TreeNode) -> bool:
    return bool(node.tripped or node.relayed_mw or node.collapsed_mw)
