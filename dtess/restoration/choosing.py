"""What to do next in a restoration: secure, start, close, and pick up load, in that order."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.restoration.angles import narrowing
from dtess.restoration.paths import closable, paths_from, steps_to
from dtess.restoration.schedule import order_of_starts
from dtess.restoration.trying import Tried, above_the_band_pu, tried, with_a_dispatch
from dtess.simulator.dynamic import DynamicSimulator
from dtess.simulator.orders import Order
from dtess.simulator.ramping import is_moving
from dtess.simulator.restart.loads import at_once_mw, cold_factor, missing_mw
from dtess.simulator.restart.synchronizing import frequency_hz
from dtess.simulator.restart.units import cranking_need_mw, reserve_mw
from dtess.simulator.state import TOLERANCE_MW, State

_BLOCK_SHARE = 0.06
"""Of an island's running capacity: the largest block that is tried with frequency."""
_SMALLEST_SHARE = 0.002
_WORTH_AN_ORDER = 15.0
"""Times the smallest block. For less, it waits until more reserve has come."""
_KEPT_SHARE = 0.02
_RECOVERED_HZ = 0.05
_TRIES = 3
_REST_STEPS = 5
"""What has failed is left alone for so many steps."""


@dataclass(frozen=True)
class Choice:
    orders: tuple[Order, ...]
    why: str
    state: State
    """Just after the orders."""


class Chooser:
    """It remembers what has failed, so that it does not try the same again and again."""

    def __init__(self, simulator: DynamicSimulator, state: State) -> None:
        self._simulator, self._grid, self._rules = simulator, simulator.grid, simulator.rules
        self._starts = order_of_starts(self._grid, self._rules, state)
        self._critical = state.restarting.critical & np.isfinite(steps_to(self._grid, state))
        self._needs_ballast = False
        """Whether the way to a critical load is barred, as by the voltage of empty lines."""
        self._rest_s = _REST_STEPS * self._rules.restart.switching_time
        self._branch_again_s = np.zeros(len(state.closed))
        self._failures = np.zeros(len(state.closed))
        self._narrowings = np.zeros(len(state.closed))
        self._bus_again_s = np.zeros(len(state.dead))
        self._share = np.ones(len(state.dead))
        """Of the largest block, what each bus is tried with."""
        self._voltages_again_s = self._room_again_s = 0.0

    def round(self, state: State) -> Iterator[Choice]:
        """All that is done at one time: at most one of each kind."""
        for choose in (self._securing, self._agc, self._starting, self._closing, self._loading):
            if choice := choose(state):
                state = choice.state
                yield choice

    def _securing(self, state: State) -> Choice | None:
        simulator = self._simulator
        if simulator.window_s(state) < math.inf and not simulator.acts_alone(state):
            if plan := simulator.dispatch(state):
                why = "An overload or a low voltage comes first."
                return Choice(plan.orders, why, simulator.given(state, plan.orders))
        elif state.ac and state.ac.high.any() and state.time_s >= self._voltages_again_s:
            step = with_a_dispatch(simulator, state, tried(simulator, state, ()))
            better = above_the_band_pu(step.state) < above_the_band_pu(state) - 1e-3
            self._voltages_again_s = state.time_s + self._rest_s * (not better)
            if step.orders and better and not step.fault:
                return _chosen(step, "The lightly loaded lines are raising the voltage.")
        return None

    def _agc(self, state: State) -> Choice | None:
        if not (state.swing and self._rules.frequency_control.agc):
            return None
        rows = np.flatnonzero(state.unit_on & ~state.swing.agc)
        rows = rows[np.unique(state.island[self._grid.unit_at[rows]], return_index=True)[1]]
        orders = tuple(Order("agc_on", bus) for bus in self._grid.units.bus[rows].tolist())
        why = "AGC brings a new island back to its frequency after each block."
        return Choice(orders, why, self._simulator.given(state, orders)) if orders else None

    def _waiting(self, state: State) -> Ints:
        """The units that are still to be started, in their order."""
        restart = state.restarting
        off = restart.startable & ~state.unit_on & ~restart.cranking
        return np.asarray(self._starts[off[self._starts]])

    def _starting(self, state: State) -> Choice | None:
        """Up to half the reserve is kept for cranking the units that come earlier."""
        grid, black = self._grid, state.restarting.starts_black
        need_mw, kept_mw = cranking_need_mw(grid, self._rules, state), 0.0
        orders: list[Order] = []
        after, spare_mw = state, reserve_mw(grid, state)
        for row in self._waiting(state).tolist():
            bus = grid.unit_at[row]
            affordable = need_mw[row] <= spare_mw[bus] - min(kept_mw, spare_mw[bus] / 2)
            if black[row] or (affordable and not state.dead[bus]):
                step = tried(self._simulator, after, [Order("start_unit", row + 1)])
                if not step.fault:
                    after, spare_mw = step.state, reserve_mw(grid, step.state)
                    orders += step.orders
                    continue
            kept_mw += need_mw[row]
        if not orders:
            return self._making_room(state)
        if all(black[order.target - 1] for order in orders):
            return Choice(tuple(orders), "Units that start black need no supply.", after)
        return Choice(tuple(orders), "A unit's start takes long, so it is cranked at once.", after)

    def _making_room(self, state: State) -> Choice | None:
        """If the running units are full and no more are coming, load gives way to a start."""
        grid, critical = self._grid, state.restarting.critical
        if self._is_growing(state) or is_moving(state) or state.time_s < self._room_again_s:
            return None
        self._room_again_s = state.time_s + self._rest_s
        need_mw, spare_mw = cranking_need_mw(grid, self._rules, state), reserve_mw(grid, state)
        wanted_mw = np.bincount(state.island, missing_mw(state))[state.island]
        for row in self._waiting(state).tolist():
            bus = grid.unit_at[row]
            lack_mw, load_mw = need_mw[row] - spare_mw[bus], state.load_mw.copy()
            load_mw[state.island != state.island[bus]] = 0.0
            if not 0 < lack_mw <= load_mw.sum() or wanted_mw[bus] <= max(spare_mw[bus], 0) + 0.1:
                continue
            orders = []
            for at in np.lexsort((-load_mw, critical)).tolist():
                if (mw := min(load_mw[at], math.ceil(10 * lack_mw + 1e-3) / 10)) > 0:
                    orders.append(Order("shed_load", int(grid.buses.bus[at]), float(mw)))
                    lack_mw -= mw
            shed = tried(self._simulator, state, orders).state
            step = tried(self._simulator, shed, [Order("start_unit", row + 1)])
            if not step.fault:
                why = "Some load gives way for now, so that a unit can be cranked."
                return Choice((*orders, *step.orders), why, step.state)
        return None

    def _closing(self, state: State) -> Choice | None:
        choice = self._a_closing(state)
        self._needs_ballast = not choice and bool((state.dead & self._critical).any())
        return choice

    def _a_closing(self, state: State) -> Choice | None:
        for row, why in islice(self._branches(state), _TRIES):
            step = tried(self._simulator, state, [Order("close_branch", row + 1)])
            if step.fault == "network":
                step = with_a_dispatch(self._simulator, state, step)
            # A loop can wait until there is load to take its charging.
            loop = state.island[self._grid.from_at[row]] == state.island[self._grid.to_at[row]]
            too_high = above_the_band_pu(step.state) > max(above_the_band_pu(state), 0.0) + 1e-3
            if not (step.fault or (loop and too_high and self._is_growing(state))):
                self._share[:] = np.minimum(4 * self._share, 1.0)
                return _chosen(step, why)
            self._failures[row] += 1
            if step.fault == "refused" and (choice := self._narrowing(state, row)):
                self._branch_again_s[row] = state.time_s + self._simulator.ramping_s(choice.state)
                return choice
            self._branch_again_s[row] = state.time_s + self._rest_s * min(self._failures[row], 4)
        return None

    def _narrowing(self, state: State, row: int) -> Choice | None:
        """Only once all load is back, since until then the flows keep changing."""
        grid = self._grid
        loop = state.island[grid.from_at[row]] == state.island[grid.to_at[row]]
        if not loop or is_moving(state) or missing_mw(state)[~state.dead].sum() > TOLERANCE_MW:
            return None
        self._narrowings[row] += 1
        if self._narrowings[row] > _TRIES or not (orders := narrowing(self._simulator, state, row)):
            return None
        step = tried(self._simulator, state, orders)
        why = f"It narrows the angle across branch {row + 1}, so that it can be closed."
        return None if step.fault else _chosen(step, why)

    def _branches(self, state: State) -> Iterator[tuple[int, str]]:
        """Toward units and critical loads, between islands, in loops, and toward the rest."""
        grid, seen = self._grid, {-1}
        ready = np.maximum(state.closable_at_s, self._branch_again_s) <= state.time_s
        usable, live = closable(grid, state) & ready, ~state.dead
        if not usable.any():
            return
        paths = paths_from(grid, state, live, usable)
        one, other = grid.from_at, grid.to_at
        both = np.flatnonzero(usable & live[one] & live[other])
        apart = state.island[one[both]] != state.island[other[both]]
        dark = np.flatnonzero(state.dead)
        dark = dark[np.lexsort((-state.demand_mw[dark], paths.length[dark]))]

        def toward(buses: Ints, what: str) -> Iterator[tuple[int, str]]:
            for bus in buses.tolist():
                yield int(paths.first[bus]), f"It leads to {what} bus {grid.buses.bus[bus]}."

        for ways in (
            (
                (row, "Joined islands share their inertia and reserve.")
                for row in both[apart].tolist()
            ),
            toward(grid.unit_at[self._waiting(state)], "a unit that is waiting to be cranked at"),
            toward(dark[state.restarting.critical[dark]], "the critical load at"),
            (
                (row, "A loop is easy to close while it carries little.")
                for row in both[~apart].tolist()
            ),
            toward(dark, "the dark"),
        ):
            for row, why in ways:
                if row not in seen:
                    seen.add(row)
                    yield row, why

    def _loading(self, state: State) -> Choice | None:
        grid, critical, wanted_mw = self._grid, state.restarting.critical, missing_mw(state)
        most_mw, least_mw = self._blocks_mw(state)
        block_mw = np.minimum(wanted_mw, most_mw)
        worth_mw = least_mw * (_WORTH_AN_ORDER if self._is_growing(state) else 1.0)
        open_to = ~state.dead & (wanted_mw > TOLERANCE_MW) & (self._bus_again_s <= state.time_s)
        # What an island can give goes to its critical loads, unless the network keeps it from them.
        first = np.bincount(state.island, open_to & critical)[state.island] > 0
        rows = np.flatnonzero(
            open_to & (critical | ~first) & (block_mw >= np.minimum(wanted_mw, worth_mw))
        )
        rows = rows[np.lexsort((-wanted_mw[rows], -self._share[rows], ~critical[rows]))]
        for number, row in enumerate(rows[:_TRIES].tolist()):
            mw = max(block_mw[row] * self._share[row], min(least_mw[row], wanted_mw[row]))
            mw = wanted_mw[row] if mw > wanted_mw[row] - 0.1 else math.floor(mw * 10) / 10 or mw
            order = Order("restore_load", int(grid.buses.bus[row]), float(mw))
            step = tried(self._simulator, state, [order])
            if step.fault == "network" and (not number or mw <= least_mw[row] + 0.1):
                step = with_a_dispatch(self._simulator, state, step)
            if not step.fault:
                self._share[row] = min(1.5 * self._share[row], 1.0)
                why = "Critical load comes first. " * bool(critical[row])
                return _chosen(step, f"{why}The island can take a block of this size now.")
            here = state.island == state.island[row]
            self._share[here if step.fault == "frequency" else row] *= 0.6
            if step.fault == "frequency" and abs(self._drift_hz(state, row)) > _RECOVERED_HZ:
                self._share[here] = np.minimum(self._share[here] / 0.6, 1.0)
                break
            if mw <= least_mw[row] + 0.1:
                self._bus_again_s[row] = state.time_s + self._rest_s
        return None

    def _drift_hz(self, state: State, row: int) -> float:
        nominal_hz = self._rules.frequency_control.nominal_hz
        return frequency_hz(self._grid, self._rules, state, row) - nominal_hz

    def _is_growing(self, state: State) -> bool:
        """Whether there will be more reserve by and by."""
        return state.restarting.next_s < math.inf

    def _blocks_mw(self, state: State) -> tuple[Floats, Floats]:
        """For each bus, the largest block that is worth trying and the smallest, in usual MW."""
        grid, factor = self._grid, cold_factor(self._rules, state)
        capacity_mw = np.bincount(state.island, grid.per_bus(state.capacity_mw(grid)))[state.island]
        to_crank_mw = cranking_need_mw(grid, self._rules, state)[self._waiting(state)].sum()
        kept_mw = np.minimum(
            to_crank_mw, capacity_mw / 2
        ) + _KEPT_SHARE * capacity_mw * self._is_growing(state)
        if self._is_growing(state) and not self._needs_ballast:
            # Critical load may well be cold by the time that it is reached.
            owed_mw = missing_mw(state) @ self._critical * self._rules.restart.cold_factor
            kept_mw += np.minimum(owed_mw, capacity_mw / 2) * ~self._critical
        most_mw = np.maximum(reserve_mw(grid, state) - kept_mw, 0.0)
        sudden = at_once_mw(state) > TOLERANCE_MW
        most_mw = np.where(sudden, np.minimum(most_mw, _BLOCK_SHARE * capacity_mw), most_mw)
        return most_mw / factor, _SMALLEST_SHARE * capacity_mw / factor


def _chosen(step: Tried, why: str) -> Choice:
    return Choice(step.orders, why, step.state)
