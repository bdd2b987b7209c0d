"""The written procedure: relieve the worst branch by sensitivities, then look again."""

from collections.abc import Iterator

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.simulator.emergency_dispatch.one_step import headroom_mw
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order, orders_for
from dtess.simulator.state import TOLERANCE_MW, State

_ROUNDS = 20
_LEAST_EFFECT = 0.02
"""A shift that relieves the branch by less than this per MW is not worth ordering."""


def follow_procedure(
    simulator: Simulator, state: State, seconds: float, limit_mw: Floats, margin: float
) -> tuple[Order, ...]:
    """Bring branches above `limit_mw` to a margin below it, with `seconds` for units to rise.

    It takes one branch at a time and sheds only when no unit helps, so it may shed more than
    the optimal dispatch, or leave an overload.
    """
    grid, network = simulator.grid, simulator.sparse.network(state.closed)
    ceiling_mw = state.output_mw + headroom_mw(grid, state, simulator.ramp_s(seconds))
    output_mw, load_mw = state.output_mw.copy(), state.load_mw.copy()
    flow_mw, hopeless = state.flow_mw, np.zeros(len(limit_mw), bool)
    lowered_before = np.zeros(len(output_mw), bool)
    for _ in range(_ROUNDS):
        above = (np.abs(flow_mw) > limit_mw + TOLERANCE_MW) & ~hopeless
        if not above.any():
            break
        worst = int(np.argmax(above * np.abs(flow_mw) / limit_mw))
        effect = network.sensitivities(np.array([worst]))[0] * np.sign(flow_mw[worst])
        here = state.island == state.island[grid.from_at[worst]]
        need_mw = abs(flow_mw[worst]) - limit_mw[worst] * (1 - margin)
        # A unit that was lowered for one branch is not raised again for another.
        at_units, lower_mw = effect[grid.unit_at], output_mw * here[grid.unit_at]
        raise_mw = (ceiling_mw - output_mw) * (here[grid.unit_at] & ~lowered_before)
        shed_mw = load_mw * here
        lowered, raised, need_mw = _shift(need_mw, at_units, lower_mw, at_units, raise_mw)
        more, shed, need_mw = _shift(need_mw, at_units, lower_mw - lowered, effect, shed_mw)
        hopeless[worst] = need_mw > margin * limit_mw[worst] + TOLERANCE_MW
        output_mw += raised - lowered - more
        lowered_before |= lowered + more > 0
        load_mw -= shed
        flow_mw = network.flows(grid.per_bus(output_mw) + state.slack_mw - load_mw)
    return orders_for(grid, state, output_mw, state.load_mw - load_mw)


def _shift(
    need_mw: float, down_effect: Floats, down_mw: Floats, up_effect: Floats, up_mw: Floats
) -> tuple[Floats, Floats, float]:
    """Pair the best place to take power out with the best to put it in, until the need is met."""
    taken, given = np.zeros(len(down_mw)), np.zeros(len(up_mw))
    downs, ups = _in_order(-down_effect, down_mw), _in_order(up_effect, up_mw)
    down, up = next(downs, None), next(ups, None)
    while need_mw > 1e-9 and down is not None and up is not None:
        if (relief := down_effect[down] - up_effect[up]) < _LEAST_EFFECT:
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
    order: Ints = np.lexsort((-room_mw.round(6), cost.round(9)))
    return iter(order[room_mw[order] > 1e-9].tolist())
