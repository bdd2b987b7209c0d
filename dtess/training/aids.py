"""Study mode and hints. They work from the telemetry, so they give away nothing that it hides."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtess.dispatcher.idac.perception import believed
from dtess.grid.model import Floats
from dtess.inputs.durations import format_duration
from dtess.inputs.words import listing, named
from dtess.powerflow.ac.problem import UnsettledError
from dtess.results.story import megawatts
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order, largest_first
from dtess.simulator.state import State, derated
from dtess.training import explaining, explaining_voltages, restoring, skipping, steadying
from dtess.training.alarms import reading
from dtess.training.explaining_frequency import relays_due_s, with_the_dip
from dtess.training.islands import staying_out
from dtess.training.judging.best import Best
from dtess.training.misreading import carried_over_mw
from dtess.training.voltages import (
    beyond_pu,
    lost_to_voltage_mw,
    refused_if_unsettled,
    require_one_voltage_a_bus,
    staying_outside,
)

_SOONER_S = 1.0


@dataclass(frozen=True)
class Preview:
    verdict: str
    secure: bool
    ramping_s: float
    state: State
    """Once the units have arrived."""


def preview(simulator: Simulator, state: State, orders: Sequence[Order]) -> Preview:
    """What the orders would do. Raises `OrderError`."""
    require_one_voltage_a_bus(simulator.grid, state, orders)
    with refused_if_unsettled(orders):
        given, error_mw = _as_it_would_seem(simulator, state, orders)
        ramping_s, window_s = simulator.ramping_s(given), simulator.window_s(given)
        after = simulator.wait(given, min(ramping_s, relays_due_s(simulator, given)))
        harm = _harm_to_come(simulator, believed(state), given) if state.ac else ""
    collapsed = lost_to_voltage_mw(state, after)[1] > 0
    left = named("branch", np.flatnonzero(after.above_rating) + 1, 6)
    if collapsed:
        verdict = "The voltage collapses."
    elif explaining_voltages.collapses(simulator, given):
        verdict = f"The voltage would collapse after {format_duration(ramping_s)} of ramping."
    elif harm:
        verdict = f"Harmful: {harm}."
    elif window_s < ramping_s:
        what = explaining_voltages.next_blow(simulator, given) if given.ac else "a branch trips"
        verdict = (
            f"Too slow: {what} in {format_duration(window_s)}, and the units need "
            f"{format_duration(ramping_s)}."
        )
    elif after.above_rating.any():
        verdict = f"Not enough: {left} would stay overloaded."
    elif beyond_pu(after).any():
        verdict = "No overload." if state.restart else "Not enough, though no overload is left."
    else:
        clear_s = simulator.outlook(given).clear_s
        when = f"after {format_duration(clear_s)} of ramping" if clear_s else "at once"
        verdict = f"No overload is left, {when}."
    if after.ac and not collapsed:
        left_so = explaining_voltages.as_left(simulator.grid, after, window_s > ramping_s)
        verdict = " ".join([verdict, *left_so])
    if given.swing:
        verdict = with_the_dip(simulator, given, verdict)
    if (lost_mw := after.losses.total - state.losses.total) > 1e-6:
        verdict += f" {megawatts(lost_mw)} of load is lost."
    shown = reading(after, (after.flow_mw + error_mw) * after.closed).but(
        frozen_mw=np.full(len(state.flow_mw), np.inf),
        **{name: getattr(state, name) for name in ("continuous_mw", "lte_mw", "ste_mw")},
    )
    secure = window_s == math.inf and not (after.above_rating.any() or beyond_pu(after).any())
    secure = secure and not staying_out(simulator, given)
    return Preview(verdict, secure and not collapsed, ramping_s, shown)


def _harm_to_come(simulator: Simulator, without: State, given: State) -> str:
    """Under AC: what the orders bring on, or bring nearer."""
    window_s = simulator.window_s(given)
    if window_s < simulator.window_s(without) - _SOONER_S:
        when = f"in {format_duration(window_s)}" if window_s else "at once"
        return f"{explaining_voltages.next_blow(simulator, given)} {when}"
    if staying_outside(simulator, given).any() and not explaining.is_troubled(simulator, without):
        return "voltages leave their band"
    return ""


def _as_it_would_seem(
    simulator: Simulator, state: State, orders: Sequence[Order]
) -> tuple[State, Floats]:
    """The moment after the orders, with ratings that stand for the readings' errors, and those."""
    given, error_mw = simulator.give(believed(state), orders), state.shown_mw - state.flow_mw
    if not (error_mw * ~given.closed).any():
        return given, error_mw
    carried_mw = carried_over_mw(simulator, error_mw * state.closed, given)
    more_mw = np.abs(given.flow_mw + carried_mw) - np.abs(given.flow_mw + error_mw)
    return derated(
        given, np.minimum(more_mw * given.closed, given.continuous_mw - 1e-3)
    ), carried_mw


def with_and_without(
    simulator: Simulator, state: State, orders: Sequence[Order]
) -> tuple[State, State]:
    """Both once the ramps have ended, so that the orders get no credit for earlier ones."""
    after, otherwise = (preview(simulator, state, given).state for given in (orders, ()))
    return after, otherwise.but(time_s=state.time_s)


def advice(simulator: Simulator, state: State, failures: int) -> str:
    """The best course that the telemetry allows, with time to read it and type it in."""
    try:
        return _advice(simulator, state, failures)
    except UnsettledError as error:
        return f"No plan can be given: {error}."


def _advice(simulator: Simulator, state: State, failures: int) -> str:
    seeming = believed(state)
    pressing = skipping.is_pressing(simulator, seeming.but(silenced=seeming.silenced & False))
    if seeming.restart and not pressing:
        return restoring.advice(simulator, seeming)
    if relays_due_s(simulator, seeming) < math.inf and not pressing:
        return with_the_dip(simulator, seeming, "")
    if seeming.swing and not pressing and (words := steadying.advice(simulator, seeming)):
        return words
    calm = simulator.window_s(seeming) == math.inf and not staying_outside(simulator, seeming).any()
    if calm and not simulator.at_rest(seeming).above_rating.any():
        if seeming.above_rating.any():
            return "Your orders will clear the overload. Let the units ramp."
        if beyond_pu(seeming).any():
            return "Your orders will bring the voltages back. Let the units ramp."
        if seeming.ac:
            return (
                "The displays show no overload, and all voltages are in their bands. Watch the "
                "flows and the reactive reserve."
            )
        return "The displays show no overload. Watch the flows, and check that they add up."
    if simulator.acts_alone(seeming):
        return explaining_voltages.relays_first(simulator, seeming)
    hopeless = f"No dispatch clears this {explaining.trouble(simulator, seeming)}. Try switching."
    if (prospect := Best(simulator).prospect(seeming, failures)).trips:
        if simulator.dispatch(seeming) is None:
            return hopeless
        return explaining.why_not_to_act(prospect)
    if not ((advised := explaining.advised(simulator, seeming)) and advised[0]):
        return hopeless
    return f"The best plan now: {listing(largest_first(state, advised[0]), 40)}. {advised[1]}"
