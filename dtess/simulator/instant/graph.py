"""All that is known of one cascade's rests: their plans, and where trips and orders lead.

Many sequences pass through the same rests, and differ only in the allowances they have spent.
Rests, steps and plans go by their numbers in the graph. Number 0 stands for none, and rest 0
has the arrays of the base case.
"""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Ints
from dtess.powerflow.compiled import compiled, inlined, inner
from dtess.simulator.emergency_dispatch.compiled_one_step import Basis
from dtess.simulator.instant.containers import listed, mapped, number_at
from dtess.simulator.instant.fingerprints import fingerprint
from dtess.simulator.instant.rest_kernels import Orders, tripped
from dtess.simulator.instant.survey import Rest, surveyed
from dtess.simulator.instant.table import Arrays, Table, another, lay_out

Key = tuple[int, int, int, float, float]
"""What is asked, of which rest, and what else the answer depends on: a kind, a margin, a size."""
NOTHING, PLAN, TRIP, OPENING, ORDERS, DRILL = range(6)
"""What can be asked of a rest. DRILL has an answer if the rest is just as it was drilled."""
_REST, _LEAST, LAST_PLAN, BEFORE = range(6, 10)
"""These are asked of a topology. The last two give its last plan, and the one that it came of."""


class Step(NamedTuple):
    """Where it leads, and what is lost on the way."""

    rest: int
    dead_mw: float
    shed_mw: float
    ordered_mw: float


class Plan(NamedTuple):
    orders: Orders
    shed_mw: float
    basis: Basis


class Graph(NamedTuple):
    table: Table
    laid_out: Ints
    """One number: the table's topology."""
    footing: Table
    """The base case's, which is never worked on."""
    mild: Flags
    """The branches that the first events leave closed, if they leave the grid much as it was."""
    known: dict[Key, int]
    rests: list[Rest]
    steps: list[Step]
    plans: list[Plan]


@compiled
def graph_on(footing: Table, mild: Flags) -> list[Graph]:
    setting, none = footing[0][0], np.zeros(0, np.int64)
    known, laid_out = mapped(key(NOTHING, 0), len(none)), np.zeros(1, np.int64)
    rests = listed(surveyed(setting, setting.base, len(none), len(none)))
    steps = listed(Step(len(none), 0.0, 0.0, 0.0))
    plans = listed(Plan(np.zeros(0), 0.0, (none, none, none)))
    return listed(Graph(another(footing), laid_out, footing, mild, known, rests, steps, plans))


@inner
def key(what: int, subject: int, kind: int = 0, margin: float = 0.0, size: float = 0.0) -> Key:
    return int(what), int(subject), int(kind), margin, size


@inner
def least_key(rest: Rest) -> Key:
    """For a plan that sheds as little. Units move at once, so their outputs do not matter."""
    return key(_LEAST, rest.topology, rest.loads)


@inner
def trip_key(number: int, due: Ints) -> Key:
    return key(TRIP, number, fingerprint(due, len(due)))


@inlined
def table_with(graph: Graph, rest: Rest) -> Table:
    """For steps that keep its topology."""
    if graph.laid_out[0] != rest.topology:
        lay_out(graph.table, rest.arrays[0])
        graph.laid_out[0] = rest.topology
    return graph.table


@inner
def met(graph: Graph, arrays: Arrays, before: int) -> int:
    """The same rest again, however it is reached; none if it has no flows."""
    closed, dead, load_mw, unit_on, output_mw, flow_mw, target_mw = arrays
    if not len(flow_mw):
        return 0
    last = graph.rests[before]
    topology, loads = last.topology, last.loads
    if not (before and closed is last.arrays[0]):
        topology = fingerprint(closed, len(closed))
    if not (before and load_mw is last.arrays[2]):
        loads = fingerprint(
            load_mw.view(np.int64), fingerprint(dead, fingerprint(unit_on, len(dead)))
        )
    drive = fingerprint(output_mw.view(np.int64), fingerprint(target_mw.view(np.int64), loads))
    number = number_at(graph.known, key(_REST, topology, drive))
    if not number:
        number = graph.known[key(_REST, topology, drive)] = len(graph.rests)
        graph.rests.append(surveyed(graph.footing[0][0], arrays, topology, loads))
        if topology != last.topology and not number_at(graph.known, key(BEFORE, topology)):
            graph.known[key(BEFORE, topology)] = last.topology
    return number


@inner
def noted(graph: Graph, asked: Key, step: Step) -> bool:
    """False if it leads to no rest."""
    if step.rest:
        graph.known[asked] = len(graph.steps)
        graph.steps.append(step)
    return step.rest > 0


@inner
def note_plan(graph: Graph, number: int, plan: int) -> None:
    graph.known[key(PLAN, number)] = plan
    if not number_at(graph.known, least_key(graph.rests[number])):
        graph.known[least_key(graph.rests[number])] = plan


@inlined
def trip(graph: Graph, asked: Key, due: Ints) -> bool:
    """Work out a TRIP or an OPENING, and say whether it could.

    An order differs from a trip if it splits the grid, which is left to the engine.
    """
    what, number = asked[:2]
    arrays, splits, dead_mw, shed_mw = tripped(graph.table, graph.rests[number].arrays, due)
    after = 0 if splits and what == OPENING else met(graph, arrays, number)
    graph.laid_out[0] = 0 if splits else graph.rests[after].topology
    return noted(graph, asked, Step(after, dead_mw, shed_mw, 0.0))
