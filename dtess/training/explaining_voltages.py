"""Voltages in a dispatcher's words: what is wrong, and what each kind of order does about it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from dtess.grid.model import Floats, Grid
from dtess.inputs.durations import format_duration
from dtess.inputs.words import named
from dtess.simulator.ac.relays import AcOutlook
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order, change_mw, shed_by
from dtess.simulator.state import State
from dtess.training.voltages import beyond_ahead_pu, beyond_pu, lost_to_voltage_mw

_WORTH_A_WORD_MW = 0.5


def collapses(simulator: Simulator, state: State) -> bool:
    """Whether the ramps that are under way lead to where there is no solution."""
    outlook = simulator.outlook(state)
    return isinstance(outlook, AcOutlook) and outlook.collapse_s < math.inf


def situation(simulator: Simulator, state: State) -> Iterator[str]:
    grid, outlook, ac = simulator.grid, simulator.outlook(state), state.voltages
    assert isinstance(outlook, AcOutlook)
    ahead = beyond_ahead_pu(simulator, state)
    for side, word, due_s, act in (
        (-1, "below", outlook.relay_s, "under-voltage relays shed"),
        (1, "above", outlook.overvoltage_s, "its branches trip"),
    ):
        if not (rows := _worst_first((side * ahead).max(axis=0))):
            continue
        row, soonest_s = rows[0], float(due_s[rows].min())
        limit = f"{word} its limit of {(ac.low_pu if side < 0 else ac.high_pu)[row]:.3f}"
        how = f"is at {ac.voltage_pu[row]:.3f} pu, {limit}"
        if side * ahead[0, row] <= 0:
            how = f"will be taken {limit} pu by the ramps that are under way"
        then = f", and {act} in {format_duration(soonest_s)}" if soonest_s < math.inf else ""
        yield f"Bus {grid.buses.bus[row]} {how}{then}."
        if rows[1:]:
            yield f"Also {'low' if side < 0 else 'high'}: {_buses(grid, rows[1:])}."
        if side > 0 and soonest_s == math.inf:
            yield "No relay acts on that, but it strains the insulation."
        if spent := np.flatnonzero(ac.solution.limit == -side).tolist():
            can = "give" if side < 0 else "absorb"
            yield f"The units at {_buses(grid, spent)} can {can} no more Mvar."
    if outlook.collapse_s < math.inf:
        yield f"The ramps lead to a voltage collapse in {format_duration(outlook.collapse_s)}."


def relays_first(simulator: Simulator, state: State) -> str:
    """There is no time for a plan, so only a rule of thumb is given."""
    lowest = _worst_first(-beyond_pu(state))
    where = f" at {_buses(simulator.grid, lowest)}" if lowest else ""
    return " ".join(
        [
            *situation(simulator, state),
            f"That is too soon for a plan. Shed{where} at once, or let the relays finish.",
        ]
    )


def as_left(grid: Grid, before: State, after: State) -> str:
    """For a preview."""
    beyond, pu = beyond_pu(after), after.voltages.voltage_pu
    parts = ["The voltage collapses."] * (lost_to_voltage_mw(before, after)[1] > 0)
    for side, word in ((-1, "Low voltage at {}, down"), (1, "High voltage at {}, up")):
        if rows := _worst_first(side * beyond):
            parts.append(f"{word.format(_buses(grid, rows))} to {pu[rows[0]]:.3f} pu.")
    if not beyond.any() and (live_pu := pu[~after.dead]).size:
        span = f"from {live_pu.min():.3f} to {live_pu.max():.3f} pu"
        parts.append(f"All voltages are in their bands, {span}.")
    return " ".join(parts)


def measures(simulator: Simulator, state: State, orders: Sequence[Order]) -> Iterator[str]:
    """What the orders for shunts, set points and taps are for."""
    if not (ac := state.ac):
        return
    grid = simulator.grid
    told: dict[str, list[int]] = {}
    for order in orders:
        row = order.target - 1
        if order.kind.endswith("_shunt"):
            words = _SHUNTS[order.kind == "connect_shunt", bool(grid.shunts.mvar[row] > 0)]
            told.setdefault(words, []).append(grid.shunt_at[row])
        elif order.kind == "set_voltage":
            words = _SET_POINTS[bool(order.pu > ac.set_pu[row])]
            told.setdefault(words, []).append(grid.unit_at[row])
        elif order.kind == "set_tap":
            words = _TAPS[bool(order.pu < ac.tap[row])]
            told.setdefault(words, []).append(grid.to_at[row])
    for words, rows in told.items():
        yield words.format(_buses(grid, [*dict.fromkeys(rows)]))


def redispatch(grid: Grid, state: State, orders: Sequence[Order]) -> Iterator[str]:
    """Where units move for a voltage, and not for a branch."""
    moved_mw = np.zeros(len(state.output_mw))
    for order in orders:
        if order.kind == "set_unit":
            moved_mw[order.target - 1] = change_mw(state, order)
    rising, falling = (
        _worst_first(grid.per_bus(sign * moved_mw) - _WORTH_A_WORD_MW) for sign in (1, -1)
    )
    low = (beyond_pu(state) < 0).any()
    if rising and low:
        yield f"More output at {_buses(grid, rising)} means less to carry to the low buses."
    elif falling and not rising and shed_by(orders):
        yield f"Units at {_buses(grid, falling)} come down only to keep the balance."
    elif rising or falling:
        where = _buses(grid, [*falling, *rising])
        yield f"Units at {where} move to change the flows, and with them the Mvar that lines use."


_SHUNTS = {
    (True, True): "Switching in capacitors at {} supplies Mvar on the spot and lifts the voltage.",
    (False, True): "Switching out capacitors at {} takes Mvar away and lowers the voltage.",
    (True, False): "Switching in reactors at {} absorbs spare Mvar and lowers the voltage.",
    (False, False): "Switching out reactors at {} frees Mvar and lifts the voltage.",
}
_SET_POINTS = {
    True: "A higher set point at {} makes the units there give more Mvar.",
    False: "A lower set point at {} makes the units there give less Mvar, or absorb them.",
}
_TAPS = {
    True: "A lower tap ratio lifts the side of {}, and draws the Mvar from the other side.",
    False: "A higher tap ratio lowers the side of {}, and lifts the other side.",
}


def _worst_first(excess: Floats) -> list[int]:
    rows = np.flatnonzero(excess > 0)
    return list(rows[np.argsort(-excess[rows].round(6), kind="stable")].tolist())


def _buses(grid: Grid, rows: Sequence[int]) -> str:
    return named("bus", grid.buses.bus[list(rows)].tolist(), 4)
