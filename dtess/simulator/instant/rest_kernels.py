"""A trip and an emergency dispatch, each in one compiled call that builds no `State`."""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.compiled import Factor, compiled
from dtess.powerflow.forest import islands_of
from dtess.powerflow.refactoring import Layout, refactored
from dtess.powerflow.updates import Update, sensitivity
from dtess.simulator.emergency_dispatch.compiled_one_step import least_moves
from dtess.simulator.instant.kernels import (
    Plant,
    Supply,
    copied,
    flows_mw,
    followed,
    injections_mw,
    settled,
)
from dtess.simulator.state import TOLERANCE_MW

_NOTHING_MW = 1e-10


Arrays = tuple[Flags, Flags, Floats, Flags, Floats, Floats]
"""Those of a `Supply`, and the flows. A plain tuple comes out of compiled code far quicker."""
Survey = tuple[Floats, int, int, bool]
"""For each overload its row, band and loading; the number of alarms, and of things that are lost;
and whether all is dark."""


class Setting(NamedTuple):
    """What no trip changes."""

    layout: Layout
    plant: Plant
    preference: Floats
    breaker: Flags
    base: Arrays
    ratings_mw: Floats
    """A row each for the continuous ratings, LTE and STE."""


@compiled
def tripped(setting: Setting, arrays: Arrays, due: Ints) -> tuple[Arrays, Survey, float, float]:
    """With the load that is lost in dead islands and by automatic shedding."""
    layout, plant, it = setting.layout, setting.plant, copied(_supply(arrays))
    for branch in due:
        it.closed[branch] = False
    factor, update = refactored(layout, it.closed)
    if len(update.first) == len(islands_of(layout.forest, arrays[0])[1]):
        flow_mw, dead_mw, shed_mw = flows_mw(factor, update, layout.start_mw, plant, it), 0.0, 0.0
    else:
        flow_mw, dead_mw, shed_mw = settled(factor, update, layout.start_mw, plant, it)
    after = it.closed, it.dead, it.load_mw, it.unit_on, it.output_mw, flow_mw
    return (
        after,
        surveyed(setting.base, setting.breaker, plant.at, setting.ratings_mw, after),
        dead_mw,
        shed_mw,
    )


@compiled
def surveyed(base: Arrays, breaker: Flags, unit_at: Ints, ratings_mw: Floats, it: Arrays) -> Survey:
    closed, dead, _, unit_on, _, flow_mw = it
    found = np.empty((3, len(flow_mw)))
    count = alarms = lost = dark = 0
    for branch in range(len(flow_mw)):
        size_mw, opened = abs(flow_mw[branch]), base[0][branch] > closed[branch]
        alarms += opened
        lost += opened > breaker[branch]
        if size_mw > ratings_mw[0, branch] + TOLERANCE_MW:
            found[0, count], found[1, count] = branch, 0
            for level in (1, 2):
                found[1, count] += size_mw > ratings_mw[level, branch] + TOLERANCE_MW
            found[2, count] = size_mw / ratings_mw[0, branch]
            count += 1
    for unit, bus in enumerate(unit_at):
        alarms += base[3][unit] > unit_on[unit]
        lost += (base[3][unit] > unit_on[unit]) > dead[bus]
    for bus in range(len(dead)):
        alarms += dead[bus] > base[1][bus]
        dark += dead[bus]
    return found[:, :count].T.copy(), alarms + count, lost, dark == len(dead)


@compiled
def _supply(arrays: Arrays) -> Supply:
    closed, dead, load_mw, unit_on, output_mw, _ = arrays
    return Supply(closed, dead, load_mw, unit_on, output_mw)


@compiled
def dispatched(setting: Setting, arrays: Arrays, held: Flags, margin: float) -> tuple[float, float]:
    """The least shedding, and that with the procedure's margin; NaN without a proof.

    `held` are the units that stand at a set point.
    """
    it, flow_mw = _supply(arrays), arrays[5]
    plant, rating_mw, units = setting.plant, setting.ratings_mw[0], len(held)
    factor, update = refactored(setting.layout, it.closed)
    injection_mw = injections_mw(plant, it)
    limits_mw = np.empty(2 * units + len(it.load_mw))
    for unit in range(units):
        on, output_mw = it.unit_on[unit], it.output_mw[unit]
        limits_mw[unit] = max(plant.max_mw[unit] * on - output_mw, 0.0)
        limits_mw[units + unit] = max(output_mw - plant.floor_mw[unit] * on, 0.0)
    for bus in range(len(it.load_mw)):
        limits_mw[2 * units + bus] = it.load_mw[bus]
    moves_mw = least_moves(
        factor, update, flow_mw, rating_mw, injection_mw, plant.at, limits_mw, setting.preference
    )
    if not len(moves_mw):
        return np.nan, np.nan
    after, target_mw, least_mw = copied(it), np.full(units, np.inf), 0.0
    for bus in range(len(it.load_mw)):
        if moves_mw[2 * units + bus] > _NOTHING_MW:
            least_mw += moves_mw[2 * units + bus]
            after.load_mw[bus] -= moves_mw[2 * units + bus]
    if not margin or least_mw <= TOLERANCE_MW:
        return least_mw, least_mw
    for unit in range(units):
        change_mw = moves_mw[unit] - moves_mw[units + unit]
        if abs(change_mw) > _NOTHING_MW or (held[unit] and it.unit_on[unit]):
            target_mw[unit] = it.output_mw[unit] + change_mw
    more_mw = _shed_more(factor, update, flow_mw, rating_mw, margin, after.load_mw)
    final_mw = followed(factor, update, setting.layout.start_mw, plant, after, target_mw)
    for branch in range(len(final_mw)):
        if abs(final_mw[branch]) > rating_mw[branch] + TOLERANCE_MW:
            return least_mw, least_mw
    return least_mw, least_mw + more_mw if len(final_mw) else np.nan


@compiled
def _shed_more(
    factor: Factor,
    update: Update,
    flow_mw: Floats,
    rating_mw: Floats,
    margin: float,
    load_mw: Floats,
) -> float:
    """At the buses that help the most loaded branch best. Gives how much."""
    worst, highest = 0, -1.0
    for branch in range(len(flow_mw)):
        loading = np.rint(1e9 * (abs(flow_mw[branch]) / rating_mw[branch]))
        if loading > highest:
            worst, highest = branch, loading
    effect, here = sensitivity(factor, update, worst), update.island[factor.from_at[worst]]
    left_mw = wanted_mw = margin * rating_mw[worst]
    while left_mw > 0:
        best, lowest = -1, np.inf
        for bus in range(len(load_mw)):
            harm = np.rint(1e9 * effect[bus] * np.sign(flow_mw[worst]))
            if harm < lowest and load_mw[bus] > 0 and update.island[bus] == here:
                best, lowest = bus, harm
        if best < 0:
            break
        taken_mw = min(left_mw, load_mw[best])
        load_mw[best] -= taken_mw
        left_mw -= taken_mw
    return float(wanted_mw - left_mw)
