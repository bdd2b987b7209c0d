"""A plan in a dispatcher's words: what is wrong, what to order, and why that works."""

import math
from collections.abc import Iterator

import numpy as np

from dtess.dispatcher.idac.relieving import effects
from dtess.grid.model import Floats, Grid, numbers
from dtess.inputs.durations import format_duration
from dtess.inputs.words import listing, named
from dtess.powerflow.ac.problem import UnsettledError
from dtess.results.story import megawatts
from dtess.simulator.emergency_dispatch.few_orders import MANY, SPARE_SHARE, rounded
from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order, OrderError
from dtess.simulator.protection import BANDS, bands
from dtess.simulator.state import State
from dtess.training import explaining_voltages
from dtess.training.judging.best import TRIFLE_MW, Prospect
from dtess.training.short_cure import short_cure
from dtess.training.voltages import beyond_ahead_pu

_WORTH_A_WORD_MW = 0.5
_TYPING_S = 45.0
TOO_MANY = 12
"""Orders, for a person to type in an emergency."""
_TELLING = 0.005
"""MW off the branch for each MW that is moved."""


def right_plan(simulator: Simulator, state: State) -> Plan | None:
    """The emergency dispatch, in the form in which a person would give it."""
    if simulator.rules.emergency_dispatch == "one-step":
        return simulator.dispatch(state)
    plan = simulator.for_a_person(state)
    if plan is None or len(plan.orders) <= MANY:
        return plan
    short = _shorter(simulator, state, plan)
    as_good = short and short.shed_mw <= (1 + SPARE_SHARE) * plan.shed_mw + TRIFLE_MW
    return short if as_good else plan


def _shorter(simulator: Simulator, state: State, plan: Plan) -> Plan | None:
    """With half the orders at most, whatever it sheds. Relief figures know no voltages."""
    if state.ac:
        return None
    short = short_cure(simulator, state, min(len(plan.orders) // 2, TOO_MANY))
    short = short and rounded(simulator.staged, state, short)
    return short if short and _holds(simulator, state, short) else None


def advised(simulator: Simulator, state: State) -> tuple[tuple[Order, ...], str] | None:
    """Orders that leave time to read and type them, with their reason."""
    typing_s = min(_TYPING_S, simulator.window_s(state) / 2)
    plan = right_plan(simulator, simulator.wait(state, typing_s))
    if not (plan and _holds(simulator, state, plan)):
        plan, typing_s = right_plan(simulator, state), 0.0
    if plan is None:
        return None
    when = f"within {format_duration(typing_s)}" if typing_s else "at once"
    return plan.orders, f"{_why(simulator, state, plan)} These figures are for orders sent {when}."


def _holds(simulator: Simulator, state: State, plan: Plan) -> bool:
    try:
        return simulator.trial(state, plan.orders).secure
    except (OrderError, UnsettledError):
        return False


def is_troubled(simulator: Simulator, state: State) -> bool:
    """Whether protection has anything ahead, or a voltage is or will be outside its band."""
    return simulator.window_s(state) < math.inf or bool(beyond_ahead_pu(simulator, state).any())


def trouble(simulator: Simulator, state: State) -> str:
    """A noun for what is wrong. An overload comes first."""
    beyond = beyond_ahead_pu(simulator, state)
    if not state.ac or (_overloads(simulator, state) and simulator.overloaded(state)):
        return "overload"
    if (beyond < 0).any() or explaining_voltages.collapses(simulator, state):
        return "low voltage"
    return "high voltage" if beyond.any() else "overload"


def _overloads(simulator: Simulator, state: State) -> bool:
    return not state.ac or bool(simulator.at_rest(state).above_rating.any())


def situation(simulator: Simulator, state: State) -> str:
    if not state.ac:
        return _worst_overload(simulator, state)
    outlook = simulator.outlook(state)
    tripping = (outlook.running & (outlook.trip_s < math.inf)).any()
    overload = [_worst_overload(simulator, state)] if tripping else []
    return " ".join([*overload, *explaining_voltages.situation(simulator, state)])


def _worst_overload(simulator: Simulator, state: State) -> str:
    trip_s = simulator.outlook(state).trip_s
    row = int(np.lexsort((-state.loading, trip_s.round(3)))[0])
    others = [k for k in numbers(trip_s < math.inf) if k != row + 1]
    how = f"is at {state.loading[row]:.{1 if state.loading[row] < 1.02 else 0}%} of its rating"
    if not state.above_rating[row]:
        how = "will be overloaded by the ramps that are under way"
    return (
        f"{_name(simulator.grid, row).capitalize()} {how}, and trips in "
        f"{format_duration(float(trip_s[row]))}."
    ) + (f" Next: {named('branch', others, 4)}." if others else "")


def _why(simulator: Simulator, state: State, plan: Plan) -> str:
    given, unaided = simulator.give(state, plan.orders), simulator.at_rest(state)
    rest, row = simulator.at_rest(given), int(unaided.loading.argmax())
    return " ".join(
        [
            *explaining_voltages.measures(simulator, state, plan.orders),
            *(
                _redispatch(simulator, state, rest, plan, row)
                if _moves_for_a_branch(simulator, state, plan)
                else explaining_voltages.redispatch(simulator.grid, state, plan.orders)
            ),
            *_shedding(simulator, state, rest, plan),
            _timing(simulator, state, simulator.outlook(given).clear_s, row),
            *_quicker(simulator, state, plan),
        ]
    )


def _moves_for_a_branch(simulator: Simulator, state: State, plan: Plan) -> bool:
    """Under AC units also move for the losses alone."""
    moves = any(order.amount == "mw" for order in plan.orders)
    return not state.ac or (moves and _overloads(simulator, state))


def _quicker(simulator: Simulator, state: State, plan: Plan) -> Iterator[str]:
    if len(plan.orders) > TOO_MANY and (short := _shorter(simulator, state, plan)):
        cost = f"{megawatts(short.shed_mw)} shed"
        yield f"Quicker to type, but with {cost}: {listing(short.orders, TOO_MANY)}."


def why_not_to_act(prospect: Prospect) -> str:
    if not prospect.trips:
        relays = ", so the under-voltage relays will shed" * prospect.relays
        return f"No dispatch was found that cures this{relays}."
    return (
        f"Let {named('branch', prospect.trips, 4)} trip. That costs less than any dispatch that "
        "would prevent it."
    )


def _redispatch(
    simulator: Simulator, state: State, rest: State, plan: Plan, row: int
) -> Iterator[str]:
    grid, moved_mw = simulator.grid, rest.output_mw - state.output_mw
    fall_mw, rise_mw = (grid.per_bus(np.maximum(sign * moved_mw, 0.0)) for sign in (-1, 1))
    if fall_mw.sum() <= TRIFLE_MW:
        return
    effect, _ = effects(simulator, simulator.at_rest(state), row)
    others_mw = rise_mw + np.maximum(state.load_mw - rest.load_mw, 0.0)
    output_mw = grid.per_bus(np.maximum(state.output_mw, 0.0))
    usual, other = (effect @ mw / max(mw.sum(), TRIFLE_MW) for mw in (output_mw, others_mw))
    # Where load goes, some unit must fall, and that alone does not make it a relief.
    helping_mw = fall_mw * (effect > (usual if plan.shed_mw > TRIFLE_MW else other) + _TELLING)
    if helping_mw.sum() <= TRIFLE_MW:
        if (helping_mw := rise_mw * (effect < usual - _TELLING)).sum() > TRIFLE_MW:
            yield f"More output at {_buses(grid, helping_mw)} takes power off {_name(grid, row)}."
        yield f"Units at {_buses(grid, fall_mw)} come down only to keep the balance."
        return
    yield f"Less output at {_buses(grid, helping_mw)} takes power off {_name(grid, row)}."
    if rise_mw.sum() <= TRIFLE_MW:
        return
    ordered = np.zeros(len(moved_mw), bool)
    ordered[[order.target - 1 for order in plan.orders if order.kind == "set_unit"]] = True
    by_themselves = moved_mw[~ordered].sum() > rise_mw.sum() / 2
    who = "The units without an order" if by_themselves else f"Units at {_buses(grid, rise_mw)}"
    relief = effect @ (fall_mw / fall_mw.sum() - rise_mw / rise_mw.sum())
    yield f"{who} make up for it" + (
        f": each MW that is moved relieves the branch by {relief:.2f} MW."
        if relief > _TELLING
        else "."
    )
    has_room = rest.output_mw < grid.units.max_mw - TRIFLE_MW
    held = ordered & has_room & (np.abs(moved_mw) < 0.05 * rise_mw.sum())
    if by_themselves and held.any():
        yield f"The set points keep {named('unit', numbers(held), 6)} from rising with them."


def _shedding(simulator: Simulator, state: State, rest: State, plan: Plan) -> Iterator[str]:
    if plan.shed_mw <= TRIFLE_MW:
        yield "No load has to go."
        return
    unhurried, least = simulator.plan(state), simulator.dispatch(state)
    slow = unhurried and least and unhurried.shed_mw < least.shed_mw - _WORTH_A_WORD_MW
    reason = "The units cannot ramp far enough in time" if slow else "No redispatch is enough"
    where = _buses(simulator.grid, np.maximum(state.load_mw - rest.load_mw, 0.0))
    how = "relieves most"
    if not _overloads(simulator, state):
        reason = reason if slow else "The reactive power within reach is not enough"
        how = "lifts the voltage most"
    yield f"{reason}, so {megawatts(plan.shed_mw)} must go, at {where} where it {how}."
    if least and plan.shed_mw > least.shed_mw + _WORTH_A_WORD_MW:
        yield f"At this very moment and with more orders, {megawatts(least.shed_mw)} would do."


def _timing(simulator: Simulator, state: State, clear_s: float, row: int) -> str:
    if not _overloads(simulator, state):
        when = "at once" if clear_s < 1 else f"after {format_duration(clear_s)} of ramping"
        return f"The voltages follow {when}."
    if clear_s < 1:
        return "No overload is left then."
    words = f"The overload is gone after {format_duration(clear_s)} of ramping."
    if clear_s <= simulator.unaided_window_s(state) or (band := bands(state)[row]) < 2:
        return words
    return f"{words} That is soon enough, since leaving the {BANDS[band]} band buys time."


def _buses(grid: Grid, mw: Floats) -> str:
    """Those that matter, the largest first."""
    rows = [k for k in np.argsort(-mw, kind="stable") if mw[k] >= 0.1 * mw.max()]
    return named("bus", grid.buses.bus[rows].tolist(), 4)


def _name(grid: Grid, row: int) -> str:
    branches = grid.branches
    return f"branch {row + 1} ({branches.from_bus[row]}-{branches.to_bus[row]})"
