"""Scripted events: what a study does to the grid, and when."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from dtess.grid.model import Floats, Grid
from dtess.inputs.durations import Duration
from dtess.inputs.schema import Number, Section, exactly_one
from dtess.inputs.words import named
from dtess.simulator.references import (
    BranchNumber,
    BranchNumbers,
    BusNumber,
    BusNumbers,
    LinkNumbers,
    ShuntNumbers,
    UnitNumbers,
)
from dtess.simulator.settings import Factor, Megawatts
from dtess.simulator.settling import darkened
from dtess.simulator.state import State, out_for_repair, with_value, without
from dtess.simulator.triggers import Trigger


class LoadChange(Section):
    """A change of the load being served, at one bus or, without `bus`, at all of them."""

    bus: BusNumber | None = None
    scale: Annotated[Number, Field(ge=0, le=1000)] | None = None
    by_mw: Annotated[Number, Field(ge=-1e9, le=1e9)] | None = None

    @model_validator(mode="after")
    def _has_one_amount(self) -> Self:
        exactly_one(self, "scale", "by_mw")
        return self

    def applied(self, grid: Grid, load_mw: Floats) -> Floats:
        if self.bus is None:
            here = np.ones(len(load_mw))
            share = load_mw / (load_mw.sum() or 1.0)
        else:
            here = share = (np.arange(len(load_mw)) == grid.bus_at[self.bus]).astype(float)
        if self.scale is not None:
            return np.where(here, load_mw * self.scale, load_mw)
        return np.maximum(load_mw + (self.by_mw or 0.0) * share, 0.0)

    def __str__(self) -> str:
        where = "load" if self.bus is None else f"load at bus {self.bus}"
        if self.scale is not None:
            return f"{where} changes to {self.scale * 100:g}%"
        return f"{where} changes by {self.by_mw:+g} MW"


class Derating(Section):
    """New ratings for a branch: all three scaled, or all three set."""

    branch: BranchNumber
    scale: Factor | None = None
    to_mw: Annotated[Megawatts, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _has_one_amount(self) -> Self:
        exactly_one(self, "scale", "to_mw")
        return self

    def applied(self, rating_mw: Floats) -> Floats:
        rating_mw = rating_mw.copy()
        rating_mw[self.branch - 1] = self.to_mw or rating_mw[self.branch - 1] * (self.scale or 1)
        return rating_mw

    def __str__(self) -> str:
        amount = f"{self.scale * 100:g}%" if self.scale else f"{self.to_mw:g} MW"
        return f"branch {self.branch} is rated at {amount}"


class Event(Section):
    at: Duration = 0.0
    when: Trigger | None = None
    after: Duration = 0.0
    trip_branch: BranchNumbers = ()
    trip_unit: UnitNumbers = ()
    trip_bus: BusNumbers = ()
    trip_link: LinkNumbers = ()
    trip_shunt: ShuntNumbers = ()
    black_out: bool = False
    darken_bus: BusNumbers = ()
    """Unlike `trip_bus`, it leaves the buses fit to be energized again."""
    change_load: LoadChange | None = None
    derate_branch: Derating | None = None
    freeze_measurement: BranchNumbers = ()
    silence_alarms: bool = False
    restore_telemetry: bool = False

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        actions = [key for key in type(self).model_fields if key not in ("at", "when", "after")]
        if self.at if self.when else self.after:
            raise ValueError("give either a time with at, or a condition with when and after")
        if not any(getattr(self, key) for key in actions):
            raise ValueError(f"this event does nothing; give one of: {', '.join(actions)}")
        return self

    def applied(self, grid: Grid, state: State) -> State:
        """The state with this change, not yet settled."""
        if self.trip_branch:
            state = out_for_repair(state, grid.whole(self.trip_branch))
        if self.trip_bus:
            bus_on = with_value(state.bus_on, [grid.bus_at[bus] for bus in self.trip_bus], False)
            closed = state.closed & bus_on[grid.from_at] & bus_on[grid.to_at]
            state = state.but(bus_on=bus_on, closed=closed)
        if self.trip_unit:
            state = state.but(unit_on=without(state.unit_on, self.trip_unit))
            if state.restart:
                state = state.with_restart(
                    startable=without(state.restart.startable, self.trip_unit)
                )
        if self.black_out or self.darken_bus:
            rows = [grid.bus_at[bus] for bus in self.darken_bus]
            dead = with_value(state.dead, rows, True) | self.black_out
            state = darkened(grid, state, dead, "dead_islands")
        if self.trip_link:
            state = state.but(link_on=without(state.link_on, self.trip_link))
        if self.trip_shunt and state.ac:
            usable = without(state.ac.shunt_usable, self.trip_shunt)
            state = state.with_ac(shunt_usable=usable, shunt_on=state.ac.shunt_on * usable)
        if self.change_load:
            cold = 1 + state.restart.cold if state.restart else 1.0
            usual_mw = self.change_load.applied(grid, before_mw := state.load_mw / cold)
            demand_mw = state.demand_mw - before_mw + usual_mw
            state = state.but(load_mw=usual_mw * cold, demand_mw=demand_mw)
        if derating := self.derate_branch:
            state = state.but(
                continuous_mw=derating.applied(state.continuous_mw),
                lte_mw=derating.applied(state.lte_mw),
                ste_mw=derating.applied(state.ste_mw),
            )
        return self._with_telemetry(state)

    def _with_telemetry(self, state: State) -> State:
        if not (self.freeze_measurement or self.silence_alarms or self.restore_telemetry):
            return state
        live = without(np.isinf(state.frozen_mw) | self.restore_telemetry, self.freeze_measurement)
        return state.but(
            frozen_mw=np.where(live, np.inf, state.shown_mw),
            silenced=state.silenced & (not self.restore_telemetry) | self.silence_alarms,
        )

    def __str__(self) -> str:
        trips = {"branch": self.trip_branch, "unit": self.trip_unit, "bus": self.trip_bus}
        trips |= {"link": self.trip_link, "shunt": self.trip_shunt}
        parts = [tripping(noun, numbers) for noun, numbers in trips.items() if numbers]
        parts += [str(change) for change in (self.change_load, self.derate_branch) if change]
        if self.black_out:
            parts.append("the whole grid goes dark")
        elif self.darken_bus:
            parts.append(
                f"{named('bus', self.darken_bus, 8)} lose{'s' * (len(self.darken_bus) == 1)} supply"
            )
        if self.restore_telemetry:
            parts.append("measurements and alarms work again")
        if self.freeze_measurement:
            parts.append(f"the measurement of {named('branch', self.freeze_measurement)} freezes")
        if self.silence_alarms:
            parts.append("the alarms fall silent")
        return "; ".join(parts)


def tripping(noun: str, numbers: tuple[int, ...]) -> str:
    return f"{named(noun, numbers)} {'trips' if len(numbers) == 1 else 'trip'}"
