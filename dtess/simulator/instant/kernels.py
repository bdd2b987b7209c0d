"""The engine's settling and following of orders, for governors and units without ramp rates."""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.compiled import compiled, inner, lean
from dtess.powerflow.factor import Factor
from dtess.powerflow.forest import by_island
from dtess.powerflow.updates import Update, carry
from dtess.simulator.settling import BALANCED_MW
from dtess.simulator.state import State


class Plant(NamedTuple):
    """By unit."""

    at: Ints
    max_mw: Floats
    floor_mw: Floats
    dispatchable: Flags


class Supply(NamedTuple):
    """The arrays of a `State` that settling changes, here in place."""

    closed: Flags
    dead: Flags
    load_mw: Floats
    unit_on: Flags
    output_mw: Floats


def supply_of(state: State) -> Supply:
    """Compiled code is specific to whether each array is read-only, so these are copies."""
    return Supply._make([getattr(state, name).copy() for name in Supply._fields])


@inner
def drop_dead_islands(factor: Factor, plant: Plant, it: Supply, island: Ints, count: int) -> float:
    """Gives the load that they lose."""
    held, lost_mw = np.zeros(count, np.bool_), 0.0
    for unit, bus in enumerate(plant.at):
        held[island[bus]] |= it.unit_on[unit] & plant.dispatchable[unit] & (plant.max_mw[unit] > 0)
    for bus in range(len(island)):
        if it.dead[bus] or not held[island[bus]]:
            lost_mw += it.load_mw[bus]
            it.dead[bus], it.load_mw[bus] = True, 0.0
    for unit, bus in enumerate(plant.at):
        if it.dead[bus] or not it.unit_on[unit]:
            it.unit_on[unit], it.output_mw[unit] = False, 0.0
    closed, dead, from_at, to_at = it.closed, it.dead, factor.from_at, factor.to_at
    for branch in range(len(closed)):
        closed[branch] = closed[branch] > (dead[from_at[branch]] | dead[to_at[branch]])
    return lost_mw


@inner
def balance(plant: Plant, it: Supply, island: Ints, count: int) -> float:
    """Gives the load that is shed."""
    home, output_mw = island[plant.at], it.output_mw
    demand_mw, room_mw = by_island(island, count, it.load_mw), np.empty(len(home))
    for exports in (True, False):
        short_mw = _short_mw(demand_mw, home, output_mw)
        for unit in range(len(home)):
            rises, floor_mw = short_mw[home[unit]] > 0, min(output_mw[unit], 0.0)
            if exports:
                room_mw[unit] = -floor_mw * rises
            else:
                end_mw = plant.max_mw[unit] * it.unit_on[unit] if rises else floor_mw
                room_mw[unit] = end_mw - output_mw[unit]
        _share_out(short_mw, home, room_mw, output_mw)
        if short_mw.any() and not exports:
            for unit in range(len(home)):
                output_mw[unit] = min(output_mw[unit], plant.max_mw[unit] * it.unit_on[unit])
    shed_mw = np.maximum(_short_mw(demand_mw, home, output_mw), 0.0)
    for bus in range(len(island) * shed_mw.any()):
        if shed_mw[island[bus]] and demand_mw[island[bus]]:
            it.load_mw[bus] *= 1 - shed_mw[island[bus]] / demand_mw[island[bus]]
    return float(shed_mw.sum())


@inner
def follow(plant: Plant, it: Supply, target_mw: Floats, island: Ints, count: int) -> None:
    """Units go to their set points, and what that leaves unbalanced goes as in `destination`."""
    home, output_mw, before_mw = island[plant.at], it.output_mw, it.output_mw.copy()
    demand_mw, room_mw = by_island(island, count, it.load_mw), np.empty(len(home))
    for unit in range(len(home)):
        if target_mw[unit] < np.inf:
            output_mw[unit] = min(target_mw[unit], plant.max_mw[unit] * it.unit_on[unit])
    for turn in range(3):
        short_mw = _short_mw(demand_mw, home, output_mw)
        if not short_mw.any():
            return
        for unit in range(len(home)):
            rises = short_mw[home[unit]] > 0
            end_mw = plant.max_mw[unit] * it.unit_on[unit] * rises
            way_mw = (before_mw[unit] if turn == 1 else end_mw) - output_mw[unit]
            movable = turn == 2 or (target_mw[unit] < np.inf) == (turn == 1)
            room_mw[unit] = movable * (max(way_mw, 0.0) if rises else min(way_mw, 0.0))
        _share_out(short_mw, home, room_mw, output_mw)


@inner
def _short_mw(demand_mw: Floats, home: Ints, output_mw: Floats) -> Floats:
    short_mw = by_island(home, len(demand_mw), output_mw)
    for here in range(len(short_mw)):
        gap_mw = demand_mw[here] - short_mw[here]
        short_mw[here] = gap_mw * (abs(gap_mw) > BALANCED_MW)
    return short_mw


@inner
def _share_out(short_mw: Floats, home: Ints, room_mw: Floats, output_mw: Floats) -> None:
    whole_mw = by_island(home, len(short_mw), room_mw)
    for unit, here in enumerate(home):
        if whole_mw[here]:
            output_mw[unit] += min(short_mw[here] / whole_mw[here], 1.0) * room_mw[unit]


@lean
def inject(plant: Plant, it: Supply, injection_mw: Floats) -> None:
    for bus in range(len(injection_mw)):
        injection_mw[bus] = -it.load_mw[bus]
    for unit, bus in enumerate(plant.at):
        injection_mw[bus] += it.output_mw[unit]


@inner
def _flows_mw(factor: Factor, update: Update, start_mw: Floats, plant: Plant, it: Supply) -> Floats:
    """Empty if they do not balance."""
    injection_mw, flow_mw = np.empty(len(it.load_mw)), np.empty(len(start_mw))
    inject(plant, it, injection_mw)
    for branch in range(len(flow_mw)):
        flow_mw[branch] = start_mw[branch] if update.mw_per_radian[branch] else 0.0
    return flow_mw if carry(factor, update, injection_mw, flow_mw) else flow_mw[:0]


@compiled
def settled(
    factor: Factor, update: Update, start_mw: Floats, plant: Plant, it: Supply
) -> tuple[Floats, float, float]:
    """The flows, and the load that is lost in dead islands and by automatic shedding."""
    island, count = update.island, len(update.first)
    dead_mw = drop_dead_islands(factor, plant, it, island, count)
    shed_mw = balance(plant, it, island, count)
    flow_mw = _flows_mw(factor, update, start_mw, plant, it)
    for branch in range(len(flow_mw)):
        flow_mw[branch] = flow_mw[branch] if it.closed[branch] else 0.0
    return flow_mw, dead_mw, shed_mw


@compiled
def followed(
    factor: Factor, update: Update, start_mw: Floats, plant: Plant, it: Supply, target_mw: Floats
) -> Floats:
    """The flows once the units have followed their set points."""
    follow(plant, it, target_mw, update.island, len(update.first))
    return _flows_mw(factor, update, start_mw, plant, it)
