"""What a plan can move, as one vector of like-sized numbers.

Its parts are each unit's change and each bus's shedding in MW, each bus's set point and each
branch's tap in thousandths, and each shunt's connected Mvar.
"""

from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.ac.slopes import Change
from dtess.simulator.ac.orders import set_range_pu, tap_positions
from dtess.simulator.ac.posing import Posing
from dtess.simulator.emergency_dispatch.one_step import footroom_mw
from dtess.simulator.orders import Order, orders_for
from dtess.simulator.ramping import gaps_mw
from dtess.simulator.state import State

MILLI = 1000.0
SHED_COST = 1000.0
"""Against 1 for each MW that a unit moves."""
NOTHING = 1e-7
_WORTH_A_STEP = 0.15


@dataclass(frozen=True)
class Parts:
    units: slice
    sheds: slice
    sets: slice
    taps: slice
    shunts: slice


class Controls:
    def __init__(self, posing: Posing, state: State, room_mw: Floats, first_bus: Ints) -> None:
        """`first_bus` is for each bus the first of those that ties join it to."""
        self.posing, self.state, self._first = posing, state, first_bus
        self.grid = grid = posing.grid
        ac, buses = state.voltages, len(grid.buses)
        self._tapped = np.flatnonzero((grid.branches.tap_step > 0) & state.closed)
        self._shunts = np.flatnonzero(posing.fed(state) & ac.shunt_usable & (grid.shunts.mvar != 0))
        self._size_mvar = np.abs(grid.shunts.mvar[self._shunts])
        self.positions = [tap_positions(grid, row) * MILLI for row in self._tapped.tolist()]
        ends = np.cumsum([0, len(grid.units), buses, buses, len(self._tapped), len(self._shunts)])
        self.part = Parts(*map(slice, ends[:-1].tolist(), ends[1:].tolist()))
        self._unit_of = np.full(buses, -1)
        ordered = np.flatnonzero(posing.orderable(state))[::-1]
        self._unit_of[self._first[grid.unit_at[ordered]]] = ordered
        self.stations: Flags = self._unit_of >= 0
        set_pu = np.zeros(buses)
        set_pu[self._first[grid.unit_at[ordered[::-1]]]] = ac.set_pu[ordered[::-1]]
        low_pu, high_pu = (
            it[grid.unit_at[self._unit_of]] for it in set_range_pu(grid, posing.rules, state)
        )
        taps = ac.tap[self._tapped] * MILLI
        idle = np.zeros(ends[2])
        self.origin = np.concatenate(
            [idle, set_pu * MILLI, taps, ac.shunt_on[self._shunts] * self._size_mvar]
        )
        lowest = [-footroom_mw(grid, state), np.zeros(buses), low_pu * self.stations * MILLI]
        highest = [room_mw, state.load_mw, high_pu * self.stations * MILLI]
        lowest += [np.array([it.min(initial=np.inf) for it in self.positions]), 0 * self._size_mvar]
        highest += [np.array([it.max(initial=0.0) for it in self.positions]), self._size_mvar]
        self.low = np.minimum(np.concatenate(lowest), self.origin)
        self.high = np.maximum(np.concatenate(highest), self.origin)
        self.typical_mw = min(float(state.demand_mw.sum()) / 30, 100.0) or 1.0
        self.stride = self._by_part(self.typical_mw, self.typical_mw, 20, 20, self.typical_mw / 2)
        """A step of about the same effect in each."""
        small = self.typical_mw / 100
        self.cost = self._by_part(1.0, SHED_COST, 0.2 * small, 0.4 * small, 0.05)
        # Of equal moves, those with much room are cheaper, which makes orders few.
        room = (self.high - self.low)[: ends[2]]
        self.cost[: ends[2]] += 0.1 / (1 + room / self.typical_mw)
        self.stepwise = np.arange(ends[-1]) >= ends[3]

    def _by_part(self, *values: float) -> Floats:
        return np.repeat(values, [it.stop - it.start for it in vars(self.part).values()]) * 1.0

    def by_station(self, values: Floats) -> Floats:
        """Of buses that ties join, the first gets the sum."""
        return np.bincount(self._first, values, len(values)).astype(float)

    def given(self, x: Floats) -> State:
        """As after the orders, not yet settled. Taps and shunts may stand between their steps."""
        state, part, ac = self.state, self.part, self.state.voltages
        change_mw, shed_mw = x[part.units], np.minimum(x[part.sheds], state.load_mw)
        bound = (change_mw != 0) | np.isfinite(state.target_mw)
        station = self._first[self.grid.unit_at]
        moved = (x != self.origin)[part.sets][station] & (ac.set_pu > 0)
        tap, shunt_on = ac.tap.copy(), ac.shunt_on.copy()
        turned = (x != self.origin)[part.taps]
        tap[self._tapped[turned]] = x[part.taps][turned] / MILLI
        shunt_on[self._shunts] = x[part.shunts] / self._size_mvar
        set_pu = np.where(moved, x[part.sets][station] / MILLI, ac.set_pu)
        return state.with_ac(set_pu=set_pu, tap=tap, shunt_on=shunt_on).but(
            target_mw=np.where(bound, state.output_mw + change_mw, np.inf),
            load_mw=state.load_mw - shed_mw,
            restoring_mw=np.zeros(len(shed_mw)),
            losses=state.losses.plus(ordered_shedding=shed_mw.sum()),
        )

    def orders(self, x: Floats) -> tuple[Order, ...]:
        """Units that stand at their set points need no new order, and returning load is stopped."""
        grid, state, part, moved = self.grid, self.state, self.part, x != self.origin
        unsettled = state.but(target_mw=np.where(gaps_mw(state) != 0, state.output_mw, np.inf))
        output_mw = np.minimum(state.output_mw + x[part.units], grid.units.max_mw)
        shed_mw = np.minimum(x[part.sheds], state.load_mw)
        returning = grid.buses.bus[(state.restoring_mw > 0) & ~moved[part.sheds]].tolist()

        def changed(where: slice, rows: Ints) -> list[tuple[int, float]]:
            numbers, values = rows[moved[where]] + 1, x[where][moved[where]]
            return list(zip(numbers.tolist(), values.tolist(), strict=True))

        return (
            *(
                Order("connect_shunt" if mvar else "disconnect_shunt", k)
                for k, mvar in changed(part.shunts, self._shunts)
            ),
            *(Order("set_tap", k, pu=it / MILLI) for k, it in changed(part.taps, self._tapped)),
            *(
                Order("set_voltage", k, pu=it / MILLI)
                for k, it in changed(part.sets, self._unit_of)
            ),
            *orders_for(grid, unsettled, output_mw, shed_mw),
            *(Order("shed_load", bus, 0.0) for bus in returning),
        )

    def on_steps(self, x: Floats, outward: bool) -> Floats:
        """With taps and shunts at their nearest steps, or those that want to move at the next."""
        x, part = x.copy(), self.part
        choices = [*self.positions, *(np.array([0.0, size]) for size in self._size_mvar)]
        for k in np.flatnonzero(self.stepwise & (x != self.origin)):
            steps = choices[k - part.taps.start]
            if outward and abs(x[k] - self.origin[k]) > _WORTH_A_STEP * np.diff(steps).max(
                initial=0
            ):
                steps = steps[(steps - x[k]) * np.sign(x[k] - self.origin[k]) > -1e-6]
            nearest = steps[np.abs(steps - x[k]).argmin()]
            x[k] = self.origin[k] if abs(nearest - self.origin[k]) < 1e-6 else nearest
        return x

    def slopes(self, of: Change, state: State) -> Floats:
        """A row for each quantity, and a column for each control."""
        grid, by_bus = self.grid, of.injection
        return np.hstack(
            [
                by_bus.real[:, grid.unit_at],
                by_bus.real + by_bus.imag * self.posing.mvar_per_mw,
                of.set_pu / MILLI,
                of.tap[:, self._tapped] / MILLI,
                by_bus.imag[:, grid.shunt_at[self._shunts]] * self._giving(state),
            ]
        )

    def change(self, step: Floats, state: State) -> Change:
        grid, part = self.grid, self.part
        shunt_mvar = step[part.shunts] * self._giving(state)
        mvar = np.bincount(grid.shunt_at[self._shunts], shunt_mvar, len(grid.buses))
        injection = grid.per_bus(step[part.units]) + 1j * mvar
        injection += step[part.sheds] * (1 + 1j * self.posing.mvar_per_mw)
        tap = np.zeros(len(grid.branches))
        tap[self._tapped] = step[part.taps] / MILLI
        return Change(injection, step[part.sets] / MILLI, tap)

    def _giving(self, state: State) -> Floats:
        """What each connected Mvar of the shunts gives at their voltages."""
        pu = state.voltages.voltage_pu[self.grid.shunt_at[self._shunts]]
        return np.asarray(np.sign(self.grid.shunts.mvar[self._shunts]) * pu**2)
