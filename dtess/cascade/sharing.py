"""Rare sequences often meet again, as when a missed alarm and lateness end in the same trip."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from dtess.cascade.branching import Cascade
from dtess.cascade.situation import OpenStage, Situation
from dtess.scheduler.tree import Ending, Node, unfold

_Branches = list[tuple[float, Situation]]
_Gist = Callable[[object, object, float], Hashable | None]


def nodes_of(cascade: Cascade) -> list[Node[Situation]]:
    """The whole tree. Nodes that come of equal situations hold one and the same `Situation`."""
    rules, gist = cascade.simulator.rules, getattr(cascade.operator, "_gist", None)
    process = _Sharing(cascade, gist) if gist and not cascade.random else cascade
    return unfold(process, cascade.start(), rules.min_probability, rules.max_nodes)


@dataclass(frozen=True)
class _Sharing:
    cascade: Cascade
    gist: _Gist
    """What the operator's responses depend on beside the grid, or None if they are not shared."""
    _known: dict[Hashable, _Branches] = field(default_factory=dict)

    def ending(self, situation: Situation) -> Ending | None:
        return self.cascade.ending(situation)

    def branches(self, situation: Situation, probability: float) -> _Branches:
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
