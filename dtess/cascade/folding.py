"""The rest of a sequence as one leaf, for where only the figures are wanted."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING, cast

import numpy as np

from dtess.cascade.branching import Cascade
from dtess.cascade.situation import Situation
from dtess.dispatcher.protocol import RARE, can_fold
from dtess.powerflow.dc import SolverError
from dtess.simulator.ramping import is_moving
from dtess.simulator.state import State

if TYPE_CHECKING:
    from dtess.dispatcher.idac.operator import IdacOperator
    from dtess.simulator.instant.engine import InstantSimulator
    from dtess.simulator.instant.rests import Rests


class Folding:
    def __init__(self, cascade: Cascade) -> None:
        """This imports Numba."""
        from dtess.cascade.sketch.sketching import Sketch
        from dtess.dispatcher.idac.swift.outline import outline_of

        self._cascade, self._sketch = cascade, Sketch
        self._below, self._nodes_left = cascade.folds_below, cascade.simulator.rules.max_nodes
        self._outline = outline_of(cast("IdacOperator", cascade.operator), cascade.simulator.grid)

    @classmethod
    def of(cls, cascade: Cascade) -> "Folding | None":
        """None unless the simulator, the rules and the operator all allow it."""
        rules = cascade.simulator.rules
        if not (cascade.folds_below and can_fold(cascade.operator)) or cascade.random:
            return None
        if cascade.breakers.failure_probabilities or rules.emergency_dispatch == "one-step":
            return None
        if rules.collapse_after_stages or rules.stop_on_split or rules.horizon < math.inf:
            return None
        return cls(cascade)

    def folded(self, situation: Situation, weight: float) -> Situation | None:
        """None if the next step has to be played."""
        if weight >= self._below or situation.agenda or not _is_plain(situation.state):
            return None
        rests = self._rests(situation.state)
        self._cascade.once(rests, rests.begin, self._cascade.start().state)
        return self._leaf(rests, situation, rests.of(situation.state), weight)

    def whole(self) -> Situation | None:
        """The tree of a script that only trips branches at once, without playing even that."""
        if not (outage := self._outage()):
            return None
        rests, rest, first = outage
        return self._leaf(rests, Situation(first, "event", ""), rest, 1.0)

    def first_state(self) -> State:
        """After the first events. Only its window and its losses can be relied on."""
        outage = self._outage()
        return outage[2] if outage else self._cascade.start().state

    def _outage(self) -> "tuple[Rests, int, State] | None":
        return self._cascade.once("outage", self._tripped) if self._below > 1 else None

    def _tripped(self) -> "tuple[Rests, int, State] | None":
        base, events = self._cascade.base, self._cascade.script.events
        given = [key for it in events for key, value in vars(it).items() if value]
        if given == ["trip_branch"] and _is_plain(base):
            rests = self._rests(base)
            with suppress(SolverError):
                rest, first = rests.after_outage(events[0].trip_branch)
                self._cascade.once(rests, rests.begin, first)
                return rests, rest, first
        return None

    def _rests(self, state: State) -> "Rests":
        cascade = self._cascade
        key = "rests", *(id(it) for it in (state.continuous_mw, state.lte_mw, state.ste_mw))
        # They keep the state, so that no other array can get these ids.
        return cascade.once(
            key, cast("InstantSimulator", cascade.simulator).rests, cascade.base, state
        )

    def _leaf(
        self, rests: "Rests", situation: Situation, rest: int, weight: float
    ) -> Situation | None:
        sketch = self._sketch(rests, self._outline, self._cascade.simulator.rules, self._nodes_left)
        with suppress(SolverError):
            leaf = sketch.as_leaf(situation, rest, weight)
            self._nodes_left = sketch.nodes_left
            return leaf
        if sketch.nodes_left < 0:
            # The ordinary tree cuts off the least. A rare sequence has no errors to multiply it.
            self._below = min(self._below, RARE)
        return None


def _is_plain(state: State) -> bool:
    """Nothing moves, and all that the control room sees is in order."""
    hidden = np.count_nonzero(state.silenced) or np.count_nonzero(np.isfinite(state.frozen_mw))
    return not (hidden or is_moving(state))
