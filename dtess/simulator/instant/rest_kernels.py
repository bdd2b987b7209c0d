"""A trip, a dispatch and the giving of orders, each in one compiled call that builds no `State`."""

from typing import NamedTuple

import numpy as np
from numba.typed import List

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.compiled import compiled, inner, lean
from dtess.powerflow.effects import Effects, effects_of
from dtess.powerflow.refactoring import Layout, copy_of, opened, refactored
from dtess.powerflow.updates import add_flows, carry
from dtess.simulator.emergency_dispatch.compiled_one_step import Basis, Problem, least_moves_from
from dtess.simulator.instant.kernels import (
    Plant,
    Supply,
    balance,
    drop_dead_islands,
    follow,
    injections_mw,
)
from dtess.simulator.orders import NOTHING_MW
from dtess.simulator.settling import BALANCED_MW
from dtess.simulator.state import TOLERANCE_MW

Arrays = tuple[Flags, Flags, Floats, Flags, Floats, Floats, Floats]
"""Those of a `Supply`, the flows, and the set points. A plain tuple comes out of compiled code far
quicker. The flows are empty if they do not balance."""
Changed = tuple[Floats, Floats, Floats, Floats]
"""Those that orders change: loads, outputs, flows and set points."""
Overloads = tuple[Ints, Floats, int, float]
"""Their rows and the times that they are allowed; how many of those times are finite, and the
highest loading among these."""
Damage = tuple[int, int, bool]
"""The number of alarms that are not of overloads; the number of the only branch that is lost, or
less that of the only unit, or else 0; and whether all is dark."""
Orders = Floats
"""The set point of each unit, infinite where it gets none, and then what each bus sheds."""


class Setting(NamedTuple):
    """What no step changes."""

    layout: Layout
    plant: Plant
    preference: Floats
    breaker: Flags
    allowed_s: Floats
    """Above each of the ratings."""
    base: Arrays
    ratings_mw: Floats
    """A row each for the continuous ratings, LTE and STE."""


Table = list[tuple[Setting, Effects]]
"""Its one entry has the factor of one topology. A list goes into compiled code at once,
where a tuple has each of its arrays looked at."""


@compiled
def table_for(setting: Setting) -> Table:
    """With the base case's topology."""
    factor, update = refactored(setting.layout, setting.base[0])
    table: Table = List()
    table.append((setting, effects_of(factor, update, True)))
    return table


@compiled
def another(table: Table) -> Table:
    """One that can be worked on while this one stays as it is."""
    setting, effects = table[0]
    other: Table = List()
    factor, update = copy_of(effects.factor, effects.update)
    other.append((setting, effects_of(factor, update, True)))
    return other


@compiled
def lay_out(table: Table, closed: Flags) -> None:
    """Every step but a trip needs a table with its topology."""
    setting, effects = table[0]
    factor, update = opened(setting.layout, effects.factor, effects.update, closed)
    table[0] = setting, effects_of(factor, update, True)


@compiled
def tripped(
    table: Table, arrays: Arrays, due: Ints
) -> tuple[Arrays, Overloads, Damage, bool, float, float]:
    """With whether that splits the grid, and the load lost in dead islands and by shedding.

    Unless it splits the grid, the table then has the new topology.
    """
    closed, dead, load_mw, unit_on, output_mw, _, target_mw = arrays
    closed, output_mw, target_mw = closed.copy(), output_mw.copy(), target_mw.copy()
    for branch in due:
        closed[branch] = False
    lay_out(table, closed)
    setting, effects = table[0]
    factor, plant, island = effects.factor, setting.plant, effects.update.island
    count, splits, dead_mw, shed_mw = len(effects.update.first), False, 0.0, 0.0
    for branch in due:
        splits |= island[factor.from_at[branch]] != island[factor.to_at[branch]]
    if splits:
        dead, load_mw, unit_on = dead.copy(), load_mw.copy(), unit_on.copy()
    it = Supply(closed, dead, load_mw, unit_on, output_mw)
    if splits:
        dead_mw = drop_dead_islands(factor, plant, it, island, count)
        shed_mw = balance(plant, it, island, count)
    goes_on, short = False, stopped_short(arrays)
    for unit in range(len(target_mw)):
        if not unit_on[unit]:
            target_mw[unit] = np.inf
        elif short[unit]:
            goes_on = True
        elif target_mw[unit] < np.inf:
            target_mw[unit] = output_mw[unit]
    if goes_on:
        follow(plant, it, target_mw, island, count)
    flow_mw = _flows_mw(effects, plant, arrays, it, due)
    for branch in range(len(flow_mw) * splits):
        flow_mw[branch] = flow_mw[branch] if closed[branch] else 0.0
    after = closed, dead, load_mw, unit_on, output_mw, flow_mw, target_mw
    return after, _overloads(setting, flow_mw), _damage(setting, after), splits, dead_mw, shed_mw


@inner
def _flows_mw(effects: Effects, plant: Plant, before: Arrays, it: Supply, due: Ints) -> Floats:
    """From those before, which saves a pass. Empty if they do not balance."""
    factor, flow_mw, change_mw = effects.factor, before[5].copy(), before[2] - it.load_mw
    for unit, bus in enumerate(plant.at):
        change_mw[bus] += it.output_mw[unit] - before[4][unit]
    for branch in due:
        change_mw[factor.from_at[branch]] += flow_mw[branch]
        change_mw[factor.to_at[branch]] -= flow_mw[branch]
        flow_mw[branch] = 0.0
    add_flows(factor, effects.update, change_mw, flow_mw)
    balances = carry(factor, effects.update, injections_mw(plant, it), flow_mw)
    return flow_mw if balances else flow_mw[:0]


@inner
def stopped_short(arrays: Arrays) -> Flags:
    """The units that could not reach their set points, since no others made up for it."""
    output_mw, target_mw, short = arrays[4], arrays[6], np.empty(len(arrays[4]), np.bool_)
    for unit in range(len(short)):
        short[unit] = BALANCED_MW < abs(target_mw[unit] - output_mw[unit]) < np.inf
    return short


@inner
def given(
    setting: Setting, effects: Effects, arrays: Arrays, orders: Orders
) -> tuple[Changed, Overloads, float]:
    """With the load that is shed."""
    closed, dead, load_mw, unit_on, output_mw, _, target_mw = arrays
    units, sheds = len(unit_on), 0
    for place in range(units, len(orders)):
        sheds += orders[place] != 0
    it = Supply(closed, dead, load_mw.copy() if sheds else load_mw, unit_on, output_mw.copy())
    target_mw, shed_mw = target_mw.copy(), 0.0
    for unit in range(units):
        if orders[unit] < np.inf:
            target_mw[unit] = orders[unit]
    for bus in range(len(load_mw) * (sheds > 0)):
        if orders[units + bus]:
            it.load_mw[bus] -= min(orders[units + bus], load_mw[bus])
            shed_mw += min(orders[units + bus], load_mw[bus])
    follow(setting.plant, it, target_mw, effects.update.island, len(effects.update.first))
    flow_mw = _flows_mw(effects, setting.plant, arrays, it, effects.branches[:0])
    return (it.load_mw, it.output_mw, flow_mw, target_mw), _overloads(setting, flow_mw), shed_mw


@compiled
def surveyed(table: Table, it: Arrays) -> tuple[Overloads, Damage]:
    setting = table[0][0]
    return _overloads(setting, it[5]), _damage(setting, it)


@inner
def _overloads(setting: Setting, flow_mw: Floats) -> Overloads:
    ratings_mw, rating_mw, count = setting.ratings_mw, setting.ratings_mw[0], 0
    for branch in range(len(flow_mw)):
        count += abs(flow_mw[branch]) > rating_mw[branch] + TOLERANCE_MW
    rows, allowed_s = np.empty(count, np.int64), np.empty(count)
    place, running, highest = np.uint64(0), 0, 0.0
    for k in range(count):
        while not abs(flow_mw[place]) > rating_mw[place] + TOLERANCE_MW:
            place += np.uint64(1)
        size_mw, band = abs(flow_mw[place]), 0
        for level in (1, 2):
            band += size_mw > ratings_mw[level, place] + TOLERANCE_MW
        rows[k], allowed_s[k] = place, setting.allowed_s[band]
        if allowed_s[k] < np.inf:
            running, highest = running + 1, max(highest, size_mw / rating_mw[place])
        place += np.uint64(1)
    return rows, allowed_s, running, highest


@lean
def _damage(setting: Setting, it: Arrays) -> Damage:
    (closed, dead, _, unit_on, _, _, _), base = it, setting.base
    alarms = lost = only = dark = 0
    for branch in range(len(closed)):
        lacks = base[0][branch] > closed[branch]
        alarms += lacks
        lost += lacks > setting.breaker[branch]
        only += (lacks > setting.breaker[branch]) * (branch + 1)
    for unit, bus in enumerate(setting.plant.at):
        if base[3][unit] > unit_on[unit]:
            alarms += 1
            lost += not dead[bus]
            only -= (unit + 1) * (not dead[bus])
    for bus in range(len(dead)):
        alarms += dead[bus] > base[1][bus]
        dark += dead[bus]
    return alarms, only * (lost == 1), dark == len(dead)


@inner
def _supply(arrays: Arrays) -> Supply:
    closed, dead, load_mw, unit_on, output_mw, _, _ = arrays
    return Supply(closed, dead, load_mw, unit_on, output_mw)


@inner
def room_mw(plant: Plant, arrays: Arrays) -> Floats:
    """For each unit to rise, for each to fall, and for each bus to shed."""
    _, _, load_mw, unit_on, output_mw, _, _ = arrays
    units = len(unit_on)
    most_mw = np.empty(2 * units + len(load_mw))
    for unit in range(units):
        most_mw[unit] = max(plant.max_mw[unit] * unit_on[unit] - output_mw[unit], 0.0)
        most_mw[units + unit] = max(output_mw[unit] - plant.floor_mw[unit] * unit_on[unit], 0.0)
    for bus in range(len(load_mw)):
        most_mw[2 * units + bus] = load_mw[bus]
    return most_mw


@inner
def orders_of(plant: Plant, arrays: Arrays, moves_mw: Floats) -> tuple[Orders, float]:
    """For moves in the order of `room_mw`, with what they shed."""
    output_mw, units, short, shed_mw = arrays[4], len(plant.at), stopped_short(arrays), 0.0
    orders = moves_mw[units:].copy()
    for unit in range(units):
        mw = output_mw[unit] + moves_mw[unit] - moves_mw[units + unit]
        moved = short[unit] or abs(mw - output_mw[unit]) > NOTHING_MW
        orders[unit] = min(max(mw, plant.floor_mw[unit]), plant.max_mw[unit]) if moved else np.inf
    for place in range(units, len(orders)):
        if orders[place]:
            orders[place] *= orders[place] > NOTHING_MW
            shed_mw += orders[place]
    return orders, shed_mw


@compiled
def dispatched(table: Table, arrays: Arrays, guess: Basis) -> tuple[Orders, float, Basis]:
    """The emergency dispatch, and what it sheds. The orders are empty without a proof."""
    setting, effects = table[0]
    plant, injection_mw = setting.plant, injections_mw(setting.plant, _supply(arrays))
    limits_mw, rating_mw = room_mw(plant, arrays), setting.ratings_mw[0]
    problem = Problem(arrays[5], rating_mw, injection_mw, plant.at, limits_mw, setting.preference)
    moves_mw, basis = least_moves_from(effects, problem, guess)
    if not len(moves_mw):
        return moves_mw, np.nan, basis
    orders, shed_mw = orders_of(plant, arrays, moves_mw)
    return orders, shed_mw, basis
