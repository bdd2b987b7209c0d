"""Whether a move did harm. It is judged by what came of it, and not by what it might have done."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Grid, numbers
from dtess.inputs.words import named
from dtess.powerflow.ac.problem import UnsettledError
from dtess.results.story import megawatts
from dtess.simulator.emergency_dispatch.plan import Trial
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import OrderError
from dtess.simulator.state import TOLERANCE_MW, State, with_value
from dtess.training.judging.best import TRIFLE_MW
from dtess.training.judging.steps import Step
from dtess.training.voltages import beyond_ahead_pu, beyond_pu, lost_to_voltage_mw

_NOTICEABLE = 0.02
"""Of the most loaded branch's rating: a smaller rise in the overloads is no harm."""
_NOTICEABLE_PU = 0.005


@dataclass(frozen=True)
class Harm:
    entry: int
    kind: str
    """'cut off' for output that governors had to replace, 'needless' for an opening that relieved
    nothing, or 'harmful'."""
    text: str
    branch: int = 0
    """That was opened without need."""


def harms(
    simulator: Simulator, move: Sequence[Step], ensuing: Sequence[State], doomed: Collection[int]
) -> list[Harm]:
    """`ensuing` are the states up to the next step. The best course lets `doomed` branches trip."""
    opened = {
        order.target: step
        for step in move
        for order in step.entry.orders
        if order.kind == "open_branch" and order.target not in doomed
    }
    steps = {step.number: step for step in opened.values()}
    found = [harm for step in steps.values() if (harm := _severed(simulator, step))]
    only_doomed = all(o.switches and o.target in doomed for s in move for o in s.entry.orders)
    if not (found or only_doomed):
        text = _tripping_high(simulator, move) or _overloading(simulator, move[0].before, ensuing)
        if text := text or _upsetting_voltages(simulator, move, ensuing):
            found = [Harm(move[-1].number, "harmful", text)]
    hurt, rest, grid = bool(found), simulator.at_rest(move[-1].after), simulator.grid
    for branch, step in opened.items():
        # An opening that has been counted as harm is not counted again.
        splits = _apart(grid, rest, branch)
        counted = hurt and (splits or step.before.above_rating[branch - 1])
        if rest.closed[branch - 1] or counted or (splits and _mends(simulator, step, branch)):
            continue
        if splits or is_idle(simulator, rest, branch):
            what = "overload or voltage" if rest.ac else "overload"
            text = f"Opening branch {branch} relieved no {what}, and weakens the grid"
            found.append(Harm(step.number, "needless", text, branch))
    return found


def exposed_by(simulator: Simulator, step: Step, needless: Collection[int]) -> Harm | None:
    """An event that cuts off output only because these branches were opened without need."""
    grid, before = simulator.grid, step.before
    joining = [
        k
        for k in sorted(needless)
        if not (before.closed[k - 1] or _apart(grid, before, k)) and _apart(grid, step.after, k)
    ]
    if not joining or not _severed(simulator, step):
        return None
    text = f"With {named('branch', joining)} opened, this split the grid, which counts as a trip"
    return Harm(step.number, "cut off", text)


def _severed(simulator: Simulator, step: Step) -> Harm | None:
    grid, before, after = simulator.grid, step.before, step.after
    dark = after.dead & ~before.dead
    if before.load_mw[dark].sum() > TRIFLE_MW:
        kind = "cut off" if before.output_mw[dark[grid.unit_at]].any() else "harmful"
        buses = named("bus", grid.buses.bus[dark].tolist(), 6)
        return Harm(step.number, kind, f"Switching left {buses} without supply")
    exported_mw = np.bincount(after.island, before.injection_mw(grid))
    cut_mw = float(np.maximum(exported_mw, 0.0).sum())
    if before.ac:
        # The losses at a bus that goes dark end with it.
        cut_mw -= float(np.abs(before.ac.network_mw[dark]).sum())
    if cut_mw > TRIFLE_MW:
        text = f"Switching cut off {megawatts(cut_mw)} of running output, which counts as a trip"
        return Harm(step.number, "cut off", text)
    return None


def _overloading(simulator: Simulator, before: State, ensuing: Sequence[State]) -> str:
    """Against the worst that would have come without the move, and only with a trip ahead."""
    rows, without_mw = Trial(before, simulator.outlook(before)).overloads()
    worst_mw = np.maximum(np.abs(without_mw) - before.continuous_mw[rows], 0.0).sum(axis=1).max()
    was_critical = np.zeros(len(before.closed), bool)
    was_critical[rows] = np.abs(without_mw).max(axis=0) > before.ste_mw[rows] + TOLERANCE_MW
    text = ""
    for state in ensuing:
        tripping = simulator.outlook(state).trip_s < math.inf
        critical = np.abs(state.flow_mw) > state.ste_mw + TOLERANCE_MW
        if new := numbers(critical & tripping & ~was_critical):
            return f"These orders overloaded {named('branch', new, 6)} critically"
        rating_mw = state.continuous_mw[state.loading.argmax()]
        if tripping.any() and state.overload_mw.sum() > worst_mw + _NOTICEABLE * rating_mw:
            text = (
                f"These orders overloaded {named('branch', numbers(tripping), 6)} more than before"
            )
    return text


def _tripping_high(simulator: Simulator, move: Sequence[Step]) -> str:
    if not move[0].before.ac:
        return ""
    was, now = (
        (it.voltages.voltage_pu > it.voltages.trip_pu) & ~it.dead
        for it in (move[0].before, move[-1].after)
    )
    buses = simulator.grid.buses.bus[now & ~was].tolist()
    return (
        f"These orders took {named('bus', buses, 6)} to where branches trip on over-voltage"
        if buses
        else ""
    )


def _upsetting_voltages(
    simulator: Simulator, move: Sequence[Step], ensuing: Sequence[State]
) -> str:
    """Each bus against the worst that would have come to it without the move."""
    if not move[0].before.ac:
        return ""
    if any(lost_to_voltage_mw(step.before, step.after)[1] > TRIFLE_MW for step in move):
        return "These orders made the voltage collapse"
    without = beyond_ahead_pu(simulator, move[0].before)
    with_it = np.array([beyond_pu(state) for state in ensuing])
    for side, word in ((-1, "below"), (1, "above")):
        worst_pu = np.maximum(side * without, 0.0).max(axis=0)
        if (worse := (side * with_it).max(axis=0) > worst_pu + _NOTICEABLE_PU).any():
            buses = named("bus", simulator.grid.buses.bus[worse].tolist(), 6)
            further = "further " * bool(worst_pu[worse].all())
            return f"These orders took {buses} {further}{word} the voltage band"
    return ""


def _apart(grid: Grid, state: State, branch: int) -> bool:
    return bool(state.island[grid.from_at[branch - 1]] != state.island[grid.to_at[branch - 1]])


def _mends(simulator: Simulator, step: Step, branch: int) -> bool:
    """Whether its batch would have left the voltages worse without an opening that splits."""
    if not step.before.ac:
        return False
    others = [it for it in step.entry.orders if not (it.switches and it.target == branch)]
    try:
        rests = [simulator.at_rest(it) for it in (simulator.give(step.before, others), step.after)]
    except (OrderError, UnsettledError):
        return False
    without_pu, with_pu = (np.abs(beyond_pu(rest)).sum() for rest in rests)
    return bool(without_pu > with_pu + _NOTICEABLE_PU / 10)


def is_idle(simulator: Simulator, rest: State, branch: int) -> bool:
    """Whether closing the branch again would overload nothing more, and upset no voltage."""
    try:
        closed = simulator.solved(rest.but(closed=with_value(rest.closed, branch - 1, True)))
    except UnsettledError:
        return False
    if np.abs(beyond_pu(closed)).sum() > np.abs(beyond_pu(rest)).sum() + _NOTICEABLE_PU / 10:
        return False
    return bool(closed.overload_mw.sum() <= rest.overload_mw.sum() + TRIFLE_MW)
