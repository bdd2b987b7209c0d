"""One linear program of the sequence, around a point that has been solved in full.

    variables    steps of the controls, from the point and within a reach; a few excesses
    objective    shedding, far above moves; a high voltage between the two; any excess above all
    constraints  units and shedding balance, and the units without an order cover the losses;
                 every flow lies behind tangents to the circle of its rating;
                 every voltage is within its band, and every unit that is moved within its limits

A row enters only once a forecast breaks it.
"""

from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.ac.problem import Problem
from dtess.powerflow.ac.slopes import Change, Forecast, Slopes
from dtess.simulator.ac.dispatch.controls import MILLI, NOTHING, SHED_COST, Controls
from dtess.simulator.ac.dispatch.limits import Limits
from dtess.simulator.emergency_dispatch.linear_program import LinearProgram, largest
from dtess.simulator.settling import ratio
from dtess.simulator.state import State

_MARGIN_SHARE, _MARGIN_PU = 1e-4, 2e-5
_EXCESS_COST = 1e3 * SHED_COST
NEWLY_HIGH_COST, STILL_HIGH_COST = 100.0, 0.2
"""For a thousandth of a pu above the band, as a multiple of moving a typical number of MW."""
_MOST_ROUNDS, _ROWS_PER_ROUND, _MOST_STILL_HIGH = 25, 12, 30
_FEW_COLUMNS = 300
_EXCESS, _REACTIVE, _HIGH = range(3)


@dataclass(frozen=True, eq=False)
class Section:
    """The point at one time."""

    state: State
    problem: Problem
    slopes: Slopes
    limits: Limits


@dataclass(frozen=True, eq=False)
class Freedom:
    """How the controls may move in one program."""

    x: Floats
    center: Floats
    """Where each costs nothing."""
    low: Floats
    high: Floats
    cost: Floats
    bound: Flags
    """The buses whose reactive limits are rows from the start."""
    following: bool
    """Whether the units without an order make up for everything, and not only for the losses."""
    margin: float


@dataclass(frozen=True, eq=False)
class Step:
    x: Floats
    forecast: Forecast
    """At the end of the ramps."""
    gain: float
    """By how much the cost is hoped to fall."""
    excess: float
    """What is left even so."""


class Program:
    def __init__(
        self, controls: Controls, freedom: Freedom, sections: list[Section], rate: Floats
    ) -> None:
        self._controls, self._freedom, self._sections = controls, freedom, sections
        self._control, self._sign, length, cost, middle = _columns(freedom)
        self._share = [self._arrived(it, middle, rate) for it in sections]
        start, end = controls.state.voltages, sections[0].state.voltages
        above_pu = (start.voltage_pu - start.high_pu) * start.high
        self._still_high = np.flatnonzero(above_pu)[largest(above_pu[start.high], _MOST_STILL_HIGH)]
        self._top_pu = start.high_pu + above_pu
        prices = np.array([NEWLY_HIGH_COST, *[STILL_HIGH_COST] * len(self._still_high)])
        prices *= controls.typical_mw
        self._cost = np.concatenate([cost, [_EXCESS_COST] * 2, prices])
        highs_pu = [np.max(end.voltage_pu - self._top_pu)]
        highs_pu += (end.voltage_pu - end.high_pu)[self._still_high].tolist()
        self._cost_now = float(prices @ np.maximum(highs_pu, 0.0)) * MILLI
        self._moves = len(length)
        self._is_roomy = freedom.margin > 1
        """Then what is within its margin gets a row too, and not only what is beyond its limit."""
        self._program = LinearProgram(
            np.append(length, np.full(len(self._cost) - len(length), 1e9))
        )
        every = np.arange(len(self._cost))
        few = len(every) <= _FEW_COLUMNS
        self._program.admit(every[few | (self._cost < 0) | (every >= self._moves)])
        self._known: dict[tuple[int, str], Flags] = {}

    def solve(self) -> Step | None:
        if not self._freedom.following:
            self._balance()
        self._keep_high(self._still_high, self._controls.state.voltages.high_pu, _HIGH + 1)
        self._keep_reactive(np.flatnonzero(self._freedom.bound))
        values = np.zeros(len(self._cost))
        for number in range(_MOST_ROUNDS):
            forecasts = [self._forecast(k, values) for k in range(len(self._sections))]
            broken = [self._add_broken(k, it, values) for k, it in enumerate(forecasts)]
            if number and not (any(broken) or self._bar_opposites(values)):
                break
            if (found := self._program.minimize(self._cost / SHED_COST)) is None:
                return None
            values = found
        return Step(
            self._freedom.x + self._step(values, 1.0),
            forecasts[0],
            self._cost_now
            - float(np.delete(self._cost * values, self._moves + np.arange(2)).sum()),
            float(values[self._moves + _EXCESS]),
        )

    def _arrived(self, section: Section, middle: Floats, rate: Floats) -> Floats | float:
        """For each column, the share of its step that has been made by the section's time."""
        if (time_s := section.limits.time_s) == np.inf:
            return 1.0
        controls, share = self._controls, np.ones(len(middle))
        of_unit = np.flatnonzero(self._control < controls.part.units.stop)
        unit, change_mw = self._control[of_unit], self._freedom.x[controls.part.units]
        home = controls.state.island[controls.grid.unit_at]
        fallen_mw = (controls.state.output_mw - section.state.output_mw) * (change_mw < 0)
        fallen = ratio(np.bincount(home, fallen_mw), np.bincount(home, np.maximum(-change_mw, 0)))
        risen = np.isinf(rate[unit]) | (
            middle[of_unit] < np.nan_to_num(rate[unit], posinf=0) * time_s
        )
        share[of_unit] = np.where(middle[of_unit] > 0, risen, np.clip(fallen[home[unit]], 0, 1))
        return share

    def _step(self, values: Floats, share: Floats | float) -> Floats:
        moves = values[: self._moves] * self._sign * share
        return np.bincount(self._control, moves, len(self._freedom.x)).astype(float)

    def _forecast(self, number: int, values: Floats) -> Forecast:
        section = self._sections[number]
        change = self._controls.change(self._step(values, self._share[number]), section.state)
        change.injection[:] -= self._given_up_mw(number)
        return section.slopes.forecast(change)

    def _given_up_mw(self, number: int) -> Floats | float:
        """In the end no slack bus may be beyond its units' limits."""
        return 0.0 if number or self._freedom.following else self._sections[0].state.slack_mw

    def _balance(self) -> None:
        controls, state = self._controls, self._sections[0].state
        at = np.append(controls.grid.unit_at, np.arange(len(state.island)))
        home = np.append(state.island[at], -1)[np.minimum(self._control, len(at))]
        islands = np.unique(home[home >= 0])
        matrix = np.zeros((len(islands), len(self._cost)))
        matrix[:, : self._moves] = (home == islands[:, None]) * self._sign
        short_mw = np.bincount(state.island, state.slack_mw)[islands].astype(float)
        self._program.add_rows(short_mw, matrix, short_mw)

    def _add(self, number: int, slopes: Change, scale: float, room: Floats, excess: Ints) -> None:
        """Rows that keep `scale` times the quantities' changes, less an excess, within `room`."""
        by_control = scale * self._controls.slopes(slopes, self._sections[number].state)
        matrix = np.zeros((len(room), len(self._cost)))
        matrix[:, : self._moves] = by_control[:, self._control] * self._sign * self._share[number]
        matrix[np.abs(matrix) < 1e-9] = 0.0
        matrix[np.arange(len(room)), self._moves + excess] = -1.0
        room = room + scale * (slopes.injection.real * self._given_up_mw(number)).sum(axis=1)
        self._program.add_rows(np.full(len(room), -np.inf), matrix, room)

    def _fresh(self, number: int, kind: str, beyond: Floats) -> Ints:
        """The worst of those that are beyond their limit and have no row yet."""
        known = self._known.setdefault((number, kind), np.zeros(len(beyond), bool))
        rows = np.flatnonzero((beyond > 0) & ~known)
        rows = rows[largest(beyond[rows], _ROWS_PER_ROUND)]
        known[rows] = True
        return rows

    def _add_broken(self, number: int, forecast: Forecast, values: Floats) -> bool:
        section, excess = self._sections[number], values[self._moves + _EXCESS]
        limits, pu, count = section.limits, forecast.voltage_pu, self._cut(number, forecast, excess)
        now_pu, margin_pu = section.state.voltages.voltage_pu, self._margin_pu(section)
        near_pu = margin_pu * self._is_roomy - 1e-7
        for kind, sign, limit_pu in (("low", -1, limits.floor_pu), ("trip", 1, limits.ceiling_pu)):
            beyond = np.where(
                section.state.dead, 0.0, sign * (pu - limit_pu) + near_pu - excess / MILLI
            )
            if (buses := self._fresh(number, kind, beyond)).size:
                room = (sign * (limit_pu - now_pu) - margin_pu)[buses] * MILLI
                slopes = section.slopes.of_voltages(buses)
                self._add(number, slopes, sign * MILLI, room, np.full(len(buses), _EXCESS))
                count += len(buses)
        if not number:
            high = self._fresh(
                0, "high", pu - self._top_pu + near_pu - values[self._moves + _HIGH] / MILLI
            )
            self._keep_high(high, self._top_pu, _HIGH)
            problem, step = section.problem, self._step(values, 1.0)[self._controls.part.sets]
            low_mvar, high_mvar = self._reactive_limits(problem)
            beyond = np.maximum(forecast.held_mvar - high_mvar, low_mvar - forecast.held_mvar)
            moved = (np.abs(step) > NOTHING) & ~self._freedom.bound
            beyond_limits = self._fresh(0, "reactive", np.where(moved, beyond - 1e-6, 0.0))
            self._keep_reactive(beyond_limits)
            count += len(high) + len(beyond_limits)
        return bool(count)

    def _margin_pu(self, section: Section) -> Floats:
        """A voltage that is held needs none."""
        held = (section.problem.set_pu > 0) & (section.state.voltages.solution.limit == 0)
        return np.asarray(_MARGIN_PU * self._freedom.margin * ~held)

    def _cut(self, number: int, forecast: Forecast, excess: float) -> int:
        section, margin = self._sections[number], _MARGIN_SHARE * self._freedom.margin
        limit_mva, flow = section.limits.flow_mva, section.state.voltages.solution
        then = np.array([forecast.from_mva, forecast.to_mva])
        loading = (np.abs(then).max(axis=0) - excess) / limit_mva
        known = self._known.setdefault((number, "flow"), np.zeros(len(limit_mva), bool))
        rows = np.flatnonzero(loading > 1 + 1e-9 - (known | self._is_roomy) * margin / 2)
        if (rows := rows[largest(loading[rows], _ROWS_PER_ROUND)]).size:
            known[rows], ends = True, np.abs(then[:, rows]).argmax(axis=0)
            towards = then[ends, rows] / np.abs(then[ends, rows])
            now = np.where(ends, flow.to_mva[rows], flow.from_mva[rows])
            room = limit_mva[rows] * (1 - margin) - (towards.conj() * now).real
            slopes = section.slopes.of_flows(rows, ends, towards)
            self._add(number, slopes, 1.0, room, np.full(len(rows), _EXCESS))
        return len(rows)

    def _keep_high(self, buses: Ints, top_pu: Floats, excess: int) -> None:
        """With `_HIGH` all share one excess, and else each has its own."""
        if buses.size:
            section = self._sections[0]
            room = (top_pu - self._margin_pu(section) - section.state.voltages.voltage_pu)[buses]
            each = excess + np.arange(len(buses)) * (excess != _HIGH)
            self._add(0, section.slopes.of_voltages(buses), MILLI, room * MILLI, each)

    def _reactive_limits(self, problem: Problem) -> tuple[Floats, Floats]:
        return self._controls.by_station(problem.min_mvar), self._controls.by_station(
            problem.max_mvar
        )

    def _keep_reactive(self, buses: Ints) -> None:
        if buses.size:
            section = self._sections[0]
            now = self._controls.by_station(section.state.voltages.solution.held_mvar)[buses]
            slopes, limits = (
                section.slopes.of_held_mvar(buses),
                self._reactive_limits(section.problem),
            )
            for sign, limit_mvar in zip((-1.0, 1.0), limits, strict=True):
                room = np.minimum(sign * (limit_mvar[buses] - now), 1e9)
                self._add(0, slopes, sign, room, np.full(len(buses), _REACTIVE))

    def _bar_opposites(self, values: Floats) -> bool:
        """A unit that rose and fell at once would seem quicker than it is."""
        if len(self._sections) == 1:
            return False
        moves, size = values[: self._moves], len(self._freedom.x)
        up, down = (np.bincount(self._control, moves * (self._sign == it), size) for it in (1, -1))
        both = (np.minimum(up, down) > 1e-6)[self._control]
        barred = both & (self._sign == np.where(up > down, -1, 1)[self._control])
        if barred.any():
            row = np.append(barred, np.zeros(len(values) - self._moves))
            self._program.add_rows(np.array([-np.inf]), row[None], np.zeros(1))
        return bool(barred.any())


def _columns(freedom: Freedom) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """Each control up and down, first back toward its center and then away from it.

    For each column: its control, its sign, its length, its cost, and the value halfway along it.
    """
    x, parts = freedom.x, []
    for sign, end in ((1.0, freedom.high), (-1.0, freedom.low)):
        whole = np.maximum(sign * (end - x), 0.0)
        back = np.clip(sign * (freedom.center - x), 0.0, whole)
        for before, length, way in ((0.0, back, -1.0), (back, whole - back, 1.0)):
            middle, rows = x + sign * (before + length / 2), np.flatnonzero(length > NOTHING)
            signs = np.full(len(rows), sign)
            parts.append((rows, signs, length[rows], way * freedom.cost[rows], middle[rows]))
    control, signs, length, cost, middle = map(np.concatenate, zip(*parts, strict=True))
    return control, signs, length, cost, middle
