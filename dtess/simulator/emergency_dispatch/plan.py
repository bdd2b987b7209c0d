"""What an emergency dispatch gives, and how it fares when it is played."""

import math
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.simulator.orders import Order
from dtess.simulator.protection import Outlook
from dtess.simulator.state import TOLERANCE_MW, State

NO_PLAN = "no dispatch clears the overload: phase shifters or DC links drive it, whatever is shed"


def no_plan(state: State) -> str:
    return (
        "no dispatch was found that clears all overloads and low voltages" if state.ac else NO_PLAN
    )


@dataclass(frozen=True)
class Plan:
    orders: tuple[Order, ...]
    shed_mw: float
    moved_mw: float
    """The sum of all units' changes, up and down."""


@dataclass(frozen=True)
class Trial:
    state: State
    """The moment after the orders."""
    outlook: Outlook

    @property
    def final_mw(self) -> Floats:
        """The flows at the end of the ramps."""
        course = self.outlook.course
        return self.state.flow_mw if course is None else course.final_mw

    def overloads(self) -> tuple[Ints, Floats]:
        """The branches that are above their rating at any time, and their `flows_mw`."""
        if course := self.outlook.course:
            return course.overloads(self.state.continuous_mw)
        rows = np.flatnonzero(self.state.above_rating)
        return rows, self.flows_mw(rows)

    def flows_mw(self, branches: Ints) -> Floats:
        """A row for each corner of the ramps, from now to their end."""
        course = self.outlook.course
        return self.state.flow_mw[None, branches] if course is None else course.flows_mw(branches)

    @property
    def secure(self) -> bool:
        """Whether nothing trips on the way, and every branch ends within its rating."""
        within = np.abs(self.final_mw) <= self.state.continuous_mw + TOLERANCE_MW
        return self.outlook.window_s == math.inf and bool(within.all())
