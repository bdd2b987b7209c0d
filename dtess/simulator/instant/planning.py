"""The emergency dispatch of a rest, started from that of a like one."""

import numpy as np

from dtess.grid.model import Ints
from dtess.powerflow.compiled import compiled, inlined, inner
from dtess.simulator.emergency_dispatch.compiled_one_step import Basis
from dtess.simulator.instant.containers import mapped, number_at
from dtess.simulator.instant.fingerprints import fingerprint
from dtess.simulator.instant.graph import (
    BEFORE,
    LAST_PLAN,
    Graph,
    Plan,
    key,
    note_plan,
    table_with,
)
from dtess.simulator.instant.rest_kernels import dispatched, tripped
from dtess.simulator.instant.table import another, lay_out

Bases = dict[int, Basis]
"""Of the base case's dispatch without some branches, by the fingerprint of their rows."""

_BASES_KEPT = 5000


@compiled
def new_bases() -> Bases:
    none = np.zeros(0, np.int64)
    return mapped(len(none), (none, none, none))


@inlined
def plan(graph: Graph, bases: Bases, number: int) -> bool:
    """Work it out, and say whether that came with a proof.

    No guess comes from another cascade's own work, so that their order cannot matter.
    """
    rest = graph.rests[number]
    guess, opened = graph.plans[_nearest_plan(graph, rest.topology)].basis, _shared(graph, number)
    if len(opened):
        name = fingerprint(opened, len(opened))
        if name not in bases:
            if len(bases) >= _BASES_KEPT:
                bases.clear()
            table, basis = another(graph.footing), graph.plans[0].basis
            arrays = tripped(table, graph.rests[0].arrays, opened)[0]
            lay_out(table, arrays[0])
            bases[name] = dispatched(table, arrays, basis)[2] if len(arrays[5]) else basis
        guess = bases[name]
    orders, shed_mw, basis = dispatched(table_with(graph, rest), rest.arrays, guess)
    graph.known[key(LAST_PLAN, rest.topology)] = len(graph.plans)
    graph.plans.append(Plan(orders, shed_mw, basis))
    if len(orders):
        note_plan(graph, number, len(graph.plans) - 1)
    return len(orders) > 0


@inner
def _nearest_plan(graph: Graph, topology: int) -> int:
    while topology and not number_at(graph.known, key(LAST_PLAN, topology)):
        topology = number_at(graph.known, key(BEFORE, topology))
    return number_at(graph.known, key(LAST_PLAN, topology))


@inner
def _shared(graph: Graph, number: int) -> Ints:
    """What has opened since the first events, if the base case without that is the best guide.

    A branch that is nearly full starts the same cascade after many an outage far from it.
    """
    rest, nearly_full = graph.rests[number], graph.footing[0][0].nearly_full
    closed, mild, count, full = rest.arrays[0], graph.mild, 0, 0
    for branch in range(len(mild) * (not number_at(graph.known, key(LAST_PLAN, rest.topology)))):
        count += mild[branch] > closed[branch]
        full += (mild[branch] > closed[branch]) & nearly_full[branch]
    rows, branch = np.empty(count * (full > 0), np.int64), -1
    for k in range(len(rows)):
        branch += 1
        while mild[branch] <= closed[branch]:
            branch += 1
        rows[k] = branch
    return rows
