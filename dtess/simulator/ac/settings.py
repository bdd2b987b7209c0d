"""A study's `[rules.voltage]`, and the voltage equipment in its `[conditions]`."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from dtess.grid.model import Grid, Shunts
from dtess.inputs.durations import Duration, OpenDuration
from dtess.inputs.schema import Number, Section, Share, Whole, raise_all
from dtess.simulator.references import BranchNumber, BusNumber

USUAL_BAND = (0.95, 1.05)
PerUnit = Annotated[Share, Field(ge=0.5, le=1.5)]
_Margin = Annotated[Share, Field(ge=0.001, le=0.5)]


class VoltageRules(Section):
    low_pu: PerUnit | None = None
    high_pu: PerUnit | None = None
    """If given, the band of every bus. Else each has its file's, or 0.95 to 1.05."""
    allowable: OpenDuration = 900.0
    """Below the band."""
    relay_pu: Annotated[Share, Field(ge=0, le=1)] = 0.9
    relay_share: Annotated[Share, Field(ge=0.01, le=1)] = 0.05
    relay_steps: Annotated[Whole, Field(ge=0, le=100)] = 5
    """After so many, the next takes the rest, if the bus is still below `relay_pu`."""
    relay_delay: Annotated[Duration, Field(ge=0.1, le=60)] = 5.0
    trip_pu: Annotated[Share, Field(ge=1, le=10)] = 1.15
    collapse_pu: _Margin = 0.05
    """Without a solution, load is shed at the buses that are this near to the lowest."""
    worse_pu: _Margin = 0.02
    """A bus that the base case has beyond a limit acts once it is this much worse."""
    reactive_limits: bool = True
    retakes: Annotated[Whole, Field(ge=0, le=10)] = 3

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        low, high = self.low_pu or USUAL_BAND[0], self.high_pu or USUAL_BAND[1]
        if low >= high:
            raise ValueError(f"low_pu, {low:g}, is not below high_pu, {high:g}; give both")
        if high >= self.trip_pu:
            raise ValueError(f"the band reaches {high:g}; trip_pu must be above it")
        return self


class AddedShunt(Section):
    bus: BusNumber
    mvar: Annotated[Number, Field(ge=-1e6, le=1e6)]
    name: str = ""
    connected: bool = False
    branch: BranchNumber | None = None

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if not self.mvar:
            raise ValueError("mvar is 0; a capacitor's is above 0, and a reactor's below")
        return self


class TapRange(Section):
    min: PerUnit
    max: PerUnit
    step: Annotated[Share, Field(ge=0.0001, le=0.2)]


class Fittings(Section):
    """What a study adds to its grid."""

    shunts: tuple[AddedShunt, ...] = ()
    shunt_branches: dict[BusNumber, BranchNumber] = Field(default_factory=dict)
    """The branch that a bus's own shunt trips with."""
    taps: dict[BranchNumber, TapRange] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _fit_the_grid(self, info: ValidationInfo) -> Self:
        if isinstance(grid := info.context, Grid):
            faults = [
                f"shunt_branches: bus {bus} has no shunt"
                for bus in self.shunt_branches
                if not grid.buses.shunt_mvar[grid.bus_at[bus]]
            ]
            faults += [
                f"taps: branch {k} stands at {grid.branches.tap[k - 1]:g}, outside {it.min:g} "
                f"to {it.max:g}"
                for k, it in self.taps.items()
                if not it.min <= grid.branches.tap[k - 1] <= it.max
            ]
            raise_all(faults)
        return self

    def fitted(self, grid: Grid) -> Grid:
        """The grid with these, in place of the shunts that a study has added before."""
        if not (self.shunts or self.shunt_branches or self.taps or grid.banks.of_study.any()):
            return grid
        own = {name: it[~grid.banks.of_study] for name, it in grid.banks.columns().items()}
        added = Shunts.of(
            name=[it.name for it in self.shunts],
            in_service=[it.connected for it in self.shunts],
            bus=[int(grid.buses.bus[grid.bus_at[it.bus]]) for it in self.shunts],
            mvar=[it.mvar for it in self.shunts],
            branch=[it.branch or 0 for it in self.shunts],
            of_study=[True] * len(self.shunts),
        )
        tied, branches = grid.buses.shunt_branch.copy(), grid.branches
        for bus, branch in self.shunt_branches.items():
            tied[grid.bus_at[bus]] = branch
        ranges = np.array([branches.min_tap, branches.max_tap, branches.tap_step])
        for branch, it in self.taps.items():
            ranges[:, branch - 1] = it.min, it.max, it.step
        return replace(
            grid,
            buses=replace(grid.buses, shunt_branch=tied),
            branches=replace(branches, min_tap=ranges[0], max_tap=ranges[1], tap_step=ranges[2]),
            banks=Shunts(**own).extended(added),
        )
