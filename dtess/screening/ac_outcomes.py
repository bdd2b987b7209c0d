"""What screening finds under an AC flow, and how the engine finds it for one outage at a time."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dtess.grid.model import Flags, Floats, Grid
from dtess.powerflow.ac.problem import UnsettledError
from dtess.powerflow.dc import SolverError
from dtess.screening.outcomes import OUTCOME, Outcomes, worst_branch
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.state import State, VoltageLosses

AC_OUTCOME = np.dtype(
    [
        *((name, OUTCOME[name]) for name in OUTCOME.names or ()),
        ("low_buses", np.int64),  # how many are below their band
        ("high_buses", np.int64),
        ("lowest_pu", np.float64),  # of the buses below their band, or else of all live ones
        ("lowest_bus", np.int64),  # its row; 0 pu and -1 if no bus is live
        ("highest_pu", np.float64),
        ("highest_bus", np.int64),
        ("below_pu", np.float64),  # how far the worst bus is below its band, or 0
        ("above_pu", np.float64),
        ("collapsed_mw", np.float64),  # the part of `lost_mw` that voltage collapse takes
        ("collapses", np.bool_),  # no solution until load, a unit or a branch has gone
        ("unsettled", np.bool_),  # the solver cannot tell; `loading` is NaN and all else empty
    ],
    align=True,
)
RATINGS_PER_PU = 10.0
"""In a ranking, 0.01 pu beyond the band weighs as much as 10% above a rating."""


def ac_one_by_one(
    simulator: Simulator,
    base: State,
    events: Iterable[tuple[int, Event]],
    limit_mva: Floats,
    by_rating: bool = False,
) -> tuple[Outcomes, dict[int, str]]:
    """As `one_by_one`. An unsettled event has both an outcome that says so, and an error."""
    found, errors = [], {}
    for position, event in events:
        try:
            state = simulator.apply(base, [event])
        except SolverError as error:
            errors[position] = str(error)
            if isinstance(error, UnsettledError):
                found.append(_unsettled(position))
            continue
        found.append((position, *ac_outcome(simulator, base, event, state, limit_mva, by_rating)))
    return np.array(found, AC_OUTCOME), errors


def ac_outcome(
    simulator: Simulator,
    base: State,
    event: Event,
    state: State,
    limit_mva: Floats,
    by_rating: bool = False,
) -> tuple[Any, ...]:
    """All fields but the position, from the `state` that the event has led to."""
    grid, ac = simulator.grid, state.voltages
    tripped = event.applied(grid, base)
    islands = base.island, simulator.sparse.islands(tripped.closed)
    before, after = (it[tripped.bus_on] for it in islands)
    splits = np.count_nonzero(np.bincount(after)) > np.count_nonzero(np.bincount(before))
    pu, low, high = ac.voltage_pu, ac.low, ac.high
    return (
        *worst_branch(state, limit_mva, by_rating),
        splits,
        state.losses.total - base.losses.total,
        low.sum(),
        high.sum(),
        *_extreme(pu, low if low.any() else ~state.dead, -1.0),
        *_extreme(pu, high if high.any() else ~state.dead, 1.0),
        (ac.low_pu - pu)[low].max(initial=0.0),
        (pu - ac.high_pu)[high].max(initial=0.0),
        collapsed_mw(base, state),
        has_collapsed(grid, tripped, state),
        False,
    )


def collapsed_mw(before: State, after: State) -> float:
    assert isinstance(before.losses, VoltageLosses)
    assert isinstance(after.losses, VoltageLosses)
    return after.losses.voltage_collapse - before.losses.voltage_collapse


def has_collapsed(grid: Grid, tripped: State, settled: State) -> bool:
    """Whether `tripped` had no solution. In a live island only that takes units and branches."""
    live = ~settled.dead
    units = tripped.unit_on & ~settled.unit_on & live[grid.unit_at]
    branches = tripped.closed & ~settled.closed & (live[grid.from_at] | live[grid.to_at])
    return bool(collapsed_mw(tripped, settled) > 0 or units.any() or branches.any())


def in_voltage_trouble(found: Outcomes) -> Flags:
    return np.asarray((found["low_buses"] > 0) | (found["high_buses"] > 0) | found["collapses"])


def severity(found: Outcomes) -> Floats:
    """A loading, or what a voltage beyond its band counts as. Any collapse is far above both."""
    beyond_pu = np.maximum(found["below_pu"], found["above_pu"])
    worse = np.maximum(found["loading"], (1 + RATINGS_PER_PU * beyond_pu) * (beyond_pu > 0))
    return np.where(found["collapses"], 1e6 + found["lost_mw"].round(4), worse)


def _unsettled(position: int) -> Any:
    row = np.zeros(1, AC_OUTCOME)
    row["position"], row["loading"], row["unsettled"] = position, np.nan, True
    row["lowest_bus"] = row["highest_bus"] = -1
    return row[0].item()


def _extreme(pu: Floats, among: Flags, sign: float) -> tuple[float, int]:
    """Rounded, so that the first of equal buses is named whatever the last digits say."""
    if not among.any():
        return 0.0, -1
    row = int(np.where(among, sign * pu.round(6), -np.inf).argmax())
    return float(pu[row]), row
