"""Relief figures under an AC flow: for a branch's MVA, and for a bus's voltage.

They are slopes of the grid as it will be once the units have arrived. Those who make up for an
order also make up for what it changes in the losses.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.ac.orders import set_range_pu, tap_positions, with_voltage_order
from dtess.simulator.engine import Simulator
from dtess.simulator.order import Order, OrderKind
from dtess.simulator.ramping import is_moving
from dtess.simulator.state import State
from dtess.training.making_up import making_up
from dtess.training.voltage_displays import with_ac

if TYPE_CHECKING:
    from dtess.powerflow.ac.slopes import Change

_MOST_STATIONS, _MOST_SOLVED = 30, 6
_LEAST_GAIN_PU = 5e-5


@dataclass(frozen=True)
class Control:
    """The most that one order can do for a bus."""

    kind: OrderKind
    target: int
    pu: float | None
    """The set point or the ratio to order."""
    gain_pu: float
    per_pu: float | None = None
    """The bus's rise for each pu of a small order."""


@dataclass(frozen=True)
class BusMoves:
    way: int
    """1 if the bus is nearer to its lower limit, so that a rise is a gain; otherwise -1."""
    figures: dict[str, list[float]]
    """The pu gained for each MW, under the verbs of `Moves`."""
    controls: list[Control]
    """Those that help, the best first. The strongest few are solved in full."""


class _Linear:
    """The state's island with that bus, to first order."""

    def __init__(self, simulator: Simulator, state: State, bus: int) -> None:
        self.simulator, self.grid = with_ac(simulator), simulator.grid
        self.end = (self.arrived(state) if is_moving(state) else None) or state
        self.here = (state.island == state.island[bus]) & ~state.dead
        self.slopes = self.simulator.physics.slopes(self.end)
        self._state = state.with_ac(network_mw=self.end.voltages.network_mw)

    def arrived(self, state: State) -> State | None:
        physics = self.simulator.physics
        with suppress(UnsettledError):
            return physics.sharing.solved(state, physics.ramping.arrived, thorough=False)
        return None

    def rises(self, of: "Change") -> dict[str, Floats]:
        """For each verb: the rise of each quantity for a MW of each unit or load."""
        grid, surplus = self.grid, self.slopes.of_surplus().injection[0]
        running = self._state.unit_on & self.here[grid.unit_at]
        (for_load, for_raise), (_, for_lower) = (self._others(of, sign) for sign in (-1.0, 1.0))
        at_units, worth = of.injection.real[:, grid.unit_at], surplus.real[grid.unit_at]
        per_mw = 1 - 1j * self.simulator.posing.mvar_per_mw
        shed = (of.injection * per_mw).real - np.outer(for_load, (surplus * per_mw).real)
        return {
            "raise": (at_units - for_raise * worth) * running,
            "lower": (for_lower * worth - at_units) * running,
            "shed": shed * self.here,
        }

    def made_up(self, of: "Change", rise: Floats, surplus_mw: Floats) -> Floats:
        """The rises of one quantity by orders that each leave such a surplus."""
        falling, rising = (self._others(of, sign)[0][0] for sign in (-1.0, 1.0))
        return np.asarray(rise - surplus_mw * np.where(surplus_mw > 0, falling, rising))

    def _others(self, of: "Change", sign: float) -> tuple[Floats, Floats]:
        """As `making_up`, for each MW that is left once their own losses are paid for."""
        effect = np.vstack([of.injection.real, self.slopes.of_surplus().injection.real])
        for_load, for_units = (
            it[:-1] / np.where(it[-1], it[-1], 1.0)
            for it in making_up(self.simulator, self._state, self.here, effect, sign)
        )
        return for_load, for_units


def branch_figures(simulator: Simulator, state: State, rows: Ints) -> dict[str, Floats]:
    """For each verb, the MVA that a MW takes off each of these branches of one island."""
    linear = _Linear(simulator, state, simulator.grid.from_at[rows[0]])
    flow = linear.end.voltages.solution
    both = np.array([flow.from_mva[rows], flow.to_mva[rows]])
    ends = np.abs(both).argmax(axis=0)
    mva = both[ends, np.arange(len(rows))]
    towards = np.exp(1j * np.angle(mva)).astype(complex)
    # A frozen reading may point the other way.
    towards *= np.where(state.shown_mw[rows] * state.flow_mw[rows] < 0, -1.0, 1.0)
    rises = linear.rises(linear.slopes.of_flows(rows, ends, towards))
    return {verb: -values for verb, values in rises.items()}


def bus_moves(simulator: Simulator, state: State, row: int) -> BusMoves:
    ac, linear = state.voltages, _Linear(simulator, state, row)
    way = 1 if 2 * ac.voltage_pu[row] < ac.low_pu[row] + ac.high_pu[row] else -1
    of = linear.slopes.of_voltages(np.array([row]))
    figures = {verb: (way * it[0]).round(8) + 0.0 for verb, it in linear.rises(of).items()}
    controls = [
        *_set_points(linear, row, way),
        *_shunts(linear, state, of, way),
        *_taps(linear, of, way),
    ]
    controls = _best_first(controls)
    controls[:_MOST_SOLVED] = [
        _solved(linear, state, it, row, way) for it in controls[:_MOST_SOLVED]
    ]
    return BusMoves(way, {verb: it.tolist() for verb, it in figures.items()}, _best_first(controls))


def _best_first(controls: list[Control]) -> list[Control]:
    helpful = (it for it in controls if it.gain_pu >= _LEAST_GAIN_PU)
    return sorted(helpful, key=lambda it: -round(it.gain_pu, 8))


def _solved(linear: _Linear, state: State, control: Control, row: int, way: int) -> Control:
    """In a large step other stations let go or take hold, which no slope foresees."""
    grid, rules = linear.grid, linear.simulator.rules
    order = Order(control.kind, control.target, pu=control.pu or 0.0)
    if (after := linear.arrived(with_voltage_order(grid, rules, state, order))) is None:
        return replace(control, gain_pu=0.0)
    pu = after.voltages.voltage_pu
    if (
        order.kind == "set_voltage"
        and after.voltages.solution.limit[at := grid.unit_at[order.target - 1]] == way
    ):
        # Any set point beyond where its reserve ends does the same.
        control = replace(control, pu=way * math.ceil(1000 * way * pu[at]) / 1000)
    return replace(control, gain_pu=way * float(pu[row] - linear.end.voltages.voltage_pu[row]))


def _set_points(linear: _Linear, row: int, way: int) -> list[Control]:
    """A station that has let go at one limit takes hold again if it is sent toward the other."""
    state = linear.end
    limit, usable = state.voltages.solution.limit, linear.simulator.posing.orderable(state)
    usable = usable & (state.voltages.set_pu > 0) & linear.here[linear.grid.unit_at]
    at_units = limit[linear.grid.unit_at]
    found = _stations(linear, row, way, usable & (at_units == 0), False)
    if (loose := usable & (at_units == -way)).any():
        found += _stations(linear, row, way, loose, limit == -way)
    return found


def _stations(
    linear: _Linear, row: int, way: int, units: Flags, holding: Flags | bool
) -> list[Control]:
    """Each as far as its range and its own reactive reserve go, in thousandths of a pu."""
    simulator, grid, state = linear.simulator, linear.grid, linear.end
    slopes = linear.slopes if holding is False else simulator.physics.slopes(state, holding)
    nodes, ac = simulator.newton.nodes(state.closed), state.voltages
    of, first = slopes.of_voltages(np.array([row])), nodes.bus[nodes.at[grid.unit_at]]
    # The last unit of a station stands for it.
    chosen = np.array([*dict(zip(first[units], np.flatnonzero(units), strict=True)).values()], int)
    strongest = np.argsort(-of.set_pu[0, first[chosen]], kind="stable")[:_MOST_STATIONS]
    if not (chosen := chosen[strongest]).size:
        return []
    bus, at = first[chosen], grid.unit_at[chosen]
    surplus_mw = way * slopes.of_surplus().set_pu[0, bus]
    per_pu = way * linear.made_up(of, way * of.set_pu[0, bus], surplus_mw)
    mvar_per_pu = slopes.of_held_mvar(bus).set_pu[np.arange(len(bus)), bus]
    limit_mvar = simulator.posing.holding(state)[2 if way > 0 else 1]
    left_mvar = way * nodes.summed(limit_mvar - ac.solution.held_mvar)[nodes.at[bus]]
    end_pu = set_range_pu(grid, simulator.rules, state)[way > 0][at]
    now_pu = ac.voltage_pu[at]
    room_pu = np.minimum(left_mvar / np.maximum(mvar_per_pu, 1e-9), way * (end_pu - now_pu))
    to_pu = way * np.floor(1000 * (way * now_pu + room_pu) + 1e-6) / 1000
    gain_pu = per_pu * np.maximum(way * (to_pu - now_pu), 0.0)
    rows = zip(chosen.tolist(), to_pu.tolist(), gain_pu.tolist(), per_pu.tolist(), strict=True)
    return [
        Control("set_voltage", unit + 1, pu, gain, slope if holding is False else 0.0)
        for unit, pu, gain, slope in rows
    ]


def _shunts(linear: _Linear, state: State, of: "Change", way: int) -> list[Control]:
    grid, end, on = linear.grid, linear.end, state.voltages.shunt_on
    at, usable = grid.shunt_at, state.voltages.shunt_usable & linear.simulator.posing.fed(state)
    mvar = grid.shunts.mvar * (1 - 2 * on) * end.voltages.voltage_pu[at] ** 2
    surplus_mw = mvar * linear.slopes.of_surplus().injection[0, at].imag
    gain_pu = way * linear.made_up(of, mvar * of.injection[0, at].imag, surplus_mw)
    gain_pu *= usable & linear.here[at]
    return [
        Control("disconnect_shunt" if on[k] else "connect_shunt", k + 1, None, float(gain_pu[k]))
        for k in np.flatnonzero(gain_pu > 0).tolist()
    ]


def _taps(linear: _Linear, of: "Change", way: int) -> list[Control]:
    """One step each."""
    grid, state = linear.grid, linear.end
    step = way * np.sign(of.tap[0]) * np.nan_to_num(grid.branches.tap_step) * state.closed
    step *= linear.here[grid.from_at]
    rise_pu = linear.made_up(of, step * of.tap[0], step * linear.slopes.of_surplus().tap[0])
    found = []
    for k in np.flatnonzero(way * rise_pu >= _LEAST_GAIN_PU).tolist():
        ratio, rise = float(state.voltages.tap[k] + step[k]), float(rise_pu[k])
        if np.isclose(tap_positions(grid, k), ratio).any():
            found.append(
                Control("set_tap", k + 1, round(ratio, 5), way * rise, rise / step.item(k))
            )
    return found
