"""What the displays add under an AC flow. Only a branch's measurement can freeze."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from dtess.grid.model import Floats, Grid
from dtess.powerflow.ac.problem import Complex, admittances
from dtess.simulator.ac.orders import set_range_pu
from dtess.simulator.ac.relays import AcOutlook, VoltageCourse, relay_floor_pu
from dtess.simulator.ac.voltages import TOLERANCE_PU
from dtess.simulator.engine import Simulator
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.state import State

if TYPE_CHECKING:
    from dtess.simulator.ac.engine import AcSimulator


@dataclass(frozen=True)
class Excursion:
    """A bus outside its band."""

    bus: int
    voltage_pu: float
    side: str
    """'low' or 'high'."""
    band_s: float | None
    """What is left of its time below the band, at the present voltage. None if none runs."""
    relays_s: float | None
    """Until the relays' next step, once they are counting."""
    clearing: bool
    """Whether the ramps that are under way will bring it back in time."""


@dataclass(frozen=True)
class NextAct:
    """What the grid will do first by itself, with the ramps that are under way."""

    what: str
    """'trip', 'relays' or 'collapse'."""
    element: str
    in_s: float


def with_ac(simulator: Simulator) -> "AcSimulator":
    """For a state that has voltages. Importing the class would load Numba for a DC desk too."""
    return cast("AcSimulator", simulator)


def voltage_gauges(simulator: Simulator, state: State) -> dict[str, float]:
    """The lowest and highest of the live buses, and the reserve of the stations with a limit."""
    ac, high_mvar = state.voltages, with_ac(simulator).posing.holding(state)[2]
    live_pu, up_mvar = ac.voltage_pu[~state.dead], high_mvar - ac.solution.held_mvar
    return {
        "lowest_pu": float(live_pu.min()) if live_pu.size else 0.0,
        "highest_pu": float(live_pu.max(initial=0.0)),
        "reserve_mvar": float(up_mvar[np.isfinite(up_mvar) & ~state.dead].clip(0.0).sum()),
    }


def voltage_readings(
    simulator: Simulator, state: State, shown: State, truthful: bool, digits: int
) -> dict[str, Any]:
    grid, ac, posing = simulator.grid, state.voltages, with_ac(simulator).posing
    flow_mva = _flows_mva(grid, state, truthful) * np.abs(shown.flow_mw)
    shunt_mvar = grid.shunts.mvar * posing.connected(state) * ac.voltage_pu[grid.shunt_at] ** 2
    least_pu, most_pu = set_range_pu(grid, simulator.rules, state)
    powers = {
        "active_mw": flow_mva.real,
        "reactive_mvar": flow_mva.imag,
        "shunt_mvar": np.where(ac.shunt_usable, shunt_mvar, np.inf),
        **_stations(simulator, state),
    }
    orderable = np.flatnonzero(posing.orderable(state) & (ac.set_pu > 0))
    holder = np.zeros(len(grid.buses), np.int64)
    holder[grid.unit_at[orderable]] = orderable + 1
    voltages = {
        "voltage_pu": ac.voltage_pu,
        "low_pu": ac.low_pu,
        "high_pu": ac.high_pu,
        "set_pu": np.append(np.inf, ac.set_pu)[holder],
        "min_set_pu": least_pu,
        "max_set_pu": most_pu,
    }
    return {
        **{key: values.round(digits) + 0.0 for key, values in powers.items()},
        **{key: values.round(4) for key, values in voltages.items()},
        "voltage_band": _bands(state),
        "holder": holder,
        "at_limit": ac.solution.limit * ~state.dead,
        "shunt_on": ac.shunt_on.astype(np.int8),
        "tap": ac.tap.round(5),
        "lost_by_cause_mw": dict(vars(state.losses)),
    }


def _bands(state: State) -> Any:
    """1 above the band, -1 below it, and -2 where the relays are counting."""
    ac = state.voltages
    relayed = (ac.voltage_pu < relay_floor_pu(state) - TOLERANCE_PU) & ~state.dead
    return np.where(relayed, -2, 1 * ac.high - ac.low).astype(np.int8)


def _stations(simulator: Simulator, state: State) -> dict[str, Floats]:
    """For each bus, of all that gives reactive power there. Infinite where nothing does."""
    grid, posing = simulator.grid, with_ac(simulator).posing
    given, (set_pu, low_mvar, high_mvar) = posing.reactive(state), posing.holding(state)
    mvar = grid.per_bus(given.unit_mvar) + given.slack_mvar
    mvar += np.bincount(grid.compensator_at, given.compensator_mvar, len(mvar))
    fixed_mvar = mvar - state.voltages.solution.held_mvar
    there = ((set_pu > 0) | (mvar != 0)) & ~state.dead
    columns = {"station": mvar, "min": low_mvar + fixed_mvar, "max": high_mvar + fixed_mvar}
    return {f"{name}_mvar": np.where(there, it, np.inf) for name, it in columns.items()}


def _flows_mva(grid: Grid, state: State, truthful: bool) -> Complex:
    """For each MVA at the worse end, from the first bus to the second.

    A frozen reading holds the MVA alone. It is shown with the base case's power factor, which
    stands as still as the reading does.
    """
    flow = state.voltages.solution
    mva = _at_worse_end(flow.from_mva, flow.to_mva)
    if not truthful and (frozen := np.isfinite(state.frozen_mw)).any():
        voltage, y = state.voltages.start.voltage, admittances(grid, grid.branches.tap)
        near, far = voltage[grid.from_at], voltage[grid.to_at]
        base = _at_worse_end(
            near * (y[:, 0] * near + y[:, 1] * far).conj(),
            far * (y[:, 2] * near + y[:, 3] * far).conj(),
        )
        base = np.copysign(np.where(base == 0, 1.0, base.real), state.frozen_mw) + 1j * base.imag
        mva = np.where(frozen, base, mva)
    return np.asarray(np.exp(1j * np.angle(mva)))


def _at_worse_end(from_mva: Complex, to_mva: Complex) -> Complex:
    return np.where(np.abs(from_mva) >= np.abs(to_mva), from_mva, -to_mva)


def excursions(
    simulator: Simulator, state: State, truthful: bool, since: State | None = None
) -> list[Excursion]:
    """The most urgent first. They come from the alarm system, and fail with it.

    `since` is an earlier state that has only been waited on, and whose outlook is known already.
    """
    ac, bands = state.voltages, _bands(state)
    if not bands.any() or (state.silenced.any() and not truthful):
        return []
    steady = VoltageCourse(None, ac.voltage_pu[None])
    now = AcOutlook(simulator.grid, simulator.rules, state, steady)
    ahead = with_ac(simulator).ac_outlook(since or state)
    end_pu, band_s = ahead.voltages.voltage_pu[-1], now.slow.due_s
    inside = (end_pu >= ac.low_pu - TOLERANCE_PU) & (end_pu <= ac.high_pu + TOLERANCE_PU)
    clearing = inside & np.isinf(ahead.relay_s) & math.isinf(ahead.collapse_s)
    beyond_pu = np.maximum(ac.low_pu - ac.voltage_pu, ac.voltage_pu - ac.high_pu)
    rows = np.flatnonzero(bands)
    return [
        Excursion(
            bus=int(simulator.grid.buses.bus[row]),
            voltage_pu=float(ac.voltage_pu[row]),
            side="high" if bands[row] > 0 else "low",
            band_s=_if_finite(band_s[row]),
            relays_s=_if_finite(now.fast.due_s[row]),
            clearing=bool(clearing[row]),
        )
        for row in rows[np.lexsort((-beyond_pu[rows], now.relay_s[rows].round(3)))].tolist()
    ]


def next_act(simulator: Simulator, state: State, truthful: bool, since: State) -> NextAct | None:
    """A trainee learns nothing of a branch whose reading is frozen, or while alarms are silent."""
    if state.silenced.any() and not truthful:
        return None
    ahead = with_ac(simulator).ac_outlook(since)
    trip_s = np.where(truthful | np.isinf(state.frozen_mw), ahead.trip_s, np.inf)
    soonest_s = ahead.relay_s.min() + SIMULTANEOUS_S
    bus = np.where(ahead.relay_s <= soonest_s, state.voltages.voltage_pu, np.inf).argmin()
    acts = [
        (float(ahead.relay_s[bus]), "relays", f"bus {simulator.grid.buses.bus[bus]}"),
        (ahead.collapse_s, "collapse", ""),
    ]
    if trip_s.size:
        acts.insert(0, (float(trip_s.min()), "trip", f"branch {trip_s.argmin() + 1}"))
    due_s, what, element = min(acts, key=lambda act: act[0])
    left_s = max(due_s - (state.time_s - since.time_s), 0.0)
    return NextAct(what, element, left_s) if due_s < math.inf else None


def _if_finite(seconds: float) -> float | None:
    return float(seconds) if seconds < math.inf else None
