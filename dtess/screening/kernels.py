"""The compiled loops of screening. Each outage is a lane, or a row of figures by branch."""

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.compiled import compiled
from dtess.powerflow.factor import Factor, solve_block
from dtess.powerflow.updates import WELL_POSED
from dtess.screening.bridges import Bridges, depth_first
from dtess.screening.island_sums import Totals, cut_of
from dtess.screening.outcomes import Outcomes, Watch
from dtess.screening.rebalancing import rebalance
from dtess.screening.supply import Supply

LANES = 32
"""How many outages go through the factor together."""

_ROW_BITS = (1 << 22) - 1

Base = tuple[Supply, Bridges, Totals]


depth_first_compiled = compiled(depth_first)


@compiled
def distribution_rows(factor: Factor, branches: Ints, rows: Floats) -> None:
    """For branches that are no bridges: the share of its flow that each passes to every branch.

    These are the line outage distribution factors. A row is NaN if it cannot be had accurately.
    """
    x = _lanes(len(factor.free))
    for first in range(0, len(branches), LANES):
        block = branches[first : first + LANES]
        _write_flows(factor, x, _transfer_angles(factor, block, x), rows[first : first + LANES])
        for lane, branch in enumerate(block):
            rows[first + lane, branch] = -1.0


@compiled
def rebalancing_rows(
    factor: Factor, base: Base, outages: Ints, rows: Floats, lost_mw: Floats
) -> None:
    """For outages given as (bridge, bridge, unit): the change of every flow, and the lost load.

    The bridges stay in the network, where they carry nothing once both sides balance.
    """
    x = _lanes(len(factor.free))
    for first in range(0, len(outages), LANES):
        block, its_lost_mw = outages[first : first + LANES], lost_mw[first : first + LANES]
        scale = _rebalanced_angles(factor, base, block, x, its_lost_mw)
        _write_flows(factor, x, scale, rows[first : first + LANES])


@compiled
def judge_meshed(factor: Factor, watch: Watch, branches: Ints, found: Outcomes) -> None:
    """The outages of `distribution_rows`, judged without writing their rows."""
    x = _lanes(len(factor.free))
    for first in range(0, len(branches), LANES):
        block, opened = branches[first : first + LANES], np.full(LANES, -1)
        scale = _transfer_angles(factor, block, x)
        for lane, branch in enumerate(block):
            scale[lane] *= watch.flow_mw[branch]
            opened[lane] = branch
        _judge_lanes(factor, watch, x, scale, opened, found[first : first + LANES])


@compiled
def judge_rebalanced(
    factor: Factor, base: Base, watch: Watch, outages: Ints, found: Outcomes
) -> None:
    """The outages of `rebalancing_rows`, likewise."""
    x, lost_mw, opened = _lanes(len(factor.free)), np.empty(LANES), np.full(LANES, -1)
    for first in range(0, len(outages), LANES):
        block = outages[first : first + LANES]
        scale = _rebalanced_angles(factor, base, block, x, lost_mw)
        _judge_lanes(factor, watch, x, scale, opened, found[first : first + LANES])
        for lane in range(len(block)):
            found[first + lane]["lost_mw"] = lost_mw[lane]


@compiled
def _lanes(size: int) -> Floats:
    """Room for a row of lanes for each bus. The rows start where the cache's lines do."""
    room = np.empty(size * LANES + 8)
    start = -(np.int64(room.ctypes.data) // 8) % 8
    return room[start : start + size * LANES].reshape((size, LANES))


@compiled
def _transfer_angles(factor: Factor, block: Ints, x: Floats) -> Floats:
    """Write the angles for 1 MW across each branch, and return what scales them to its outage."""
    scale, nonzero = np.ones(LANES), np.zeros(len(x), np.bool_)
    x.reshape(-1)[:] = 0.0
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
    return scale


@compiled
def _rebalanced_angles(
    factor: Factor, base: Base, block: Ints, x: Floats, lost_mw: Floats
) -> Floats:
    """Write the change of the angles for each outage. Its scale is 1, or NaN if undecided."""
    supply, bridges, totals = base
    scale, kept, raised, served = np.ones(LANES), np.ones(LANES), np.zeros(LANES), np.ones(LANES)
    x.reshape(-1)[:] = 0.0
    for lane in range(len(block)):
        cut = cut_of(bridges, block[lane, 0], block[lane, 1], supply.islands)
        found = rebalance(supply, totals, cut, block[lane, 2], factor.enters_at, x[:, lane])
        lost_mw[lane], kept[lane], raised[lane], served[lane] = found
        scale[lane] = np.nan if np.isnan(lost_mw[lane]) else 1.0
    for bus in range(len(x)):
        row, free, before_mw = factor.enters_at[bus], factor.free[bus], supply.injection_mw[bus]
        output, capacity, load = supply.output_mw[bus], supply.capacity_mw[bus], supply.load_mw[bus]
        for lane in range(x.shape[1]):
            usual_mw = kept[lane] * output + raised[lane] * capacity - served[lane] * load
            x[row, lane] = (x[row, lane] + usual_mw - before_mw) * free
    solve_block(factor, x, np.ones(len(x), np.bool_))
    return scale


@compiled
def _judge_lanes(
    factor: Factor, watch: Watch, x: Floats, scale: Floats, opened: Ints, found: Outcomes
) -> None:
    """As `_judge`, for all columns of angles at once. Each lane's `opened` branch is empty.

    Few rows are overloaded or the highest so far in any lane, and a quicker loop finds those.
    """
    notable = np.zeros(LANES)
    highest, overloaded = np.full(LANES, _ROW_BITS), np.zeros(LANES, np.int64)
    leaves_at, from_angle, to_angle = factor.leaves_at, factor.from_angle, factor.to_angle
    for row in range(len(watch.flow_mw)):
        flow_mw, per_mw, weight = watch.flow_mw[row], watch.per_mw[row], factor.mw_per_radian[row]
        if per_mw == 0:
            continue
        one, other, noted = leaves_at[from_angle[row]], leaves_at[to_angle[row]], 0
        for lane in range(x.shape[1]):
            after_mw = flow_mw + weight * scale[lane] * (x[one, lane] - x[other, lane])
            noted += abs(after_mw * per_mw) > notable[lane]
        for lane in range(x.shape[1] if noted else 0):
            after_mw = flow_mw + weight * scale[lane] * (x[one, lane] - x[other, lane])
            loading = np.float64(abs(after_mw * per_mw) if opened[lane] != row else 0.0)
            overloaded[lane] += loading > 1
            notable[lane] = max(notable[lane], min(loading, 1.0))
            highest[lane] = max(highest[lane], (loading.view(np.int64) | _ROW_BITS) - row)
    for lane in range(len(found)):
        row = _ROW_BITS - (highest[lane] & _ROW_BITS)
        across = x[leaves_at[from_angle[row]], lane] - x[leaves_at[to_angle[row]], lane]
        after_mw = watch.flow_mw[row] + factor.mw_per_radian[row] * scale[lane] * across
        found[lane]["worst"], found[lane]["overloaded"] = row, overloaded[lane]
        found[lane]["loading"] = abs(after_mw) * (opened[lane] != row and watch.per_mw[row] > 0)
    for at, row in enumerate(watch.standing):
        one, other = leaves_at[from_angle[row]], leaves_at[to_angle[row]]
        for lane in range(len(found)):
            shift_mw = factor.mw_per_radian[row] * scale[lane] * (x[one, lane] - x[other, lane])
            if opened[lane] != row:
                _note_if_worsened(watch, at, abs(watch.flow_mw[row] + shift_mw), found, lane)


@compiled
def _note_if_worsened(watch: Watch, at: int, flow_mw: float, found: Outcomes, k: int) -> None:
    """`at` counts among the standing overloads."""
    if flow_mw * watch.standing_per_mw[at] > 1:
        row, worst = watch.standing[at], found[k]["loading"] / watch.rating_mw[found[k]["worst"]]
        found[k]["overloaded"] += 1
        if flow_mw / watch.rating_mw[row] > worst:
            found[k]["worst"], found[k]["loading"] = row, flow_mw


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
    flow_mw, per_mw = watch.flow_mw, watch.per_mw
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
    found[k]["loading"] *= per_mw[worst] > 0
    for at, row in enumerate(watch.standing):
        _note_if_worsened(watch, at, abs(flow_mw[row] + a * a_row[row] + b * b_row[row]), found, k)
