"""Solving and judging many branch outages under an AC flow, in compiled loops."""

from typing import Any, NamedTuple

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.powerflow.ac.newton import Equations, Wiring
from dtess.powerflow.ac.outages import Intact, opening, solution
from dtess.powerflow.ac.problem import Complex
from dtess.powerflow.compiled import compiled
from dtess.screening.outcomes import Outcomes
from dtess.simulator.ac.voltages import TOLERANCE_PU
from dtess.simulator.state import TOLERANCE_MW


class Limits(NamedTuple):
    base_mva: float
    limit_mva: Floats
    rating_mva: Floats
    by_rating: bool
    node_at: Ints
    """This and the rest are by bus."""
    load_mw: Floats
    low_pu: Floats
    high_pu: Floats


@compiled
def judge(intact: Intact, limits: Limits, starts: Ints, branches: Ints, found: Outcomes) -> None:
    """Outage k opens `branches[starts[k]:starts[k + 1]]`. If it is undecided, it has no loading."""
    usual = intact.network.admittance
    admittance = usual.copy()
    for k in range(len(found)):
        opened = branches[starts[k] : starts[k + 1]]
        it, splits = opening(intact, opened, admittance)
        point, solved = solution(intact, opened, it, splits)
        found[k]["loading"], found[k]["splits"] = np.nan, splits
        if solved:
            _judge_branches(intact.network.wiring, admittance, point.voltage, limits, found[k])
            _judge_buses(it, point.voltage, limits, found[k])
        for branch in np.arange(len(usual)) if splits else opened:
            for entry in range(4):
                admittance[branch, entry] = usual[branch, entry]


@compiled
def _judge_branches(wiring: Wiring, y: Complex, voltage: Complex, limits: Limits, row: Any) -> None:
    worst, highest, loading, overloaded = 0, -1.0, 0.0, 0
    for branch in range(len(y)):
        near, far = voltage[wiring.from_node[branch]], voltage[wiring.to_node[branch]]
        at_near = _squared(near) * _squared(y[branch, 0] * near + y[branch, 1] * far)
        at_far = _squared(far) * _squared(y[branch, 2] * near + y[branch, 3] * far)
        mva = np.sqrt(max(at_near, at_far)) * limits.base_mva
        over = mva > limits.limit_mva[branch] + TOLERANCE_MW
        if limits.by_rating and not over and limits.limit_mva[branch] > limits.rating_mva[branch]:
            continue
        share = mva / (limits.rating_mva if limits.by_rating else limits.limit_mva)[branch]
        overloaded += over
        if share > highest:
            worst, highest, loading = branch, share, mva / limits.rating_mva[branch]
    row["loading"], row["worst"], row["overloaded"] = loading, worst, overloaded


@compiled
def _judge_buses(it: Equations, voltage: Complex, limits: Limits, row: Any) -> None:
    """A bus outside its band goes before all that are inside."""
    lowest, highest = np.inf, -np.inf
    row["lowest_bus"] = row["highest_bus"] = -1
    for bus in range(len(limits.node_at)):
        if not it.live[limits.node_at[bus]]:
            row["lost_mw"] += limits.load_mw[bus]
            continue
        pu = np.sqrt(_squared(voltage[limits.node_at[bus]]))
        below, above = limits.low_pu[bus] - pu, pu - limits.high_pu[bus]
        as_low = as_high = np.rint(pu * 1e6)
        if below > TOLERANCE_PU:
            row["low_buses"] += 1
            row["below_pu"], as_low = max(row["below_pu"], below), as_low - 1e12
        if above > TOLERANCE_PU:
            row["high_buses"] += 1
            row["above_pu"], as_high = max(row["above_pu"], above), as_high + 1e12
        if as_low < lowest:
            lowest, row["lowest_pu"], row["lowest_bus"] = as_low, pu, bus
        if as_high > highest:
            highest, row["highest_pu"], row["highest_bus"] = as_high, pu, bus


@compiled
def _squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
