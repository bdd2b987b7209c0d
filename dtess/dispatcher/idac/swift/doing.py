"""The orders of an option, and where they lead, in compiled code."""

import numpy as np

from dtess.dispatcher.idac.swift.slip_kernels import (
    MISDIAGNOSIS,
    MORE_BY_RATING,
    MORE_BY_SHEDDING,
    spoiled,
)
from dtess.powerflow.compiled import inlined, inner
from dtess.simulator.instant.containers import number_at
from dtess.simulator.instant.graph import (
    NOTHING,
    ORDERS,
    PLAN,
    Graph,
    Key,
    Plan,
    Step,
    key,
    least_key,
    met,
    noted,
    table_with,
)
from dtess.simulator.instant.rest_kernels import given
from dtess.simulator.state import TOLERANCE_MW


@inner
def shed_mw(graph: Graph, rest: int, margin: float) -> tuple[Key, float]:
    """What has to be worked out first, if anything, and what the right orders shed."""
    asked = key(PLAN, rest)
    plan = number_at(graph.known, least_key(graph.rests[rest]))
    if margin and graph.plans[plan].shed_mw > TOLERANCE_MW:
        asked = key(PLAN, rest, 0, margin)
        plan = number_at(graph.known, asked)
    return key(NOTHING, 0) if plan else asked, graph.plans[plan].shed_mw


@inner
def orders_in(plan: Plan, units: int) -> int:
    count = 0
    for place, mw in enumerate(plan.orders):
        count += mw < np.inf if place < units else mw != 0
    return count


@inner
def first_needed(known: dict[Key, int], asked: Key) -> Key:
    """Itself, unless it is made of a plan that is not known yet."""
    what, rest, kind, margin, _ = asked
    if what == PLAN or (what == ORDERS and kind != MISDIAGNOSIS):
        for plan in (key(PLAN, rest), key(PLAN, rest, 0, margin)):
            if not number_at(known, plan):
                return plan
    return asked


@inlined
def try_out(graph: Graph, asked: Key) -> bool:
    """Work out ORDERS or a PLAN with a margin, and say whether it could.

    The margin is taken if anything is shed, and if the plan then still holds.
    """
    what, number, kind, margin, size = asked
    least = plan = number_at(graph.known, key(PLAN, number))
    if what == ORDERS:
        plan = number_at(graph.known, key(PLAN, number, 0, margin))
        size *= graph.plans[least].shed_mw if kind == MORE_BY_SHEDDING else 1.0
    elif graph.plans[least].shed_mw > TOLERANCE_MW:
        kind, size = MORE_BY_RATING, margin
    else:
        graph.known[asked] = least
        return True
    rest = graph.rests[number]
    setting, effects = table_with(graph, rest)[0]
    orders = spoiled(setting, effects, rest.arrays, graph.plans[plan].orders, kind, size)
    arrays, mw = given(setting.plant, effects, rest.arrays, orders)
    after = met(graph, arrays, number)
    if what == ORDERS or not after:
        return noted(graph, asked, Step(after, 0.0, 0.0, mw))
    graph.known[asked] = least if len(graph.rests[after].rows) else len(graph.plans)
    graph.plans.append(Plan(orders, mw, graph.plans[0].basis))
    return True
