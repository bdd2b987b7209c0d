"""Rare sequences often meet again, as when a missed alarm and lateness end in the same trip."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from dtess.cascade.branching import Cascade
from dtess.cascade.folding import Folding
from dtess.cascade.situation import FOLDED, UNSETTLED, OpenStage, Situation
from dtess.inputs.durations import format_duration
from dtess.powerflow.ac.problem import UnsettledError
from dtess.scheduler.tree import Ending, Node, unfold

_UNSEEN_MW = 0.01
_Branches = list[tuple[float, Situation]]
_Gist = Callable[[object, object, float], Hashable | None]


def nodes_of(cascade: Cascade) -> list[Node[Situation]]:
    """The whole tree. Nodes that come of equal situations hold one and the same `Situation`."""
    rules, gist = cascade.simulator.rules, getattr(cascade.operator, "_gist", None)
    folding = Folding.of(cascade) if cascade.skims else None
    if folding and (leaf := folding.whole()):
        return [Node(None, 1.0, 1.0, leaf, FOLDED)]
    process = _Sharing(cascade, gist, folding) if gist and not cascade.random else cascade
    nodes = unfold(process, cascade.start(), rules.min_probability, rules.max_nodes)
    if cascade.base.ac:
        _refuse_if_unsettled(cascade, [it for it in nodes if it.ending is UNSETTLED])
    return nodes


def _refuse_if_unsettled(cascade: Cascade, nodes: list[Node[Situation]]) -> None:
    """Such sequences are cut off only if no figure could show what they might lose."""
    if sum(it.probability * cascade.whole_load_mw(it.situation) for it in nodes) > _UNSEEN_MW:
        share = sum(it.probability for it in nodes)
        likeliest = max(nodes, key=lambda it: it.probability).situation
        raise UnsettledError(
            f"sequences with a probability of {share:.3g} cannot be settled, so there is no "
            f"figure. The likeliest goes on from {format_duration(likeliest.state.time_s)}: "
            + likeliest.what
        )


@dataclass(frozen=True)
class _Sharing:
    cascade: Cascade
    gist: _Gist
    """What the operator's responses depend on beside the grid, or None if they are not shared."""
    folding: Folding | None
    _known: dict[Hashable, _Branches] = field(default_factory=dict)

    def ending(self, situation: Situation) -> Ending | None:
        return self.cascade.ending(situation)

    def branches(self, situation: Situation, probability: float) -> _Branches:
        if self.folding and (leaf := self.folding.folded(situation, probability)):
            return [(1.0, leaf)]
        stage = situation.stage or OpenStage()
        if (gist := self.gist(stage.memory, situation.interrupted, probability)) is None:
            return self.cascade.branches(situation, probability)
        key = (
            *(gist, situation.state.fingerprint, situation.agenda, situation.demands),
            *(situation.stages, situation.failures, situation.stage is None, stage.waited_s),
        )
        if key not in self._known:
            self._known[key] = self.cascade.branches(situation, probability)
        return self._known[key]
