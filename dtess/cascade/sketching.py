"""A tree of compiled steps, whose figures equal those of the nodes that it stands for.

It has no states and no words. Importing this imports Numba.
"""

import math
from typing import NamedTuple

import numpy as np

from dtess.cascade.attribution import TOLD_APART
from dtess.cascade.situation import Situation
from dtess.cascade.tally import Lost, Tally
from dtess.dispatcher.idac.swift.outline import Outline
from dtess.dispatcher.protocol import RARE, Option
from dtess.powerflow.dc import SolverError
from dtess.simulator.instant.rests import Rest, Rests, Step
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.settings import Rules

_ByRow = dict[int, float]


class _Point(NamedTuple):
    """Where a sequence stands."""

    rest: Rest
    lost: Lost
    time_s: float
    used: _ByRow
    """Of the allowances. It may also have rows that are no longer overloaded."""
    left_s: _ByRow
    """Of those that run."""
    cooled_at_s: _ByRow
    failures: int
    memory: object
    interrupted: object


class Sketch:
    def __init__(self, rests: Rests, outline: Outline, rules: Rules, most_nodes: int) -> None:
        """Only the responses in sequences that are not rare count as nodes."""
        self.nodes_left = most_nodes
        self._rests, self._outline, self._rules = rests, outline, rules
        self._waiting: list[tuple[int, float, _Point, float, Option]] = []
        """Options that are still to be taken, each with its node, weight, start and window."""

    def as_leaf(self, situation: Situation, weight: float) -> Situation:
        """Raises `SolverError` where the ordinary tree has to go on."""
        state, stage, rest = situation.state, situation.stage, self._rests.of(situation.state)
        used = {row: state.allowance_used.item(row) for row in rest.allowed_s}
        cooling = np.flatnonzero(state.cooled_at_s > state.time_s).tolist()
        cooled_at_s = {row: state.cooled_at_s.item(row) for row in cooling}
        mind = situation.failures, stage and stage.memory, situation.interrupted
        self._tally = Tally(state)
        times = state.time_s, used, _left_s(rest, used), cooled_at_s
        self._face(0, weight, _Point(rest, (0.0, 0.0, 0.0), *times, *mind))
        while self._waiting:
            node, weight, point, window_s, option = self._waiting.pop()
            self._face(node, weight, self._after(point, window_s, option))
        return self._tally.as_leaf()

    def _face(self, node: int, weight: float, point: _Point) -> None:
        """End the sequence, or put its options down."""
        rests, tally = self._rests, self._tally
        while True:
            rest, lost = point.rest, point.lost
            if (over := rest.dark or not rest.running) or weight < self._rules.min_probability:
                tally.end(node, lost, None if over else rest.served_mw)
                return
            if window_s := _window_s(point.left_s):
                break
            point = self._tripped(point, 0.0, point.failures, point.interrupted)
        if weight >= TOLD_APART["staged"]:
            tally.at_best(node, sum(lost) + rests.least_mw(rest))
        when = point.time_s, window_s, point.failures
        options = self._outline.options(rests, rest, when, weight, point.memory, point.interrupted)
        self.nodes_left -= len(options) * (weight >= RARE)
        if self.nodes_left < 0:
            raise SolverError
        for option in options:
            after = tally.branch(node, option.probability, option.cause)
            if option.doing == "right":
                mw = self._outline.doing.shed_mw(rests, rest, option)
                tally.end(after, (lost[0], lost[1], lost[2] + mw))
            else:
                self._waiting.append((after, weight * option.probability, point, window_s, option))

    def _after(self, point: _Point, window_s: float, option: Option) -> _Point:
        """If protection acts in it, the stage has failed."""
        rest, lost, time_s, used, _, cooled_at_s, failures, _, _ = point
        if option.after_s is None:
            return self._tripped(point, window_s, failures + 1, option.memory)
        time_s, used = time_s + option.after_s, _spent(rest, used, option.after_s)
        if option.doing:
            step = self._outline.doing.erring(self._rests, rest, option)
            rest, lost = step.rest, _plus(lost, step)
        if option.doing == "wrong_switching" and (cooling_s := self._rules.reclose_after):
            used, cooled_at_s = _switched(rest, time_s, used, cooled_at_s, cooling_s)
        left_s = _left_s(rest, used)
        point = _Point(rest, lost, time_s, used, left_s, cooled_at_s, failures, option.memory, None)
        if left_s and not _window_s(left_s):
            return self._tripped(point, 0.0, failures + 1, option.memory)
        return point

    def _tripped(self, point: _Point, window_s: float, failures: int, memory: object) -> _Point:
        rest, lost, time_s, used, left_s, cooled_at_s, _, _, _ = point
        end_s, used = window_s + SIMULTANEOUS_S, _spent(rest, used, window_s)
        step = self._rests.tripping(rest, tuple([row for row, s in left_s.items() if s <= end_s]))
        times = time_s + window_s, used, _left_s(step.rest, used), cooled_at_s
        return _Point(step.rest, _plus(lost, step), *times, failures, None, memory)


def _left_s(rest: Rest, used: _ByRow) -> _ByRow:
    allowed_s = rest.allowed_s.items()
    return {row: s * (1 - used.get(row, 0.0)) for row, s in allowed_s if s < math.inf}


def _window_s(left_s: _ByRow) -> float:
    soonest_s = min(left_s.values())
    return soonest_s if soonest_s > SIMULTANEOUS_S else 0.0


def _spent(rest: Rest, used: _ByRow, seconds: float) -> _ByRow:
    return {row: used.get(row, 0.0) + seconds / s for row, s in rest.allowed_s.items() if s}


def _plus(lost: Lost, step: Step) -> Lost:
    return lost[0] + step.dead_mw, lost[1] + step.shed_mw, lost[2] + step.ordered_mw


def _switched(
    rest: Rest, time_s: float, used: _ByRow, cooled_at_s: _ByRow, cooling_s: float
) -> tuple[_ByRow, _ByRow]:
    """As `protection.switched`."""
    kept = {row: (at_s - time_s) / cooling_s for row, at_s in cooled_at_s.items() if at_s > time_s}
    kept |= {row: max(share, kept.get(row, 0.0)) for row, share in used.items()}
    relieved = kept.keys() - rest.allowed_s.keys()
    return kept, {row: time_s + kept[row] * cooling_s for row in relieved}
