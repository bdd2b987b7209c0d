"""A finished event tree as plain data, and the figures that sum it up."""

import heapq
import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from dtess.grid.model import Grid
from dtess.inputs.errors import refusal
from dtess.outputs.result import WHERE_SET, adapter, where_set
from dtess.simulator.changes import Changes, changed
from dtess.simulator.choice import simulator_for
from dtess.simulator.orders import Order
from dtess.simulator.settings import Rules
from dtess.simulator.state import AnyLosses, Losses, State, unsettled


@dataclass(frozen=True)
class TreeNode:
    """One step of a sequence, and where it leaves the grid."""

    id: int
    parent: int | None
    time_s: float
    """When the step happens."""
    probability: float
    branch_probability: float
    """Given the parent."""
    kind: str
    """'start', 'event', 'trip', 'response' or 'breakers'."""
    what: str
    ramped_s: float = 0.0
    """If no trip is ahead, the node's state is that after this much more ramping."""
    loss_mw: float = 0.0
    loss_by_cause_mw: AnyLosses = field(default_factory=Losses)
    orders: tuple[Order, ...] = ()
    tripped: tuple[int, ...] = ()
    """The branches that protection opens in this step."""
    newly_dead_buses: tuple[int, ...] = ()
    overloaded: tuple[int, ...] = ()
    max_loading_percent: float = 0.0
    window_s: float | None = None
    ending: str | None = None
    """Set on the last node of a sequence."""
    cut_off: bool = False
    cause: str | None = None
    avoidable_loss_mw: float = 0.0
    """What this response adds to the loss, if a dispatcher who never fails takes over after it."""
    delay_loss_mw: float = 0.0
    """The part of that which is down to the time before the orders; the rest is `cause`'s."""
    seen: str = ""
    thought: str = ""
    working: tuple[str, ...] = ()
    factors: dict[str, float] = field(default_factory=dict)
    lowest_voltage_pu: float | None = where_set(None)
    sagging: tuple[int, ...] = where_set(())
    """The buses whose time at a low voltage is running."""
    relayed_mw: float = where_set(0.0)
    collapsed_mw: float = where_set(0.0)
    shed_buses: tuple[int, ...] = where_set(())
    """Where under-voltage relays and voltage collapse have shed those two amounts in this step."""
    lowest_frequency_hz: float | None = where_set(None)
    """In the sequence, up to its next step."""
    frequency_shed_mw: float = where_set(0.0)
    stopped_units: tuple[int, ...] = where_set(())
    """Those that protection trips in this step, unless their bus goes dark."""


@dataclass(frozen=True)
class Stage:
    """A decision stage on the path on which the dispatcher never acts."""

    number: int
    time_s: float
    overloaded: tuple[int, ...]
    dead_buses: tuple[int, ...]
    window_s: float
    span_s: float
    """Less than the window if an event cuts in; the stage then goes on in the next entry."""
    failure_probability: float
    loss_if_stabilized_mw: float | None
    note: str = ""
    sagging: tuple[int, ...] = where_set(())


@dataclass(frozen=True)
class Shares:
    """Avoidable loss in MW, by where the dispatcher fell short."""

    information: float = 0.0
    decision: float = 0.0
    action: float = 0.0
    time: float = 0.0


@dataclass(frozen=True)
class Restored:
    """Expected values, if the planner restores each sequence from its end."""

    energy_mwh: float
    """Not supplied to the load that it brings back."""
    left_mw: float
    """What has to wait for the repair."""

    def mean_h(self, loss_mw: float, repair_h: float | None) -> float | None:
        """How long that expected loss lasts; None if that needs an unknown repair time."""
        if self.left_mw and repair_h is None:
            return None
        return (self.energy_mwh + self.left_mw * (repair_h or 0.0)) / loss_mw


@dataclass(frozen=True)
class Figures:
    expected_loss_mw: float
    expected_loss_upper_mw: float
    avoidable_loss_mw: float
    loss_by_cause_mw: AnyLosses
    avoidable_by_cause_mw: Shares
    loss_probability: float
    """The probability that any load is lost."""
    worst_loss_mw: float
    cut_off_probability: float
    sequences: int
    lowest_frequency_hz: float | None = field(default=None, kw_only=True, metadata=WHERE_SET)
    """Over all sequences."""
    restored: Restored | None = field(default=None, kw_only=True, metadata=WHERE_SET)


@dataclass(frozen=True)
class Tree:
    nodes: tuple[TreeNode, ...]
    changes: tuple[Changes, ...]
    """How each node's state differs from its parent's, and the root's from the base case."""
    stages: tuple[Stage, ...]
    pending: dict[int, list[tuple[float | None, int]]] = field(default_factory=dict)
    """By node: the time, if it has one yet, and the position of each event still to come.

    With `played`, only the root has it, and the other nodes have their changes.
    """
    played: dict[int, list[int]] | None = None
    set_off: dict[int, list[tuple[float, int]]] = field(default_factory=dict)

    def pending_at(self, number: int) -> list[tuple[float | None, int]]:
        if self.played is None:
            return self.pending.get(number, [])
        times_s = {k: at for at, k in self.pending.get(0, ())}
        for node in reversed(list(lineage(self.nodes, number))):
            for k in self.played.get(node.id, ()):
                del times_s[k]
            times_s |= {k: at for at, k in self.set_off.get(node.id, ())}
        order = sorted((math.inf if at is None else at, k) for k, at in times_s.items())
        return [(times_s[k], k) for _, k in order]

    def packed(self) -> bytes:
        return zlib.compress(adapter(Tree).dump_json(self, exclude_defaults=True), 1)

    @staticmethod
    def unpacked(content: bytes) -> "Tree":
        try:
            tree: Tree = adapter(Tree).validate_json(zlib.decompress(content))
        except (zlib.error, ValueError):
            raise refusal("the store", "this tree is damaged; 'dtess repeat' rebuilds it") from None
        return tree

    def state(self, grid: Grid, rules: Rules, base: Changes, number: int) -> State:
        if not 0 <= number < len(self.nodes):
            raise refusal(f"node {number}", f"this tree has nodes 0 to {len(self.nodes) - 1}")
        state = changed(unsettled(grid), base)
        for node in reversed(list(lineage(self.nodes, number))):
            state = changed(state, self.changes[node.id])
        node = self.nodes[number]
        state = state.but(time_s=node.time_s + node.ramped_s, losses=node.loss_by_cause_mw)
        return simulator_for(grid, rules).solved(state)


def lineage(nodes: Sequence[TreeNode], number: int | None) -> Iterator[TreeNode]:
    """A node, its parent, and so on up to the root."""
    while number is not None:
        yield nodes[number]
        number = nodes[number].parent


@dataclass(frozen=True)
class Outline:
    """The part of a tree that fits a page."""

    children: dict[int, list[TreeNode]]
    """The shown children of every shown node, the likeliest first."""
    hidden: dict[int, list[TreeNode]]
    risk_mw: list[float]
    """Each node's share of the expected loss, with all that follows it."""


def outline(nodes: Sequence[TreeNode], most: int) -> Outline:
    """The `most` nodes that hold the largest shares of probability and expected loss."""
    risk_mw = [node.probability * node.loss_mw if node.ending else 0.0 for node in nodes]
    children: list[list[TreeNode]] = [[] for _ in nodes]
    for node in reversed(nodes):
        if node.parent is not None:
            risk_mw[node.parent] += risk_mw[node.id]
            children[node.parent].insert(0, node)
    shown: set[int] = set()
    waiting = [(0.0, 0)]
    while waiting and len(shown) < most:
        shown.add(number := heapq.heappop(waiting)[1])
        for child in children[number]:
            weight = child.probability + 3 * risk_mw[child.id] / (risk_mw[0] or 1.0)
            heapq.heappush(waiting, (-weight, child.id))
    ranked = {k: sorted(children[k], key=lambda child: -child.probability) for k in shown}
    return Outline(
        {k: [child for child in below if child.id in shown] for k, below in ranked.items()},
        {k: [child for child in below if child.id not in shown] for k, below in ranked.items()},
        risk_mw,
    )
