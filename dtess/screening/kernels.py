"""The compiled loops of screening. Each outage becomes a row with a figure for every branch."""

from typing import NamedTuple

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.compiled import Factor, compiled, solve_block
from dtess.powerflow.updates import WELL_POSED
from dtess.screening.bridges import Bridges
from dtess.screening.outcomes import Outcomes
from dtess.screening.rebalancing import Supply, rebalance

LANES = 32
"""How many outages go through the factor together."""

_ROW_BITS = (1 << 22) - 1


class Watch(NamedTuple):
    flow_mw: Floats
    """Of the base case."""
    per_mw: Floats
    """One over the flow above which a branch is overloaded."""


@compiled
def distribution_rows(factor: Factor, branches: Ints, rows: Floats) -> None:
    """For branches that are no bridges: the share of its flow that each passes to every branch.

    These are the line outage distribution factors. A row is NaN if it cannot be had accurately.
    """
    x, nonzero = np.empty((len(factor.free), LANES)), np.empty(len(factor.free), np.bool_)
    for first in range(0, len(branches), LANES):
        block, scale = branches[first : first + LANES], np.ones(LANES)
        x.fill(0.0)
        nonzero.fill(False)
        for lane, branch in enumerate(block):
            for bus, mw in ((factor.from_at[branch], 1.0), (factor.to_at[branch], -1.0)):
                x[factor.enters_at[bus], lane] += mw * factor.free[bus]
                nonzero[factor.enters_at[bus]] = True
        solve_block(factor, x, nonzero)
        for lane, branch in enumerate(block):
            one, other = factor.from_angle[branch], factor.to_angle[branch]
            across = x[factor.leaves_at[one], lane] - x[factor.leaves_at[other], lane]
            around = 1 - factor.mw_per_radian[branch] * across
            scale[lane] = 1 / around if abs(around) > WELL_POSED else np.nan
        _write_flows(factor, x, scale, rows[first : first + LANES])
        for lane, branch in enumerate(block):
            rows[first + lane, branch] = -1.0


@compiled
def rebalancing_rows(
    factor: Factor, supply: Supply, bridges: Bridges, outages: Ints, rows: Floats, lost_mw: Floats
) -> None:
    """For outages given as (bridge, bridge, unit): the change of every flow, and the lost load.

    The bridges stay in the network, where they carry nothing once both sides balance.
    """
    size = len(factor.free)
    x, change_mw, nonzero = (
        np.empty((size, LANES)),
        np.zeros((LANES, size)),
        np.ones(size, np.bool_),
    )
    for first in range(0, len(outages), LANES):
        scale = np.ones(LANES)
        for lane in range(min(LANES, len(outages) - first)):
            k = first + lane
            one, other, unit = outages[k, 0], outages[k, 1], outages[k, 2]
            lost_mw[k] = rebalance(supply, bridges, one, other, unit, change_mw[lane])
            scale[lane] = np.nan if np.isnan(lost_mw[k]) else 1.0
        for bus in range(size):
            row, free = factor.enters_at[bus], factor.free[bus]
            for lane in range(LANES):
                x[row, lane] = change_mw[lane, bus] * free
        solve_block(factor, x, nonzero)
        _write_flows(factor, x, scale, rows[first : first + LANES])


@compiled
def _write_flows(factor: Factor, x: Floats, scale: Floats, rows: Floats) -> None:
    """Turn each column of angles into a row of flows, times its scale."""
    for branch in range(rows.shape[1]):
        one = factor.leaves_at[factor.from_angle[branch]]
        other = factor.leaves_at[factor.to_angle[branch]]
        weight = factor.mw_per_radian[branch]
        for lane in range(len(rows)):
            rows[lane, branch] = weight * scale[lane] * (x[one, lane] - x[other, lane])


@compiled
def judge_singles(watch: Watch, rows: Floats, weights: Floats, found: Outcomes) -> None:
    """Outage k adds weights[k] times rows[k] to the base flows."""
    for k in range(len(found)):
        _judge(watch, weights[k], rows[k], 0.0, rows[k], found, k)


@compiled
def judge_pairs(
    watch: Watch,
    firsts: Ints,
    first_rows: Floats,
    seconds: Ints,
    second_rows: Floats,
    are_bridges: bool,
    wanted: Flags,
    found: Outcomes,
) -> None:
    """The `wanted` pairs of a first branch, which is no bridge, and a second one, row by row.

    Each branch that is no bridge passes on what it would carry with the other one out.
    """
    k = 0
    for i, one in enumerate(firsts):
        for j, other in enumerate(seconds):
            if wanted[i, j]:
                to_one, to_other = second_rows[j, one], first_rows[i, other]
                other_mw = 1.0
                if not are_bridges:
                    around = 1 - to_one * to_other
                    other_mw = (watch.flow_mw[other] + to_other * watch.flow_mw[one]) / around
                    other_mw = other_mw if abs(around) > WELL_POSED else np.nan
                one_mw = watch.flow_mw[one] + to_one * other_mw
                _judge(watch, one_mw, first_rows[i], other_mw, second_rows[j], found, k)
                k += 1


@compiled
def _judge(
    watch: Watch, a: float, a_row: Floats, b: float, b_row: Floats, found: Outcomes, k: int
) -> None:
    """Note in found[k] how the base flows plus a * a_row + b * b_row load the branches.

    Positive floats sort like their bits. With the branch's row in place of the last bits, one
    integer maximum, which vectorizes, gives both the highest loading and where it is.
    """
    flow_mw, per_mw = watch
    highest, overloaded = np.int64(0), np.int64(0)
    for row in range(len(flow_mw)):
        loading = np.float64(abs((flow_mw[row] + a * a_row[row] + b * b_row[row]) * per_mw[row]))
        overloaded += loading > 1
        marked = (loading.view(np.int64) | _ROW_BITS) - row
        if marked > highest:
            highest = marked
    worst = _ROW_BITS - (highest & _ROW_BITS)
    found[k]["worst"], found[k]["overloaded"] = worst, overloaded
    found[k]["loading"] = abs(flow_mw[worst] + a * a_row[worst] + b * b_row[worst])
