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
from dtess.simulator.state import TOLERANCE_MW, State, VoltageLosses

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
    found, errors, grid = [], {}, simulator.grid
    for position, event in events:
        try:
            state = simulator.apply(base, [event])
        except SolverError as error:
            errors[position] = str(error)
            if isinstance(error, UnsettledError):
                found.append(_unsettled(position))
            continue
        tripped, ac = event.applied(grid, base), state.voltages
        before, after = (it[tripped.bus_on] for it in (base.island, _islands(simulator, tripped)))
        splits = np.count_nonzero(np.bincount(after)) > np.count_nonzero(np.bincount(before))
        pu, low, high = ac.voltage_pu, ac.low, ac.high
        collapsed_mw = _collapsed_mw(state) - _collapsed_mw(base)
        found.append(
            (
                position,
                *worst_branch(state, limit_mva, by_rating),
                splits,
                state.losses.total - base.losses.total,
                low.sum(),
                high.sum(),
                *_extreme(pu, low if low.any() else ~state.dead, -1.0),
                *_extreme(pu, high if high.any() else ~state.dead, 1.0),
                (ac.low_pu - pu)[low].max(initial=0.0),
                (pu - ac.high_pu)[high].max(initial=0.0),
                collapsed_mw,
                collapsed_mw > 0 or _has_lost_equipment(grid, tripped, state),
                False,
            )
        )
    return np.array(found, AC_OUTCOME), errors


def in_voltage_trouble(found: Outcomes) -> Flags:
    return np.asarray((found["low_buses"] > 0) | (found["high_buses"] > 0) | found["collapses"])


def is_harmful(found: Outcomes) -> Flags:
    lossy = found["splits"] | (found["lost_mw"] > TOLERANCE_MW)
    return np.asarray(lossy | (found["overloaded"] > 0) | in_voltage_trouble(found))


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


def _islands(simulator: Simulator, state: State) -> Any:
    return simulator.sparse.islands(state.closed)


def _extreme(pu: Floats, among: Flags, sign: float) -> tuple[float, int]:
    """Rounded, so that the first of equal buses is named whatever the last digits say."""
    if not among.any():
        return 0.0, -1
    row = int(np.where(among, sign * pu.round(6), -np.inf).argmax())
    return float(pu[row]), row


def _collapsed_mw(state: State) -> float:
    assert isinstance(state.losses, VoltageLosses)
    return state.losses.voltage_collapse


def _has_lost_equipment(grid: Grid, tripped: State, settled: State) -> bool:
    """Outside dead islands only a collapse takes units and branches."""
    live = ~settled.dead
    units = tripped.unit_on & ~settled.unit_on & live[grid.unit_at]
    branches = tripped.closed & ~settled.closed & (live[grid.from_at] | live[grid.to_at])
    return bool(units.any() or branches.any())
