"""What disturbances, orders and relays do to the frequency's part of a state.

Flows go by the dispatch that each island is heading for. So a disturbance changes the outputs at
once, as it does without frequency, while the references stay: their gap is what governors carry.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dtess.grid.model import Floats, Grid, numbers
from dtess.inputs.words import count, named
from dtess.simulator.events import tripping
from dtess.simulator.frequency.course import FrequencyCourse, Machines
from dtess.simulator.frequency.swing import Swing
from dtess.simulator.order import Order, require
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.settling import ratio
from dtess.simulator.state import TOLERANCE_MW, State, with_frequency_cause


def with_swing(machines: Machines, state: State) -> State:
    """At rest, at the nominal frequency."""
    units, buses = len(state.unit_on), len(state.dead)
    swing = Swing(
        turning=state.unit_on,
        deviation=np.zeros(units),
        agc=np.full(units, machines.control.agc),
        stages=np.zeros(units, np.int64),
        beyond_s=np.zeros(units * len(machines.law.levels)),
        reference_mw=state.output_mw,
        steam_mw=np.zeros(units),
        aim_mw=np.full(units, np.inf),
        withheld_mw=np.zeros(buses),
        ordered_off_mw=np.zeros(buses),
        since_s=np.zeros(1),
        short_s=np.zeros(1),
        lowest=np.zeros(1),
    )
    return state.but(swing=swing.but(**vars(swing)), losses=with_frequency_cause(state.losses))


def concerns(machines: Machines, state: State) -> Iterator[str]:
    units = machines.grid.units
    turning = state.unit_on & units.dispatchable & (units.max_mw > 0)
    if missing := int((turning & np.isnan(units.inertia_s)).sum()):
        yield (
            f"For {count(missing, 'unit')} no inertia is given (inertia_s), so "
            f"{machines.control.inertia_s:g} s is assumed (rules.frequency_control.inertia_s)."
        )
    if (weightless := turning & (units.inertia_s == 0)).any():
        yield (
            f"The inertia of {named('unit', numbers(weightless), 6)} is 0. An island of such units "
            "alone is taken to keep its frequency, whatever it loses. If H is not known, leave "
            "inertia_s blank."
        )
    if (external := state.unit_on & units.external).any():
        yield (
            f"An external grid ({named('unit', numbers(external), 6)}) has the inertia and droop "
            "of a unit of its maximum. A large neighbor would hold the frequency better."
        )


def released(state: State) -> State:
    """With the withheld load back, for the islands to be balanced anew."""
    if not (mw := state.swinging.withheld_mw).any():
        return state
    back_mw = min(mw.sum(), state.losses.automatic_shedding)
    state = state.with_swing(withheld_mw=0 * mw)
    return state.but(
        load_mw=state.load_mw + mw * ~state.dead,
        losses=state.losses.plus(automatic_shedding=-back_mw, dead_islands=mw[state.dead].sum()),
    )


def withheld(before: State, after: State, ordered_mw: Floats | float = 0.0) -> State:
    """What the step has shed for lack of capacity is only withheld, until relays have had time."""
    short_mw = after.losses.automatic_shedding - before.losses.automatic_shedding
    if short_mw <= TOLERANCE_MW:
        return after
    gone_mw = np.maximum(before.load_mw - ordered_mw - after.load_mw, 0.0) * ~after.dead
    mw = gone_mw * min(short_mw / max(gone_mw.sum(), TOLERANCE_MW), 1.0)
    return after.with_swing(withheld_mw=after.swinging.withheld_mw + mw)


def regrouped(machines: Machines, before: State, after: State) -> State:
    """After a disturbance, with one frequency in each island.

    Joined islands meet at their mean by inertia. Of a split one, the part with most capacity keeps
    AGC. The relays are ready anew in an island that has recovered.
    """
    grid, swing, on = machines.grid, after.swinging, after.unit_on
    old, home, size = before.island[grid.unit_at], after.island[grid.unit_at], len(after.dead)
    stayed = on & swing.turning
    energy_mws, capacity_mw = machines.energy_mws * stayed, grid.units.max_mw * stayed
    sums = (np.bincount(home, it, size) for it in (energy_mws * swing.deviation, energy_mws))
    deviation = ratio(*sums)[home] * on
    pairs, pair = np.unique(old * size + home, return_inverse=True)
    heirs = np.zeros(size, np.int64)
    by_size = np.argsort(np.bincount(pair, capacity_mw + 1e-9 * stayed)[::-1], kind="stable")
    heirs[pairs[::-1][by_size] // size] = pairs[::-1][by_size] % size
    agc = np.bincount(home, swing.agc & stayed & (heirs[old] == home), size)[home] > 0
    stages, beyond_s = np.zeros(size, np.int64), np.zeros((size, len(machines.law.levels)))
    np.maximum.at(stages, home, swing.stages * stayed)
    if swing.beyond_s.any():
        np.maximum.at(beyond_s, home, swing.beyond_s.reshape(len(on), -1) * stayed[:, None])
    still_low = deviation < (machines.law.levels[0] if machines.stages else -1)
    return after.with_swing(
        turning=on,
        deviation=deviation,
        agc=agc & on,
        stages=stages[home] * still_low,
        beyond_s=(beyond_s[home] * (deviation[:, None] / machines.law.levels > 1)).ravel(),
        reference_mw=swing.reference_mw * stayed,
        steam_mw=swing.steam_mw * stayed,
        aim_mw=np.where(stayed & ~agc, swing.aim_mw, np.inf),
        ordered_off_mw=swing.ordered_off_mw * ~after.dead,
        since_s=np.zeros(1),
    )


def shed_on_orders_mw(grid: Grid, orders: Sequence[Order]) -> Floats:
    mw = np.zeros(len(grid.buses))
    for order in orders:
        if order.kind == "shed_load":
            mw[grid.bus_at[order.target]] += order.mw
    return mw


def steered(grid: Grid, before: State, after: State, orders: Sequence[Order]) -> State:
    """References follow what the orders moved at once, but not what only governors could do.

    That is an island's net change, as far as it falls on units without an order, or is a rise.
    Without AGC the references of those units stay altogether.
    """
    swing, home, size = after.swinging, after.island[grid.unit_at], len(after.dead)
    moved_mw = (after.output_mw - before.output_mw) * after.unit_on
    ordered, net_mw = np.isfinite(after.target_mw), np.bincount(home, moved_mw, size).astype(float)
    for takes in (~ordered, net_mw[home] > 0):
        along_mw = moved_mw * (takes & (moved_mw * net_mw[home] > 0))
        along_mw *= np.minimum(ratio(net_mw, np.bincount(home, along_mw, size)), 1.0)[home]
        moved_mw, net_mw = moved_mw - along_mw, net_mw - np.bincount(home, along_mw, size)
    aim_mw = swing.aim_mw.copy()
    for order in orders:
        if order.kind == "set_unit" and not swing.agc[order.target - 1]:
            aim_mw[order.target - 1] = order.mw
    return after.with_swing(
        reference_mw=swing.reference_mw + moved_mw * (swing.agc | ordered),
        aim_mw=aim_mw,
        ordered_off_mw=swing.ordered_off_mw + shed_on_orders_mw(grid, orders),
    )


def with_agc(machines: Machines, state: State, order: Order) -> State:
    grid, swing, on = machines.grid, state.swinging, order.kind == "agc_on"
    require(machines.control.agc, "this study has no AGC")
    require(order.target in grid.bus_at, f"there is no bus {order.target}")
    here = state.unit_on & (state.island[grid.unit_at] == state.island[grid.bus_at[order.target]])
    require(here.any(), "no unit is running in its island")
    require(swing.agc[here][0] != on, f"it is {'on' if on else 'off'} already")
    return state.with_swing(
        agc=np.where(here, on, swing.agc), aim_mw=np.where(here, np.inf, swing.aim_mw)
    )


def in_words(machines: Machines, state: State, course: FrequencyCourse) -> list[str]:
    """What `relayed` does, but for the stages of shedding."""
    due = [it for it in course.islands if it.acts_s <= SIMULTANEOUS_S]
    if not due:
        return [f"{state.swinging.withheld_mw.sum():,.1f} MW above the capacity are shed for good"]
    levels = machines.law.levels
    return [
        f"{tripping('unit', tuple((it.units + 1).tolist()))} "
        f"{'above' if levels[it.relay] > 0 else 'below'} {machines.hz(levels)[it.relay]:.2f} Hz"
        for it in due
        if it.relay >= machines.stages
    ]


def relayed(machines: Machines, state: State, course: FrequencyCourse) -> State:
    """With what is due done, and not yet settled."""
    due = [it for it in course.islands if it.acts_s <= SIMULTANEOUS_S]
    state = state.with_swing(short_s=np.zeros(1))
    if not due:
        return state.with_swing(withheld_mw=np.zeros(len(state.dead)))
    state, share = released(state), machines.control.relay_share
    stages, unit_on = state.swinging.stages.copy(), state.unit_on.copy()
    shed_mw = np.zeros(len(state.dead))
    for it in due:
        if it.relay >= machines.stages:
            unit_on[it.units] = False
            continue
        here = state.island == state.island[machines.grid.unit_at[it.units[0]]]
        shed_mw += state.load_mw * here * min(share / (1 - it.relay * share), 1.0)
        stages[it.units] = it.relay + 1
    return state.with_swing(stages=stages).but(
        unit_on=unit_on,
        load_mw=state.load_mw - shed_mw,
        losses=state.losses.plus(frequency_shedding=shed_mw.sum()),
    )
