"""Relieving a branch by its sensitivities alone, with no look at what that does to others."""

from collections.abc import Iterator

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.simulator.emergency_dispatch.one_step import footroom_mw, headroom_mw
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order, orders_for
from dtess.simulator.state import State

_FEW = 24
LEAST_EFFECT = 0.02
"""A shift that relieves the branch by less than this per MW is not worth ordering."""


def relieve(
    simulator: Simulator, state: State, row: int, need_mw: float, seconds: float
) -> tuple[Order, ...]:
    """Take `need_mw` off a branch, with `seconds` for units to rise, and shed if they cannot."""
    grid = simulator.grid
    effect, here = effects(simulator, state, row)
    at_units, lower_mw = effect[grid.unit_at], footroom_mw(grid, state) * here[grid.unit_at]
    raise_mw = headroom_mw(grid, state, simulator.ramp_s(seconds)) * here[grid.unit_at]
    lowered, raised, need_mw = _shift(need_mw, at_units, lower_mw, at_units, raise_mw)
    more, shed_mw, _ = _shift(need_mw, at_units, lower_mw - lowered, effect, state.load_mw * here)
    return orders_for(grid, state, state.output_mw + raised - lowered - more, shed_mw)


def effects(simulator: Simulator, state: State, row: int) -> tuple[Floats, Flags]:
    """By how much a MW more at each bus loads the branch, and which buses are in its island."""
    effect = simulator.sparse.network(state.closed).sensitivities(np.array([row]))[0]
    here = state.island == state.island[simulator.grid.from_at[row]]
    return effect * np.sign(state.flow_mw[row]), here


def _shift(
    need_mw: float, down_effect: Floats, down_mw: Floats, up_effect: Floats, up_mw: Floats
) -> tuple[Floats, Floats, float]:
    """Pair the best place to take power out with the best to put it in, until the need is met."""
    taken, given = np.zeros(len(down_mw)), np.zeros(len(up_mw))
    downs, ups = _in_order(-down_effect, down_mw), _in_order(up_effect, up_mw)
    down, up = next(downs, None), next(ups, None)
    while need_mw > 1e-9 and down is not None and up is not None:
        if (relief := down_effect[down] - up_effect[up]) < LEAST_EFFECT:
            break
        mw = min(need_mw / relief, down_mw[down] - taken[down], up_mw[up] - given[up])
        taken[down] += mw
        given[up] += mw
        need_mw -= mw * relief
        down = down if down_mw[down] - taken[down] > 1e-9 else next(downs, None)
        up = up if up_mw[up] - given[up] > 1e-9 else next(ups, None)
    return taken, given, need_mw


def _in_order(cost: Floats, room_mw: Floats) -> Iterator[int]:
    """Rows with room, the cheapest first; among equals the one with most room."""
    rows: Ints = (room_mw > 1e-9).nonzero()[0]
    for some in cheapest_first(cost[rows].round(9), -room_mw[rows].round(6)):
        yield from rows[some].tolist()


def cheapest_first(cost: Floats, among_equals: Floats) -> Iterator[Ints]:
    """Positions in order, in two lots. The first is mostly enough, and far quicker to sort."""
    few = cost <= np.partition(cost, _FEW)[_FEW] if len(cost) > 8 * _FEW else cost < np.inf
    for lot in (few, ~few):
        rows = lot.nonzero()[0]
        yield rows[np.lexsort((among_equals[rows], cost[rows]))]
