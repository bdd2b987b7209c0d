"""Voltages in a dispatcher's words: what is wrong, and what each kind of order does about it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from dtess.grid.model import Floats, Grid
from dtess.inputs.durations import format_duration
from dtess.inputs.words import listing, named
from dtess.simulator.ac.relays import AcOutlook
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order, change_mw, shed_by
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.state import State
from dtess.training.voltages import beyond_ahead_pu, beyond_pu, in_figures

_WORTH_A_WORD_MW, _WORTH_A_WORD_PU = 0.5, 0.0025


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
        how = f"is at {in_figures(state, row)}, {limit}"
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


def as_left(grid: Grid, after: State, unharmed: bool) -> list[str]:
    """For a preview. The all-clear is only for a grid that gets there `unharmed`."""
    beyond, pu = beyond_pu(after), after.voltages.voltage_pu
    parts = []
    for side, word in ((-1, "Low voltage at {}, down"), (1, "High voltage at {}, up")):
        if rows := _worst_first(side * beyond):
            parts.append(f"{word.format(_buses(grid, rows))} to {in_figures(after, rows[0])}.")
    if unharmed and not beyond.any() and (live_pu := pu[~after.dead]).size:
        span = f"from {live_pu.min():.3f} to {live_pu.max():.3f} pu"
        parts.append(f"All voltages are in their bands, {span}.")
    return parts


def next_blow(simulator: Simulator, state: State) -> str:
    """What protection does first, without the time."""
    outlook = simulator.outlook(state)
    assert isinstance(outlook, AcOutlook)
    if outlook.overvoltage_s.min() <= outlook.window_s + SIMULTANEOUS_S:
        return "branches trip on over-voltage"
    by_relays = outlook.trip_s.min(initial=np.inf) > outlook.window_s + SIMULTANEOUS_S
    return "under-voltage relays shed" if by_relays else "a branch trips"


def left_outside(simulator: Simulator, state: State) -> Iterator[tuple[str, str]]:
    """'low' or 'high', with the buses that are so in a state at rest."""
    grid, ac = simulator.grid, state.voltages
    for side, word, limit_pu in ((-1, "low", ac.low_pu), (1, "high", ac.high_pu)):
        if rows := _worst_first(side * beyond_pu(state)):
            row, where = rows[0], "below" if side < 0 else "above"
            text = f"A {word} voltage was left: bus {grid.buses.bus[row]} is at "
            text += f"{in_figures(state, row)}, {where} its limit of {limit_pu[row]:.3f}"
            yield word, text + (f". Also {word}: {_buses(grid, rows[1:])}" if rows[1:] else "")


def measures(simulator: Simulator, state: State, orders: Sequence[Order]) -> Iterator[str]:
    """What the orders for shunts, set points and taps are for."""
    for (_, words), where in _by_purpose(simulator.grid, state, orders).items():
        yield words.format(where)


def means(grid: Grid, state: State, orders: Sequence[Order]) -> str:
    """The same as a few nouns. Empty if there are no such orders."""
    told = _by_purpose(grid, state, orders)
    return " and ".join(f"{noun} {where}" for (noun, _), where in told.items())


def _by_purpose(grid: Grid, state: State, orders: Sequence[Order]) -> dict[tuple[str, str], str]:
    if not (ac := state.ac):
        return {}
    rows: dict[tuple[str, str], list[int]] = {}
    names: dict[tuple[str, str], list[str]] = {}
    for order in [it for it in orders if _matters(state, it)] or orders:
        row = order.target - 1
        if order.kind.endswith("_shunt"):
            words = _SHUNTS[order.kind == "connect_shunt", bool(grid.shunts.mvar[row] > 0)]
            rows.setdefault(words, []).append(grid.shunt_at[row])
            if name := grid.shunts.name[row]:
                names.setdefault(words, []).append(f"shunt {order.target} is {name}")
        elif order.kind == "set_voltage":
            words = _SET_POINTS[bool(order.pu > ac.set_pu[row])]
            rows.setdefault(words, []).append(grid.unit_at[row])
        elif order.kind == "set_tap":
            words = _TAPS[bool(order.pu < ac.tap[row])]
            rows.setdefault(words, []).append(grid.to_at[row])
    return {
        words: _buses(grid, [*dict.fromkeys(its)])
        + (f" ({listing(names[words], 4)})" if words in names else "")
        for words, its in rows.items()
    }


def _matters(state: State, order: Order) -> bool:
    """A set point does not if it hardly moves, or moves the way that the voltages have erred."""
    if order.kind != "set_voltage":
        return True
    rise_pu, beyond = order.pu - state.voltages.set_pu[order.target - 1], beyond_pu(state)
    against = beyond.any() and (rise_pu * beyond >= 0).all() and not state.above_rating.any()
    return bool(abs(rise_pu) >= _WORTH_A_WORD_PU and not against)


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
    (True, True): (
        "switching in capacitors at",
        "Switching in capacitors at {} supplies Mvar on the spot and lifts the voltage.",
    ),
    (False, True): (
        "switching out capacitors at",
        "Switching out capacitors at {} takes Mvar away and lowers the voltage.",
    ),
    (True, False): (
        "switching in reactors at",
        "Switching in reactors at {} absorbs spare Mvar and lowers the voltage.",
    ),
    (False, False): (
        "switching out reactors at",
        "Switching out reactors at {} frees Mvar and lifts the voltage.",
    ),
}
_SET_POINTS = {
    True: (
        "a higher set point at",
        "A higher set point at {} makes the units there give more Mvar.",
    ),
    False: (
        "a lower set point at",
        "A lower set point at {} makes the units there give less Mvar, or absorb them.",
    ),
}
_TAPS = {
    True: (
        "a lower tap ratio towards",
        "A lower tap ratio lifts the side of {}, and draws the Mvar from the other side.",
    ),
    False: (
        "a higher tap ratio towards",
        "A higher tap ratio lowers the side of {}, and lifts the other side.",
    ),
}


def _worst_first(excess: Floats) -> list[int]:
    rows = np.flatnonzero(excess > 0)
    return list(rows[np.argsort(-excess[rows].round(6), kind="stable")].tolist())


def _buses(grid: Grid, rows: Sequence[int]) -> str:
    return named("bus", grid.buses.bus[list(rows)].tolist(), 4)
