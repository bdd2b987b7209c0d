"""The voltages that an outage takes out of their band, as the list of next outages has them."""

from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Grid
from dtess.simulator.state import State

WORSENED_PU = 0.005
"""By so much a bus that is outside its band already must get worse to count."""


@dataclass(frozen=True)
class Strained:
    bus: int
    voltage_pu: float
    side: str
    """'low' or 'high'."""
    already_pu: float | None = None
    """Its voltage before the outage, if that is outside the band already."""
    without_orders_pu: float | None = None
    """In a preview: its voltage after the same outage if the orders are not given."""


def beyond_standing(state: State) -> State:
    """With limits that only new and worsened voltages break."""
    ac = state.voltages
    return state.with_ac(
        low_pu=np.where(ac.low, ac.voltage_pu - WORSENED_PU, ac.low_pu),
        high_pu=np.where(ac.high, ac.voltage_pu + WORSENED_PU, ac.high_pu),
    )


def outside(state: State) -> list[int]:
    """The rows of the buses beyond the state's limits, the farthest first."""
    ac = state.voltages
    rows = np.flatnonzero(ac.low | ac.high)
    beyond_pu = np.maximum(ac.low_pu - ac.voltage_pu, ac.voltage_pu - ac.high_pu)[rows]
    return list(rows[np.argsort(-beyond_pu.round(7), kind="stable")].tolist())


def strained(
    grid: Grid,
    state: State,
    rows: list[int],
    before: State | None = None,
    otherwise: State | None = None,
) -> tuple[Strained, ...]:
    def pu(of: State, row: int) -> float:
        return float(of.voltages.voltage_pu[row])

    standing = set(outside(before)) if before and rows else set()
    return tuple(
        Strained(
            bus=int(grid.buses.bus[row]),
            voltage_pu=pu(state, row),
            side="high" if state.voltages.high[row] else "low",
            already_pu=pu(before, row) if before and row in standing else None,
            without_orders_pu=pu(otherwise, row) if otherwise else None,
        )
        for row in rows
    )
