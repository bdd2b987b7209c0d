"""The state of the grid at one moment, as an immutable value."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_128

from dtess.grid.model import Flags, Floats, Grid, Ints, frozen
from dtess.inputs.caching import cached_property
from dtess.simulator.ac.voltages import VOLTAGE_ARRAYS, Voltages
from dtess.simulator.copying import copy_with
from dtess.simulator.frequency.swing import SWING_ARRAYS, Swing
from dtess.simulator.restart.restart import RESTART_ARRAYS, Restart

TOLERANCE_MW = 1e-6
"""A flow is above a rating when it exceeds it by more than this."""


@dataclass(frozen=True)
class Losses:
    """Lost load in MW, by cause."""

    dead_islands: float = 0.0
    automatic_shedding: float = 0.0
    ordered_shedding: float = 0.0
    collapse: float = 0.0

    @property
    def total(self) -> float:
        return self.dead_islands + self.automatic_shedding + self.ordered_shedding + self.collapse

    def plus(self, **mw: float) -> Self:
        added = {cause: getattr(self, cause) + float(mw[cause]) for cause in mw if mw[cause]}
        return copy_with(self, **added) if added else self

    def less(self, restored_mw: float, ordered_first: bool = True) -> Self:
        """With load restored, which counts first or last against what was shed on orders."""
        left = {}
        first, *others = dict.fromkeys(("ordered_shedding", "automatic_shedding", *vars(self)))
        for cause in (first, *others) if ordered_first else (*others, first):
            taken_mw = min(getattr(self, cause), restored_mw)
            left[cause], restored_mw = getattr(self, cause) - taken_mw, restored_mw - taken_mw
        return replace(self, **left)


@dataclass(frozen=True, kw_only=True)
class VoltageLosses(Losses):
    """With the causes that an AC study adds."""

    undervoltage_shedding: float
    voltage_collapse: float

    @property
    def total(self) -> float:
        return super().total + self.undervoltage_shedding + self.voltage_collapse


@dataclass(frozen=True, kw_only=True)
class FrequencyLosses(Losses):
    frequency_shedding: float

    @property
    def total(self) -> float:
        return super().total + self.frequency_shedding


@dataclass(frozen=True, kw_only=True)
class AllLosses(FrequencyLosses, VoltageLosses):
    pass


AnyLosses = AllLosses | VoltageLosses | FrequencyLosses | Losses
"""For what is stored, so that each kind is read back as it was."""


def with_frequency_cause(losses: Losses) -> Losses:
    kind = AllLosses if isinstance(losses, VoltageLosses) else FrequencyLosses
    return kind(**vars(losses) | {"frequency_shedding": 0.0})


@dataclass(frozen=True, eq=False)
class State:
    """Arrays follow the rows of the grid's tables. States share the arrays that do not differ."""

    time_s: float
    losses: Losses

    bus_on: Flags
    """False where the bus itself is switched off, as opposed to cut off from supply."""
    dead: Flags
    demand_mw: Floats
    load_mw: Floats
    """The load that is being served."""
    restoring_mw: Floats
    """Load that is ordered back, and returns as units rise for it."""
    slack_mw: Floats
    """What a reference bus injects beyond the limits of its units, under slack balancing."""
    island: Ints

    unit_on: Flags
    output_mw: Floats
    target_mw: Floats
    """The set point of each unit that is under an order; infinite for the others."""
    goal_mw: Floats
    """Where each moving unit is heading, ordered or making up for others; infinite at rest."""
    ramp_spent_until_s: Floats
    """Until when a unit's ramp has gone into a rise that it was credited with in advance."""

    link_on: Flags
    link_mw: Floats
    """What each DC link takes in."""

    closed: Flags
    closable_at_s: Floats
    """From when on an open branch may be closed; infinite if it is out for repair."""
    continuous_mw: Floats
    """Infinite for a branch without a rating, as are the two emergency ratings."""
    lte_mw: Floats
    ste_mw: Floats
    allowance_used: Floats
    """From 0 to 1: the branch trips at 1."""
    cooled_at_s: Floats
    """Until when a branch that switching has relieved keeps some of what it had spent."""
    flow_mw: Floats
    """What the ratings are held against. In an AC study that is the MVA at the worse end, with
    the sign of the active flow."""
    frozen_mw: Floats
    """The flow that a frozen measurement goes on showing; infinite where it is live."""
    silenced: Flags
    """Branches whose alarms do not sound."""
    ac: Voltages | None = None
    swing: Swing | None = None
    restart: Restart | None = None

    def but(self, **changes: Any) -> "State":
        """A copy with other values, whose arrays become read-only.

        `dataclasses.replace` would do, but takes a fifth of the time of a large tree.
        """
        for value in changes.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        state = object.__new__(State)
        values = self.__dict__ | changes
        object.__setattr__(state, "__dict__", values)
        values.pop("fingerprint", None)
        if "flow_mw" in changes or "continuous_mw" in changes:
            values.pop("above_rating", None)
        return state

    def forgiven(self) -> "State":
        """With a whole allowance for each branch that is within its rating."""
        return self.but(allowance_used=self.allowance_used * self.above_rating)

    def with_ac(self, **changes: Any) -> "State":
        return self.but(ac=self.voltages.but(**changes))

    def with_swing(self, **changes: Any) -> "State":
        return self.but(swing=self.swinging.but(**changes))

    def with_restart(self, **changes: Any) -> "State":
        return self.but(restart=self.restarting.but(**changes))

    @property
    def swinging(self) -> Swing:
        assert self.swing is not None
        return self.swing

    @property
    def restarting(self) -> Restart:
        assert self.restart is not None
        return self.restart

    @property
    def voltages(self) -> Voltages:
        """`ac`, where the study is known to have it."""
        assert self.ac is not None
        return self.ac

    @property
    def loading(self) -> Floats:
        """Flow as a share of the continuous rating."""
        return np.abs(self.flow_mw) / self.continuous_mw

    @cached_property
    def above_rating(self) -> Flags:
        return frozen(np.abs(self.flow_mw) > self.continuous_mw + TOLERANCE_MW)

    @property
    def overload_mw(self) -> Floats:
        """How far each flow is above its continuous rating."""
        return np.maximum(np.abs(self.flow_mw) - self.continuous_mw, 0.0)

    @property
    def shown_mw(self) -> Floats:
        """The flows as the control room sees them."""
        return np.where(np.isfinite(self.frozen_mw), self.frozen_mw, self.flow_mw)

    @cached_property
    def fingerprint(self) -> bytes:
        """Equal for states that are equal in everything."""
        values = vars(self)
        figures = np.array([self.time_s, *vars(self.losses).values()], float)
        more = [getattr(values[it], name) for it in PARTS if values[it] for name in PARTS[it]]
        return digest(figures, *[values[name] for name in ARRAYS], *more)

    def injection_mw(self, grid: Grid) -> Floats:
        return grid.per_bus(self.output_mw) + self.slack_mw - self.drawn_mw(grid)

    def drawn_mw(self, grid: Grid) -> Floats:
        """What the units must cover at each bus: its load, and what DC links take or bring."""
        return grid.drawn_mw(self.burden_mw, self.link_mw)

    @property
    def burden_mw(self) -> Floats:
        """Each bus's load, with its part of the network's losses and what cranks its units."""
        mw = self.load_mw + self.ac.network_mw if self.ac else self.load_mw
        return mw + self.restart.cranking_mw if self.restart else mw

    def working_links(self, grid: Grid) -> Flags:
        """The DC links that have not tripped and whose two ends are live."""
        return self.link_on & ~self.dead[grid.link_from_at] & ~self.dead[grid.link_to_at]

    def capacity_mw(self, grid: Grid) -> Floats:
        """The maximum of each unit that is running."""
        return np.where(self.unit_on, grid.units.max_mw, 0.0)

    def dead_buses(self, grid: Grid) -> tuple[int, ...]:
        """The numbers of the buses without supply, less those that the source has switched off."""
        return tuple(sorted(grid.buses.bus[self.dead & grid.buses.in_service].tolist()))


PARTS = {"ac": VOLTAGE_ARRAYS, "swing": SWING_ARRAYS, "restart": RESTART_ARRAYS}
"""The optional parts, with the arrays that define each. No two arrays have the same name."""
ARRAYS = tuple(
    field.name
    for field in fields(State)
    if field.name not in ("time_s", "losses", "island", "flow_mw", *PARTS)
)
"""The arrays that define a state. Its islands and flows follow from them."""


def digest(*arrays: NDArray[Any]) -> bytes:
    """Equal for arrays of equal contents."""
    summed = xxh3_128()
    for array in arrays:
        try:
            summed.update(array)  # type: ignore[arg-type]
        except ValueError:  # not contiguous
            summed.update(array.tobytes())
    return summed.digest()


def unsettled(grid: Grid) -> State:
    """The grid as its tables give it, without ratings, balance or flows."""
    buses, branches = len(grid.buses), len(grid.branches)
    unlimited = np.full(branches, np.inf)
    # A row that is out of service and has no reactance is more likely unfinished than a tie.
    usable = (np.abs(grid.branches.x_pu) > 0) | grid.branches.in_service | grid.branches.breaker
    state = State(
        time_s=0.0,
        losses=Losses(),
        bus_on=grid.buses.in_service,
        dead=~grid.buses.in_service,
        demand_mw=np.maximum(grid.demand_mw, 0.0),
        load_mw=np.maximum(grid.demand_mw, 0.0),
        restoring_mw=np.zeros(buses),
        slack_mw=np.zeros(buses),
        island=np.zeros(buses, np.int64),
        unit_on=grid.units.in_service,
        output_mw=np.where(grid.units.in_service, grid.units.output_mw, 0.0),
        target_mw=np.full(len(grid.units), np.inf),
        goal_mw=np.full(len(grid.units), np.inf),
        ramp_spent_until_s=np.zeros(len(grid.units)),
        link_on=grid.links.in_service,
        link_mw=np.where(grid.links.in_service, grid.links.set_mw, 0.0),
        closed=grid.branches.in_service,
        closable_at_s=np.where(usable, 0.0, np.inf),
        continuous_mw=unlimited,
        lte_mw=unlimited,
        ste_mw=unlimited,
        allowance_used=np.zeros(branches),
        cooled_at_s=np.zeros(branches),
        flow_mw=np.zeros(branches),
        frozen_mw=unlimited,
        silenced=np.zeros(branches, bool),
    )
    return state.but(**vars(state))


def with_value(values: NDArray[Any], rows: Any, value: object) -> NDArray[Any]:
    """A copy with some rows set."""
    values = values.copy()
    values[rows] = value
    return values


def without(flags: Flags, numbers: tuple[int, ...]) -> Flags:
    """The flags of branches, units or links, cleared for the given numbers."""
    return with_value(flags, np.array(numbers, np.int64) - 1, False)


def derated(state: State, by_mw: Floats) -> State:
    """With all three ratings of each branch lower by so much."""
    return state.but(
        continuous_mw=state.continuous_mw - by_mw,
        lte_mw=state.lte_mw - by_mw,
        ste_mw=state.ste_mw - by_mw,
    )


def out_for_repair(state: State, branches: tuple[int, ...]) -> State:
    rows = np.array(branches, np.int64) - 1
    return state.but(
        closed=with_value(state.closed, rows, False),
        closable_at_s=with_value(state.closable_at_s, rows, np.inf),
    )
