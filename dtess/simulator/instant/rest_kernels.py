"""A trip, a dispatch and the giving of orders, each in one compiled call that builds no `State`."""

from typing import NamedTuple

import numpy as np
from numba.typed import List

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.compiled import compiled, inner
from dtess.powerflow.effects import Effects, effects_of
from dtess.powerflow.refactoring import Layout, opened, refactored
from dtess.simulator.emergency_dispatch.compiled_one_step import Basis, Problem, least_moves_from
from dtess.simulator.instant.kernels import (
    Plant,
    Supply,
    copied,
    flows_mw,
    followed,
    injections_mw,
    settled,
)
from dtess.simulator.orders import NOTHING_MW
from dtess.simulator.settling import BALANCED_MW
from dtess.simulator.state import TOLERANCE_MW

Arrays = tuple[Flags, Flags, Floats, Flags, Floats, Floats, Floats]
"""Those of a `Supply`, the flows, and the set points. A plain tuple comes out of compiled code far
quicker. The flows are empty if they do not balance."""
Survey = tuple[Floats, int, int, bool]
"""For each overload its row, band and loading; the number of alarms; the number of the only
branch that is lost, or less that of the only unit, or else 0; and whether all is dark."""
Orders = Floats
"""The set point of each unit, infinite where it gets none, and then what each bus sheds."""


class Setting(NamedTuple):
    """What no step changes."""

    layout: Layout
    plant: Plant
    preference: Floats
    breaker: Flags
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
    other.append((setting, effects_of(effects.factor, effects.update, True)))
    return other


@compiled
def lay_out(table: Table, closed: Flags) -> None:
    """Every step needs a table with the topology that it leads to."""
    setting, effects = table[0]
    factor, update = opened(setting.layout, effects.factor, closed)
    table[0] = setting, effects_of(factor, update, True)


@compiled
def tripped(table: Table, arrays: Arrays, due: Ints) -> tuple[Arrays, Survey, bool, float, float]:
    """With whether that splits the grid, and the load lost in dead islands and by shedding."""
    it, target_mw, short = copied(_supply(arrays)), arrays[6].copy(), stopped_short(arrays)
    setting, (factor, update, _, _, _) = table[0]
    start_mw, plant, splits = setting.layout.start_mw, setting.plant, False
    for branch in due:
        it.closed[branch] = False
        splits |= update.island[factor.from_at[branch]] != update.island[factor.to_at[branch]]
    if splits:
        flow_mw, dead_mw, shed_mw = settled(factor, update, start_mw, plant, it)
    else:
        flow_mw, dead_mw, shed_mw = flows_mw(factor, update, start_mw, plant, it), 0.0, 0.0
    goes_on = False
    for unit in range(len(target_mw)):
        if not it.unit_on[unit]:
            target_mw[unit] = np.inf
        elif short[unit]:
            goes_on = True
        elif target_mw[unit] < np.inf:
            target_mw[unit] = it.output_mw[unit]
    if goes_on:
        flow_mw = followed(factor, update, start_mw, plant, it, target_mw)
        for branch in range(len(flow_mw)):
            flow_mw[branch] *= it.closed[branch]
    after = it.closed, it.dead, it.load_mw, it.unit_on, it.output_mw, flow_mw, target_mw
    return after, surveyed(table, after), splits, dead_mw, shed_mw


@inner
def stopped_short(arrays: Arrays) -> Flags:
    """The units that could not reach their set points, since no others made up for it."""
    output_mw, target_mw, short = arrays[4], arrays[6], np.empty(len(arrays[4]), np.bool_)
    for unit in range(len(short)):
        short[unit] = BALANCED_MW < abs(target_mw[unit] - output_mw[unit]) < np.inf
    return short


@compiled
def given(table: Table, arrays: Arrays, orders: Orders) -> tuple[Arrays, Survey, float]:
    """With the load that is shed."""
    closed, dead, load_mw, unit_on, output_mw, _, target_mw = arrays
    setting, (factor, update, _, _, _) = table[0]
    it = Supply(closed, dead, load_mw.copy(), unit_on, output_mw.copy())
    units, target_mw, shed_mw = len(unit_on), target_mw.copy(), 0.0
    for unit in range(units):
        if orders[unit] < np.inf:
            target_mw[unit] = orders[unit]
    for bus in range(len(load_mw)):
        if orders[units + bus]:
            it.load_mw[bus] -= min(orders[units + bus], load_mw[bus])
            shed_mw += min(orders[units + bus], load_mw[bus])
    flow_mw = followed(factor, update, setting.layout.start_mw, setting.plant, it, target_mw)
    after = closed, dead, it.load_mw, unit_on, it.output_mw, flow_mw, target_mw
    return after, surveyed(table, after), shed_mw


@compiled
def surveyed(table: Table, it: Arrays) -> Survey:
    setting = table[0][0]
    base, ratings_mw, rating_mw = setting.base, setting.ratings_mw, setting.ratings_mw[0]
    closed, dead, _, unit_on, _, flow_mw, _ = it
    count = alarms = lost = only = dark = 0
    for branch in range(len(flow_mw)):
        lacks = base[0][branch] > closed[branch]
        alarms += lacks
        lost += lacks > setting.breaker[branch]
        only += (lacks > setting.breaker[branch]) * (branch + 1)
        count += abs(flow_mw[branch]) > rating_mw[branch] + TOLERANCE_MW
    for unit, bus in enumerate(setting.plant.at):
        if base[3][unit] > unit_on[unit]:
            alarms += 1
            lost += not dead[bus]
            only -= (unit + 1) * (not dead[bus])
    for bus in range(len(dead)):
        alarms += dead[bus] > base[1][bus]
        dark += dead[bus]
    found, branch = np.zeros((count, 3)), -1
    for k in range(count):
        branch += 1
        while not abs(flow_mw[branch]) > rating_mw[branch] + TOLERANCE_MW:
            branch += 1
        found[k, 0], found[k, 2] = branch, abs(flow_mw[branch]) / rating_mw[branch]
        for level in (1, 2):
            found[k, 1] += abs(flow_mw[branch]) > ratings_mw[level, branch] + TOLERANCE_MW
    return found, alarms + count, only * (lost == 1), dark == len(dead)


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
