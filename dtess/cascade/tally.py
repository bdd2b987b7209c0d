"""The figures of a sketched tree, summed up as `figures` and `attribution` do."""

from dtess.cascade.situation import FOLDED, Fold, Situation
from dtess.simulator.state import TOLERANCE_MW, State

Lost = tuple[float, float, float]
"""Since the start: in dead islands, by automatic shedding and on orders."""


class Tally:
    """Nodes are numbered from 0 at the start. Probabilities are those given the start."""

    def __init__(self, start: State) -> None:
        self._start, self._before_mw = start, start.losses.total
        self._nodes = [(0, 1.0, 1.0, "")]
        """Each with its parent, its share of that, its probability and its cause."""
        self._at_best_mw: dict[int, float] = {}
        self._ends: list[tuple[float, Lost]] = []
        self._cut_off = self._unknown_mw = 0.0

    def branch(self, parent: int, share: float, cause: str) -> int:
        self._nodes.append((parent, share, share * self._nodes[parent][2], cause))
        return len(self._nodes) - 1

    def at_best(self, node: int, mw: float) -> None:
        """A node that is not told its loss at best has the mean of its children's."""
        self._at_best_mw[node] = mw

    def end(self, node: int, lost: Lost, served_mw: float | None = None) -> None:
        """With `served_mw`, the sequence is cut off."""
        probability, self._at_best_mw[node] = self._nodes[node][2], sum(lost)
        self._ends.append((probability, lost))
        if served_mw is not None:
            self._cut_off += probability
            self._unknown_mw += probability * served_mw

    def as_leaf(self) -> Situation:
        dead_mw = shed_mw = ordered_mw = losing = worst_mw = 0.0
        for probability, (dead, shed, ordered) in self._ends:
            dead_mw, shed_mw = dead_mw + probability * dead, shed_mw + probability * shed
            ordered_mw += probability * ordered
            total_mw = self._before_mw + dead + shed + ordered
            losing += probability * (total_mw > TOLERANCE_MW)
            worst_mw = total_mw if total_mw > worst_mw else worst_mw
        at_best_mw, shares_mw = self._attributed()
        fold = Fold(
            *(len(self._ends), losing, worst_mw, self._cut_off, self._unknown_mw),
            *(self._before_mw + at_best_mw, shares_mw),
        )
        losses = self._start.losses.plus(
            dead_islands=dead_mw, automatic_shedding=shed_mw, ordered_shedding=ordered_mw
        )
        return Situation(self._start.but(losses=losses), "trip", "", foreseen=FOLDED, fold=fold)

    def _attributed(self) -> tuple[float, dict[str, float]]:
        """The loss at best of the start, and what each cause adds to it."""
        nodes, known = self._nodes, self._at_best_mw
        best_mw, shares_mw = [0.0] * len(nodes), dict[str, float]()
        for node in range(len(nodes) - 1, 0, -1):
            mw = best_mw[node] = known.get(node, best_mw[node])
            best_mw[nodes[node][0]] += nodes[node][1] * mw
        best_mw[0] = known.get(0, best_mw[0])
        for (parent, _, probability, cause), mw in zip(nodes[1:], best_mw[1:], strict=True):
            shares_mw[cause] = shares_mw.get(cause, 0.0) + probability * (mw - best_mw[parent])
        return best_mw[0], shares_mw
