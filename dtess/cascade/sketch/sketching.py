"""A situation's tree as one leaf: the walk, and the answers that it stops for."""

from dtess.cascade.situation import FOLDED, Fold, Situation
from dtess.cascade.sketch.walking import DONE, TOO_MANY, Walk, advance, summed, walk_from
from dtess.dispatcher.idac.swift.menu import OPTIONS, Seen
from dtess.dispatcher.idac.swift.outline import CAUSES, Outline
from dtess.dispatcher.idac.swift.slip_kernels import most_loaded
from dtess.powerflow.dc import SolverError
from dtess.simulator.instant.graph import DRILL, NOTHING, OPENING, PLAN, Key
from dtess.simulator.instant.rests import Rests
from dtess.simulator.settings import Rules
from dtess.simulator.state import State


class Sketch:
    def __init__(self, rests: Rests, outline: Outline, rules: Rules, most_nodes: int) -> None:
        self.nodes_left = most_nodes
        self._rests, self._outline, self._rules = rests, outline, rules

    def as_leaf(self, situation: Situation, rest: int, weight: float) -> Situation:
        """Raises `SolverError` where the ordinary tree has to go on."""
        rests, rules, state, stage = self._rests, self._rules, situation.state, situation.stage
        menu, minds = self._outline.begin(stage and stage.memory, situation.interrupted)
        # Compiled code is specific to the types of numbers, and to whether arrays are read-only.
        walk = walk_from(
            rests.graph,
            (rest, int(situation.failures), *minds),
            (float(state.time_s), state.allowance_used.copy(), state.cooled_at_s.copy()),
            (float(weight), float(state.losses.total)),
            (min(self.nodes_left, 2**62), float(rules.min_probability), float(rules.reclose_after)),
        )
        bases = rests.footing.bases
        while (stop := advance(walk, rests.graph, menu, bases))[0][0] != DONE:
            self._answer(*stop)
        return self._leaf(state, walk)

    def _answer(self, asked: Key, seen: Seen) -> None:
        rests, (what, rest, _, margin, _) = self._rests, asked
        if what == OPTIONS:
            self._outline.offer(seen)
        elif what == PLAN and not margin:
            rests.plan(rest)
        elif what == OPENING:
            state = rests.state(rest)
            rests.open(asked, most_loaded(state.flow_mw.copy(), state.continuous_mw.copy()))
        elif what == DRILL:
            rests.confirm_drill(asked)
        elif what != NOTHING:
            self.nodes_left = -1 if what == TOO_MANY else self.nodes_left
            raise SolverError

    def _leaf(self, start: State, walk: list[Walk]) -> Situation:
        sums, (at_best_mw, shares_mw), self.nodes_left = summed(walk, len(CAUSES))
        sequences, losing, worst_mw, cut_off, unknown_mw, dead_mw, shed_mw, ordered_mw = (
            sums.tolist()
        )
        by_cause_mw: dict[str, float] = dict(zip(CAUSES, shares_mw.tolist(), strict=True))
        fold = Fold(int(sequences), losing, worst_mw, cut_off, unknown_mw, at_best_mw, by_cause_mw)
        losses = start.losses.plus(
            dead_islands=dead_mw, automatic_shedding=shed_mw, ordered_shedding=ordered_mw
        )
        return Situation(start.but(losses=losses), "trip", "", foreseen=FOLDED, fold=fold)
