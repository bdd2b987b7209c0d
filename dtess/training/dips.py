"""How far the frequency would fall from a state, and what its relays would then cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from dtess.grid.model import Flags
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order
from dtess.simulator.state import State
from dtess.training.voltages import refused_if_unsettled

if TYPE_CHECKING:
    from dtess.simulator.dynamic import DynamicSimulator

_MOST_STEPS = 200
_SOON_S = 120.0
"""A relay that acts later than this after the last is no part of the same swing."""


@dataclass(frozen=True)
class Dip:
    lowest_hz: float | None
    """None if no unit is running where it is asked for."""
    highest_hz: float | None
    lost_mw: float
    """What goes from then on: by the shedding relays, and with the units that trip."""
    tripped_units: int


def with_frequency(simulator: Simulator) -> "DynamicSimulator":
    """For a state that has a swing. Importing the class would load Numba for every desk."""
    return cast("DynamicSimulator", simulator)


def dip(simulator: Simulator, state: State, units: Flags | None = None) -> Dip:
    """Only frequency relays act in it. The frequencies are those at these `units`, or at any."""
    first, courses = state, with_frequency(simulator).frequency_course
    seen_hz: list[float] = []
    for _ in range(_MOST_STEPS):
        course = courses(state)
        for it in course.islands:
            if units is None or units[it.units].any():
                soon_hz = it.frequency_hz[it.times_s <= min(course.acts_s, _SOON_S) + 1e-6]
                seen_hz += [soon_hz.min(), soon_hz.max()]
                seen_hz += [it.lowest_hz] * (it.lowest_s <= min(course.acts_s, _SOON_S))
        if course.acts_s > _SOON_S:
            break
        state = (
            simulator.wait(state, course.acts_s) if course.acts_s else simulator.trip_due(state)[0]
        )
    return Dip(
        lowest_hz=float(min(seen_hz)) if seen_hz else None,
        highest_hz=float(max(seen_hz)) if seen_hz else None,
        lost_mw=max(state.losses.total - first.losses.total, 0.0),
        tripped_units=int((first.unit_on & ~state.unit_on).sum()),
    )


def dip_after(simulator: Simulator, state: State, orders: Sequence[Order]) -> Dip:
    """In the islands where the orders act. Raises `OrderError`."""
    with refused_if_unsettled(orders):
        given = simulator.give(state, orders)
        if given.swing is None:
            return Dip(None, None, 0.0, 0)
        grid, rows = simulator.grid, []
        for order in orders:
            noun, row = order.kind.partition("_")[2], order.target - 1
            if noun in ("branch", "tap"):
                rows += [grid.from_at[row], grid.to_at[row]]
            elif noun in ("unit", "voltage", "shunt"):
                rows.append((grid.shunt_at if noun == "shunt" else grid.unit_at)[row])
            else:
                rows.append(grid.bus_at[order.target])
        return dip(simulator, given, np.isin(given.island[grid.unit_at], given.island[rows]))
