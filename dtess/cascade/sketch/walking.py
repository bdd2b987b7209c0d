"""The walk through a sketched tree, depth first. It stops for whatever only Python can answer."""

from typing import NamedTuple

import numpy as np

from dtess.cascade.attribution import TOLD_APART
from dtess.cascade.sketch.allowances import Clocks, clocks_at, due_after, switched, waited, window_s
from dtess.cascade.sketch.tally import Branch, Lost, Tally, attributed, cut_off, end, new_tally
from dtess.dispatcher.idac.swift.doing import first_needed, shed_mw, try_out
from dtess.dispatcher.idac.swift.menu import OPTIONS, UNSEEN, Menu, Seen, chosen
from dtess.dispatcher.idac.swift.slip_kernels import most_loaded
from dtess.dispatcher.protocol import RARE
from dtess.grid.model import Floats, Ints
from dtess.powerflow.compiled import compiled, inner
from dtess.simulator.instant.containers import listed, number_at
from dtess.simulator.instant.graph import (
    NOTHING,
    OPENING,
    ORDERS,
    PLAN,
    TRIP,
    Graph,
    Key,
    Step,
    key,
    trip,
    trip_key,
)
from dtess.simulator.instant.planning import Bases, plan

DONE, TOO_MANY = -2, -3

_TOLD_APART = TOLD_APART["staged"]
_AT_A_STRETCH = 500
"""Steps, after which Python gets to see whether the user has interrupted."""


class _Point(NamedTuple):
    """Where a sequence stands."""

    rest: int
    lost: Lost
    clocks: Clocks
    failures: int
    mind: int
    overtaken: int
    """The mind after a trip."""


class _Move(NamedTuple):
    """What comes next there: OPTIONS, or after so many seconds what is asked of the graph."""

    what: int
    seconds: float
    kind: int
    margin: float
    size: float


_FACING, _TRIPPING = _Move(OPTIONS, 0.0, 0, 0.0, 0.0), _Move(TRIP, 0.0, 0, 0.0, 0.0)


class Walk(NamedTuple):
    waiting: list[tuple[Branch, _Point, _Move]]
    tally: Tally
    nodes_left: Ints
    """One number. Only the responses in sequences that are not rare count."""
    min_probability: float
    cooling_s: float


@compiled
def walk_from(
    graphs: list[Graph],
    start: tuple[int, int, int, int],
    times: tuple[float, Floats, Floats],
    odds: tuple[float, float],
    rules: tuple[int, float, float],
) -> list[Walk]:
    """From a rest, with the failures and both minds; the clocks; the weight and the loss so far."""
    (rest, failures, mind, overtaken), (weight, before_mw) = start, odds
    clocks = clocks_at(graphs[0].rests[rest], times[0], times[1], times[2])
    branch, nodes_left = Branch(0, 1.0, 0, 1.0, weight), np.empty(1, np.int64)
    point = _Point(rest, (0.0, 0.0, 0.0), clocks, failures, mind, overtaken)
    waiting, nodes_left[0] = listed((branch, point, _FACING)), rules[0]
    return listed(Walk(waiting, new_tally(before_mw, branch), nodes_left, rules[1], rules[2]))


@compiled
def summed(walks: list[Walk], causes: int) -> tuple[Floats, tuple[float, Floats], int]:
    walk = walks[0]
    return walk.tally.sums, attributed(walk.tally, causes), walk.nodes_left[0]


@compiled
def advance(
    walks: list[Walk], graphs: list[Graph], menus: list[Menu], bases: Bases
) -> tuple[Key, Seen]:
    """Gives what it could not work out, with what is seen if that is OPTIONS."""
    walk, graph, menu = walks[0], graphs[0], menus[0]
    nothing = np.zeros(0, np.int64)
    for _ in range(_AT_A_STRETCH):
        if not len(walk.waiting):
            return key(DONE, 0), UNSEEN
        _, point, move = walk.waiting[-1]
        due, seen = nothing, UNSEEN
        if move.what == OPTIONS:
            asked, seen = _face(walk, graph, menu)
        elif move.what == PLAN:
            asked = _clear(walk, graph)
        else:
            if move.what == TRIP:
                due = due_after(graph.rests[point.rest], point.clocks, move.seconds)
            asked = _take(walk, graph, due)
        if asked[0] == NOTHING:
            continue
        asked = first_needed(graph.known, asked)
        what, done = asked[0], False
        if what == PLAN and not asked[3]:
            done = plan(graph, bases, point.rest)
        elif what in (PLAN, ORDERS):
            done = try_out(graph, asked)
        elif what in (TRIP, OPENING):
            if what == OPENING:
                due, flow_mw = np.empty(1, np.int64), graph.rests[point.rest].arrays[5]
                due[0] = most_loaded(flow_mw, graph.footing[0][0].ratings_mw[0])
            done = trip(graph, asked, due)
        if not done:
            return asked, seen
    return key(NOTHING, 0), UNSEEN


@inner
def _face(walk: Walk, graph: Graph, menu: Menu) -> tuple[Key, Seen]:
    """End the sequence, let protection act, or put the options down.

    Like the two steps below, it changes nothing if it gives something to be worked out first.
    """
    (branch, point, _), tally = walk.waiting[-1], walk.tally
    rest, weight, lost = graph.rests[point.rest], branch.weight, point.lost
    over, asked, at_best_mw = rest.dark or not rest.running, key(NOTHING, 0), np.nan
    if over or weight < walk.min_probability:
        if not over:
            cut_off(tally, branch, rest.arrays[2])
        end(tally, walk.waiting.pop()[0], lost)
        return asked, UNSEEN
    when = point.clocks.time_s, window_s(rest, point.clocks), point.failures
    if not when[1]:
        walk.waiting[-1] = branch, point, _TRIPPING
        return asked, UNSEEN
    if weight >= _TOLD_APART:
        asked, least_mw = shed_mw(graph, point.rest, 0.0)
        if asked[0] != NOTHING:
            return asked, UNSEEN
        at_best_mw = lost[0] + lost[1] + lost[2] + least_mw
    asked, seen, (options, margin, _, _) = chosen(menu, graph, point.rest, point.mind, when, weight)
    if asked[0] != NOTHING:
        return asked, seen
    walk.nodes_left[0] -= len(options) * (weight >= RARE)
    if walk.nodes_left[0] < 0:
        return key(TOO_MANY, 0), seen
    tally.nodes.append((walk.waiting.pop()[0], at_best_mw))
    for k in range(len(options)):
        share, cause, what, seconds, kind, size, mind, overtaken = options[k]
        parent, failures = len(tally.nodes) - 1, point.failures + (what == TRIP)
        walk.waiting.append(
            (
                Branch(parent, share, int(cause), share * branch.probability, share * weight),
                _Point(point.rest, lost, point.clocks, failures, int(mind), int(overtaken)),
                _Move(int(what), seconds, int(kind), margin, size),
            )
        )
    return asked, seen


@inner
def _clear(walk: Walk, graph: Graph) -> Key:
    """End the sequence with the right orders."""
    _, point, move = walk.waiting[-1]
    (asked, mw), lost = shed_mw(graph, point.rest, move.margin), point.lost
    if asked[0] == NOTHING:
        end(walk.tally, walk.waiting.pop()[0], (lost[0], lost[1], lost[2] + mw))
    return asked


@inner
def _take(walk: Walk, graph: Graph, due: Ints) -> Key:
    """Wait, and then trip or give orders. If these make protection act, the stage has failed."""
    branch, (number, lost, clocks, failures, mind, overtaken), move = walk.waiting[-1]
    step, then = Step(number, 0.0, 0.0, 0.0), _FACING
    if move.what != NOTHING:
        asked = key(move.what, number, move.kind, move.margin * (move.what == ORDERS), move.size)
        asked = trip_key(number, due) if move.what == TRIP else asked
        if not number_at(graph.known, asked):
            return asked
        step = graph.steps[number_at(graph.known, asked)]
    rest, clocks = graph.rests[step.rest], waited(graph.rests[number], clocks, move.seconds)
    if move.what == OPENING and walk.cooling_s:
        clocks = switched(rest, clocks, walk.cooling_s)
    if move.what == TRIP:
        mind = overtaken
    elif not window_s(rest, clocks):
        failures, then = failures + 1, _TRIPPING
    lost = lost[0] + step.dead_mw, lost[1] + step.shed_mw, lost[2] + step.ordered_mw
    walk.waiting[-1] = branch, _Point(step.rest, lost, clocks, failures, mind, overtaken), then
    return key(NOTHING, 0)
