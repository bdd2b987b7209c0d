"""A state as an AC problem, and who gives the reactive power of its solution."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Flags, Floats, Grid
from dtess.powerflow.ac.problem import Complex, Problem, shared_mvar
from dtess.simulator.settings import Rules
from dtess.simulator.settling import slack_buses
from dtess.simulator.state import State


@dataclass(frozen=True)
class Reactive:
    unit_mvar: Floats
    up_mvar: Floats
    down_mvar: Floats
    """How much more and less each unit could give; infinite without a limit."""
    compensator_mvar: Floats
    slack_mvar: Floats
    """What each bus gives beyond the limits of what stands there, as a slack bus may."""


class Posing:
    """The sources of reactive power are the units, and after them the compensators."""

    def __init__(self, grid: Grid, rules: Rules) -> None:
        self.grid, self.rules = grid, rules
        units, others, buses = grid.units, grid.compensators, grid.buses
        self._at = np.append(grid.unit_at, grid.compensator_at)
        low = np.nan_to_num(np.append(units.min_mvar, others.min_mvar), nan=-np.inf, neginf=-np.inf)
        high = np.nan_to_num(np.append(units.max_mvar, others.max_mvar), nan=np.inf, posinf=np.inf)
        unlimited = np.full(len(low), 0.0 if rules.voltage.reactive_limits else np.inf)
        self._low, self._high = np.minimum(low, high) - unlimited, np.maximum(low, high) + unlimited
        self._others_pu = np.nan_to_num(others.voltage_pu)
        self._regulates = np.append(units.voltage_pu, others.voltage_pu) > 0
        self.can_hold = self._regulates & (self._high > self._low)
        self._fixed_mvar = np.where(
            self._regulates,
            np.where(self.can_hold, 0.0, self._high),
            np.nan_to_num(np.append(units.output_mvar, others.output_mvar)),
        )
        self._has_load = grid.demand_mw > 0
        per_mw = self._has_load / np.where(self._has_load, grid.demand_mw, 1.0)
        self.mvar_per_mw = np.nan_to_num(buses.load_mvar) * per_mw
        """Of each bus's load."""
        self._conductance_per_mw = buses.shunt_mw * per_mw
        self._idle_conductance_mw = buses.shunt_mw * ~self._has_load
        self._fixed_shunt_mvar = np.nan_to_num(buses.shunt_mvar) * ~grid.has_own_shunt

    def absorbing_all(self) -> "Posing":
        """With no lower limit on what holds a voltage."""
        other = copy(self)
        other._low = np.where(self.can_hold, -np.inf, self._low)
        return other

    def load_mvar(self, state: State) -> Floats:
        return np.asarray(self.mvar_per_mw * state.load_mw + state.voltages.idle_mvar * ~state.dead)

    def net(self, state: State) -> Complex:
        """What units and loads put in at each bus, if the loads that are admittances see 1 pu."""
        active_mw = state.injection_mw(self.grid) + state.voltages.network_mw
        return np.asarray(active_mw - 1j * self.load_mvar(state))

    def conductance_mw(self, state: State) -> Floats:
        """The part of each load that is an admittance."""
        return np.asarray(self._conductance_per_mw * state.load_mw + self._idle_conductance_mw)

    def connected(self, state: State) -> Floats:
        """1 for each shunt that is switched in, at a live bus, and not gone with its branch."""
        return np.asarray(state.voltages.shunt_on * self.fed(state))

    def fed(self, state: State) -> Flags:
        """The shunts that give something once they are switched in."""
        with_branch = np.append(True, state.closed)[self.grid.shunts.branch]
        return np.asarray(with_branch & ~state.dead[self.grid.shunt_at])

    def problem(self, state: State, sharing: Complex) -> Problem:
        grid, size, working = self.grid, len(state.dead), self._working(state)
        conductance_mw = self.conductance_mw(state)
        fixed_mvar = np.bincount(self._at, self._fixed_mvar * working, size)
        shunt_mvar = np.bincount(grid.shunt_at, grid.shunts.mvar * self.connected(state), size)
        return Problem(
            state.closed,
            state.voltages.tap,
            state.island,
            ~state.dead,
            self.net(state) + conductance_mw + 1j * fixed_mvar,
            sharing,
            conductance_mw + 1j * (self._fixed_shunt_mvar + shunt_mvar),
            *self.holding(state),
        )

    def posed(self, state: State) -> Problem:
        """The problem that a settled state solves."""
        assert state.voltages.sharing is not None
        return self.problem(state, state.voltages.sharing)

    def holding(self, state: State) -> tuple[Floats, Floats, Floats]:
        """Each bus's set point, or 0, and its reactive limits. Of its units the last one counts."""
        grid, size = self.grid, len(state.dead)
        points_pu = np.append(state.voltages.set_pu, self._others_pu)
        rows = np.flatnonzero(self._working(state) & self.can_hold)
        rows = np.roll(rows, np.count_nonzero(rows >= len(grid.units)))
        set_pu, at = np.zeros(size), self._at[rows]
        set_pu[at] = points_pu[rows]
        low, high = (
            np.bincount(at, it[rows], size).astype(float) for it in (self._low, self._high)
        )
        unlimited = slack_buses(grid, self.rules, state)
        if state.link_mw.size:
            # An island that lives on a DC link alone has its voltage from the converter.
            held = np.bincount(state.island, (set_pu > 0) | unlimited) > 0
            fed = grid.link_to_at[(state.link_mw > 0) & ~held[state.island[grid.link_to_at]]]
            unlimited[fed] = True
        for bus in np.flatnonzero(unlimited):
            own_pu = points_pu[self._at == bus].max(initial=0.0)
            set_pu[bus], low[bus], high[bus] = set_pu[bus] or own_pu or 1.0, -np.inf, np.inf
        return set_pu, low, high

    def orderable(self, state: State) -> Flags:
        """The units whose set point does something."""
        return np.asarray(state.unit_on & self.can_hold[: len(state.unit_on)])

    def reactive(self, state: State) -> Reactive:
        working, held_mvar = self._working(state), state.voltages.solution.held_mvar
        holds, mvar = working & self.can_hold, self._fixed_mvar * working
        mvar[holds] = shared_mvar(held_mvar, self._at[holds], self._low[holds], self._high[holds])
        left_mvar = held_mvar - np.bincount(self._at, mvar * holds, len(held_mvar))
        up, down = (np.where(holds, it, 0.0) for it in (self._high - mvar, mvar - self._low))
        units = len(state.unit_on)
        slack_mvar = np.where(np.abs(left_mvar) > 1e-5, left_mvar, 0.0)
        return Reactive(mvar[:units], up[:units], down[:units], mvar[units:], slack_mvar)

    def _working(self, state: State) -> Flags:
        grid, others = self.grid, self.grid.compensators
        if not len(others):
            return state.unit_on
        linked = np.append(True, state.working_links(grid))[others.link]
        on = others.in_service & linked & ~state.dead[grid.compensator_at]
        return np.append(state.unit_on, on)
