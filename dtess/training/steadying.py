"""With frequency: bringing each island back to it, and joining the islands again."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Ints, numbers
from dtess.inputs.durations import format_duration
from dtess.inputs.words import listing
from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order, OrderError
from dtess.simulator.state import State
from dtess.training.explaining_frequency import staying_in_words
from dtess.training.islands import courses, is_out_of_range, island_bus, staying_out, ties

_NOMINAL_HZ = 0.02


@dataclass(frozen=True)
class Remedy:
    orders: tuple[Order, ...]
    why: str


def remedy(simulator: Simulator, state: State) -> Remedy | None:
    """What can be ordered now, with nothing tripping for it."""
    for it in _candidates(simulator, state) if state.swing else ():
        with suppress(OrderError, UnsettledError):
            after = simulator.given(state, it.orders)
            harmless = simulator.window_s(after) == np.inf and after.losses == state.losses
            if it.orders[0].switches:
                helps = after.closed[it.orders[0].target - 1]
            else:
                helps = _off_hz(simulator, after) < _off_hz(simulator, state) - _NOMINAL_HZ / 2
            if harmless and helps:
                return it
    return None


def advice(simulator: Simulator, state: State) -> str:
    """Empty if the frequency asks for nothing."""
    if found := remedy(simulator, state):
        return f"The best plan now: {listing(found.orders, 40)}. {found.why}"
    if staying := staying_in_words(simulator, state):
        return f"{' '.join(staying)} Match its load and its units."
    for branch in numbers(ties(simulator.grid, state)):
        if (left_s := state.closable_at_s[branch - 1] - state.time_s) > 0:
            return f"Branch {branch} can join the islands in {format_duration(float(left_s))}."
        try:
            simulator.given(state, (Order("close_branch", branch),))
        except OrderError as error:
            return f"The islands are still apart. You {error}."
    return "The frequency is on its way back." * is_out_of_range(simulator, state)


def situation(simulator: Simulator, state: State) -> str:
    apart = ["The islands are apart."] * bool(ties(simulator.grid, state).any())
    return " ".join([*staying_in_words(simulator, state), *apart]) or "The frequency is off."


def _off_hz(simulator: Simulator, state: State) -> float:
    nominal_hz = simulator.rules.frequency_control.nominal_hz
    return float(sum(abs(it.frequency_hz[-1] - nominal_hz) for it in courses(simulator, state)))


def _candidates(simulator: Simulator, state: State) -> Iterator[Remedy]:
    grid, control = simulator.grid, simulator.rules.frequency_control
    open_ties = numbers(ties(grid, state))
    for branch in open_ties:
        why = "The islands are in step, and joined they share their inertia and reserve."
        yield Remedy((Order("close_branch", branch),), why)
    for it in courses(simulator, state) if open_ties else staying_out(simulator, state):
        if state.swinging.agc[it.units[0]]:
            continue
        if control.agc:
            why = "Governors only stop the drift. AGC brings the frequency back."
            yield Remedy((Order("agc_on", island_bus(grid, it.units)),), why)
        elif orders := _by_hand(simulator, state, it.units):
            yield Remedy(orders, "Without AGC, set points must take over what governors carry.")


def _by_hand(simulator: Simulator, state: State, rows: Ints) -> tuple[Order, ...]:
    """The units with most room take the gap between the island's load and its references."""
    reference_mw, units = state.swinging.reference_mw[rows], simulator.grid.units
    gap_mw = float((state.output_mw[rows] - reference_mw).sum())
    room_mw = units.max_mw[rows] - reference_mw if gap_mw > 0 else reference_mw
    room_mw = np.maximum(room_mw, 0.0) * units.dispatchable[rows]
    orders, left_mw = [], abs(gap_mw)
    for k in np.argsort(-room_mw, kind="stable").tolist():
        if (mw := min(room_mw[k], left_mw)) > 0.1:
            set_mw = np.floor(10 * (reference_mw[k] + np.sign(gap_mw) * mw)) / 10
            orders.append(Order("set_unit", int(rows[k]) + 1, float(max(set_mw, 0.0))))
            left_mw -= mw
    return tuple(orders)
