"""What screening finds, as one array for many outages."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dtess.grid.model import Floats, Ints
from dtess.powerflow.dc import SolverError
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.state import TOLERANCE_MW, State

OUTCOME = np.dtype(
    [
        ("position", np.int64),  # of the outage in its list
        ("loading", np.float64),  # of the worst branch; NaN where the outage is undecided
        ("worst", np.int64),  # the row of the branch that is highest against its limit
        ("overloaded", np.int64),  # how many branches are above their limit
        ("splits", np.bool_),
        ("lost_mw", np.float64),
    ],
    align=True,
)
Outcomes = NDArray[Any]


class Watch(NamedTuple):
    flow_mw: Floats
    """Of the base case."""
    per_mw: Floats
    """One over the flow above which a branch is overloaded."""
    rating_mw: Floats
    standing: Ints
    """Rows that count only above their own limit, and then by their rating. Their `per_mw` is 0."""
    standing_per_mw: Floats


WORSENED = 0.01
"""By this share of its rating a standing overload must grow to count."""


def beyond_standing_mw(base: State) -> Floats:
    """Limits that only new and worsened overloads break."""
    rating_mw = base.continuous_mw
    return np.where(base.above_rating, np.abs(base.flow_mw) + WORSENED * rating_mw, rating_mw)


def one_by_one(
    simulator: Simulator,
    base: State,
    events: Iterable[tuple[int, Event]],
    limit_mw: Floats,
    by_rating: bool = False,
) -> tuple[Outcomes, dict[int, str]]:
    """The outcomes of events with their positions, and the errors of those that have none.

    `by_rating`, the worst is the highest against its rating. A branch whose limit is above that
    counts only beyond its limit.
    """
    found, errors = [], {}
    for position, event in events:
        try:
            state = simulator.apply(base, [event])
        except SolverError as error:
            errors[position] = str(error)
            continue
        splits = _splits(simulator, base, event.applied(simulator.grid, base))
        lost_mw = state.losses.total - base.losses.total
        found.append((position, *worst_branch(state, limit_mw, by_rating), splits, lost_mw))
    return np.array(found, OUTCOME), errors


def worst_branch(state: State, limit_mw: Floats, by_rating: bool) -> tuple[float, int, int]:
    """Its loading and its row, and how many branches are above their limit."""
    flow_mw = np.abs(state.flow_mw)
    if not len(flow_mw):
        return 0.0, 0, 0
    loading, over = state.loading, flow_mw > limit_mw + TOLERANCE_MW
    if by_rating:
        loading = loading * (over | (limit_mw <= state.continuous_mw))
    worst = int((loading if by_rating else flow_mw / limit_mw).argmax())
    return float(loading[worst]), worst, int(over.sum())


def _splits(simulator: Simulator, base: State, tripped: State) -> bool:
    """Whether two buses that are still switched on have lost their connection."""
    on = tripped.bus_on
    before, after = base.island[on], simulator.sparse.network(tripped.closed).island[on]
    return bool(np.count_nonzero(np.bincount(after)) > np.count_nonzero(np.bincount(before)))
