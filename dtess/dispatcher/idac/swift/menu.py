"""The options that compiled code has been given, by all that their decisions depend on."""

from typing import NamedTuple

import numpy as np

from dtess.dispatcher.idac.swift.doing import orders_in
from dtess.dispatcher.idac.working import NEGLIGIBLE
from dtess.dispatcher.protocol import RARE
from dtess.grid.model import Floats
from dtess.powerflow.compiled import compiled, inner
from dtess.simulator.instant.containers import listed, mapped, number_at
from dtess.simulator.instant.graph import DRILL, NOTHING, PLAN, Graph, Key, key

OPTIONS = -1
"""Asked of the outline."""
ANY_OUTAGE = np.inf

Seen = tuple[float, float, float, float, float, float, float, float, float, float]
"""The mind's number, the time, the window, the failed stages, the alarms, the overloads, their
highest loading, the drilled outage, the weight, and the number of orders in the plan."""
UNSEEN: Seen = -1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
Choice = tuple[Floats, float, bool, bool]
"""The options; their margin; whether a drill is recalled; and whether odds depend on the orders.

An option's row has its probability, its cause, what it asks of the graph, its time, the kind and
the size of its slip, and the numbers of the mind after it, without a trip and with one.
"""


class Menu(NamedTuple):
    choices: dict[Seen, Choice]
    most_alarms: float
    most_orders: float
    reads_overloads: bool
    reads_loading: bool
    drilled: Floats
    """As `Rest.only`, or ANY_OUTAGE."""


@compiled
def new_menu(most: tuple[float, float], reads: tuple[bool, bool], drilled: Floats) -> list[Menu]:
    return listed(Menu(mapped(UNSEEN, _no_choice()), most[0], most[1], reads[0], reads[1], drilled))


@inner
def _no_choice() -> Choice:
    return np.zeros((0, 0)), 0.0, False, False


@compiled
def offer(menus: list[Menu], seen: Seen, choice: Choice) -> None:
    menus[0].choices[seen] = choice


@inner
def chosen(
    menu: Menu, graph: Graph, number: int, mind: int, when: tuple[float, float, int], weight: float
) -> tuple[Key, Seen, Choice]:
    """With what has to be worked out first, if anything.

    `when` is the time, the window and the number of failed stages. Whatever cannot matter to this
    person is left out of what is seen, so that more decisions are alike.
    """
    rest, orders, outage = graph.rests[number], menu.most_orders, 0.0
    for drill in menu.drilled[: len(menu.drilled) * (rest.only != 0)]:
        if drill in (float(rest.only), ANY_OUTAGE):
            outage = drill
    while True:
        seen = (
            float(mind),
            when[0],
            when[1],
            float(when[2]),
            min(float(rest.alarms), menu.most_alarms),
            float(rest.running) if menu.reads_overloads else 1.0,
            rest.loading if menu.reads_loading else 0.0,
            outage,
            weight if weight > RARE else RARE * (weight >= NEGLIGIBLE),
            orders,
        )
        if seen not in menu.choices:
            return key(OPTIONS, number), seen, _no_choice()
        _, margin, recalls, counts = choice = menu.choices[seen]
        if recalls and not number_at(graph.known, key(DRILL, number)):
            return key(DRILL, number), seen, choice
        if counts and orders == menu.most_orders:
            plan = number_at(graph.known, key(PLAN, number, 0, margin))
            if not plan:
                return key(PLAN, number, 0, margin), seen, choice
            orders = min(orders, float(orders_in(graph.plans[plan], len(rest.arrays[3]))))
        if orders == seen[-1]:
            return key(NOTHING, 0), seen, choice
