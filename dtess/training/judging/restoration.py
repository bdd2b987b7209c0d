"""The judgment of a restoration, against the planner's. docs/scores.md publishes the formula."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from dtess.inputs.durations import format_duration
from dtess.inputs.words import count
from dtess.results.story import megawatts
from dtess.simulator.restart.loads import critical_off_mw
from dtess.simulator.state import State
from dtess.training import restoring
from dtess.training.explaining import situation
from dtess.training.judging import frequency
from dtess.training.judging.best import TRIFLE_MW
from dtess.training.judging.carelessness import careless, shed_later_mw
from dtess.training.judging.progress import (
    Progress,
    progress,
    spared_critical_mw,
)
from dtess.training.judging.scorecard import for_aids, for_harms, held_if_lost
from dtess.training.judging.setbacks import Setback
from dtess.training.judging.stakes import Stakes, damage
from dtess.training.judging.tally import tally
from dtess.training.judging.terms import Finding, Judgment, Lesson, Scorecard
from dtess.training.setup import Setup
from dtess.training.timeline import Timeline

_PER_SETBACK, _CRITICAL, _OUTSIDE = 25.0, 20.0, 15.0
_CRITICAL_S, _SHORTEST_OUTSIDE_S = 3600.0, 900.0
_ENOUGH = 0.5
"""Of the planner's energy and starts, to win."""
_LEAST_STAKE = 0.02
"""Of the load. It is the measure of a loss where the planner gains nothing."""
_LEFT_THREATENED = 0.25
_MOST_LESSONS = 8


@dataclass(frozen=True)
class _Plays:
    own: Progress
    planned: Progress
    idle: Progress
    duration_s: float
    tolerance_mw: float
    late_mw: float
    late_critical_mw: float
    """What the trainee's own orders took after the moment at which the grid is judged."""

    @property
    def off_mw(self) -> float:
        return self.own.last.losses.total + self.late_mw

    @property
    def excess_mw(self) -> float:
        return self.off_mw - self.planned.last.losses.total

    @property
    def threatened(self) -> bool:
        return self.own.threatened and not self.planned.threatened

    @property
    def setbacks(self) -> list[Setback]:
        """Beyond the planner's number. Those that no order caused are excused first."""
        ranked = sorted(self.own.setbacks, key=lambda it: it.own)
        return sorted(ranked[len(self.planned.setbacks) :], key=lambda it: it.entry)


def judge(
    setup: Setup, timeline: Timeline, at_stake: Stakes, tolerance_mw: float, until_s: float
) -> Judgment:
    """How the grid is left is judged at `until_s`."""
    end_s, untouched = setup.briefing.duration, at_stake.idle_play.state_at(until_s)
    own = progress(damage(timeline, end_s), timeline, until_s, untouched)
    planned = progress(at_stake.best, at_stake.best_play, until_s, untouched)
    idle = progress(at_stake.idle, at_stake.idle_play, until_s, untouched)
    ends = timeline.state_at(end_s), at_stake.best_play.state_at(end_s)
    late_mw = _taken_late_mw(timeline, own, planned, ends)
    plays = _Plays(own, planned, idle, end_s, tolerance_mw, *late_mw)
    shares = _shares(setup, plays)
    reasons = (*_reasons(plays, shares),)
    faults = [*careless(timeline, own.last, planned.last)]
    found = sorted([*faults, *_findings(timeline, plays, shares)], key=lambda it: it.entry)
    counted = tally(timeline.log, found, setup.seat)
    deductions = _deductions(plays) | for_harms([it.kind for it in faults])
    deductions |= for_aids(counted["hints"], setup.seat)
    outcome = fmean(shares.values()) * (_LEFT_THREATENED if plays.threatened else 1.0)
    card = Scorecard(
        score=held_if_lost(outcome * max(100 - sum(deductions.values()), 0.0), reasons),
        outcome=outcome,
        deductions=deductions,
        notice_s=None,
        act_s=None,
        excess_shed_mw=0.0,
        harmful_orders=sum(it.own for it in plays.setbacks) + len(faults),
        overloads_left=plays.own.damage.overloads_left,
        avoidable_trips=len(plays.setbacks),
        needless_openings=sum(it.kind == "needless" for it in faults),
        reasons=reasons,
        shares=shares,
        **counted,
    )
    damages = plays.own.damage, plays.planned.damage, plays.idle.damage
    lessons = (*_lessons(at_stake.best_play),)
    return Judgment(not reasons, tolerance_mw, *damages, card, (), (), lessons=lessons)


def _taken_late_mw(
    timeline: Timeline, own: Progress, planned: Progress, ends: tuple[State, State]
) -> tuple[float, float]:
    """Of all load and of the critical load, as far as it puts the trainee behind the planner."""
    shed_mw = shed_later_mw(timeline, own.last.time_s)
    set_back_mw = sum(it.lost_mw for it in own.setbacks if it.own and it.time_s > own.last.time_s)

    def taken(ordered_mw: float, off_mw: Callable[[State], float]) -> float:
        behind_mw = off_mw(ends[0]) - off_mw(ends[1]) - (off_mw(own.last) - off_mw(planned.last))
        return min(ordered_mw + set_back_mw, max(behind_mw, 0.0))

    return (
        taken(float(shed_mw.sum()), lambda it: it.losses.total),
        taken(float(shed_mw @ own.last.restarting.critical), critical_off_mw),
    )


def _shares(setup: Setup, plays: _Plays) -> dict[str, float]:
    """Each is 0 for doing nothing, and 1 for the planner's play or a better one."""
    all_three = plays.own, plays.planned, plays.idle
    least_mw = max(_LEAST_STAKE * float(setup.start.demand_mw.sum()), TRIFLE_MW)

    def share(own: float, planned: float, idle: float, least: float) -> float:
        stake = idle - planned if idle - planned > TRIFLE_MW else least
        return float(min(max(1 - (own - planned) / stake, 0.0), 1.0))

    own_mw, planned_mw, idle_mw = plays.off_mw, *(it.last.losses.total for it in all_three[1:])
    own_mwh, planned_mwh, idle_mwh = (it.damage.energy_lost_mwh for it in all_three)
    shares = {
        "load": share(own_mw, planned_mw, idle_mw, least_mw),
        "energy": share(own_mwh, planned_mwh, idle_mwh, least_mw * plays.duration_s / 3600),
    }
    last, started_mwh = plays.planned.last, plays.planned.damage.starts_mwh
    lacking = last.capacity_mw(setup.study.grid).sum() < last.demand_mw @ last.bus_on
    if started_mwh and lacking and own_mw > TRIFLE_MW:
        shares["starts"] = min((plays.own.damage.starts_mwh or 0.0) / started_mwh, 1.0)
    return shares


def _deductions(plays: _Plays) -> dict[str, float]:
    own, planned = plays.own.damage, plays.planned.damage
    long_s = max(plays.duration_s / 2, _SHORTEST_OUTSIDE_S)
    found = {"setbacks": _PER_SETBACK * len(plays.setbacks)}
    for name, figure, points, full_s in (
        ("critical loads", "critical_off_s", _CRITICAL, _CRITICAL_S),
        ("frequency", "outside_range_s", _OUTSIDE, long_s),
        ("voltage", "outside_band_s", _OUTSIDE, long_s),
    ):
        if getattr(own, figure) is not None:
            found[name] = points * min(frequency.longer_s(own, planned, figure) / full_s, 1.0)
    return found


def _reasons(plays: _Plays, shares: dict[str, float]) -> Iterator[str]:
    own, planned = plays.own, plays.planned
    if plays.excess_mw > plays.tolerance_mw + TRIFLE_MW:
        yield (
            f"{megawatts(plays.excess_mw)} more is off at the end than after the planner, and "
            f"{megawatts(plays.tolerance_mw)} is allowed."
        )
    if shares["energy"] < _ENOUGH:
        yield f"{_of_the_energy(shares)}, and {_ENOUGH:.0%} is needed."
    if shares.get("starts", 1.0) < _ENOUGH:
        yield f"{_of_the_starts(shares)}, and {_ENOUGH:.0%} is needed."
    critical_mw = critical_off_mw(own.last) + plays.late_critical_mw
    if critical_mw > critical_off_mw(planned.last) + spared_critical_mw(own.last):
        yield f"{megawatts(critical_mw)} of critical load is still off."
    if plays.setbacks:
        yield f"{count(len(plays.setbacks), 'setback')} could have been avoided."
    if plays.threatened:
        yield "Protection was still counting down at the end."
    yield from frequency.left_undone(own.damage, planned.damage)


def _of_the_energy(shares: dict[str, float]) -> str:
    return f"The energy that was brought back is {int(100 * shares['energy'])}% of the planner's"


def _of_the_starts(shares: dict[str, float]) -> str:
    return (
        f"By size and time, the starts of units are {int(100 * shares['starts'])}% of the planner's"
    )


def _findings(timeline: Timeline, plays: _Plays, shares: dict[str, float]) -> Iterator[Finding]:
    """Their costs add up to the loss at the end beyond the planner's."""
    own, planned, log = plays.own.damage, plays.planned.damage, timeline.log
    rest_mw = own.final_loss_mw - planned.final_loss_mw
    for it in plays.setbacks:
        text = f"{'These orders caused' if it.own else 'No order prevented'} a setback: {it.text}"
        yield Finding(
            it.entry, it.time_s, "action" if it.own else "time", "setback", text, it.lost_mw
        )
        rest_mw -= it.lost_mw

    def at_the_end(cause: str, kind: str, text: str, mw: float = 0.0) -> Finding:
        return Finding(len(log) - 1, plays.duration_s, cause, kind, text, mw)

    if (late_s := frequency.longer_s(own, planned, "critical_off_s")) >= 60:
        text = f"Critical load was off for {format_duration(late_s)} longer than with the planner"
        yield at_the_end("time", "late", text)
    if shares["energy"] < 0.9:
        yield at_the_end("time", "late", _of_the_energy(shares))
    if shares.get("starts", 1.0) < 0.9:
        yield at_the_end("decision", "late", _of_the_starts(shares))
    yield from frequency.findings(timeline, plays.duration_s, own, planned)
    if plays.threatened:
        left = situation(timeline.simulator, plays.own.last).rstrip(".")
        yield at_the_end("decision", "left", f"Protection was left counting down. {left}")
    excused_mw = own.final_loss_mw - planned.final_loss_mw - plays.excess_mw
    if abs(excused_mw) > TRIFLE_MW:
        text = "An event came too late to be answered, and what it took is not held against you"
        yield at_the_end("time", "excused", text, excused_mw)
        rest_mw -= excused_mw
    if rest_mw > TRIFLE_MW:
        yield at_the_end(
            "time", "unrestored", "Load that the planner supplies was left off", rest_mw
        )
    elif rest_mw < -TRIFLE_MW and plays.setbacks:
        yield at_the_end("action", "restored", "Load was brought back again", rest_mw)
    elif rest_mw < -TRIFLE_MW:
        yield at_the_end("decision", "better", "More was restored than by the planner", rest_mw)


def _lessons(play: Timeline) -> Iterator[Lesson]:
    """The planner's first step for each of its reasons."""
    seen: set[str] = set()
    for last, point in pairwise(play.points):
        if point.entry and (entry := play.log[point.entry]).orders:
            why = play.log[point.entry - 1].text
            if (reason := re.sub(r"\d+", "", why)) not in seen and len(seen) < _MOST_LESSONS:
                seen.add(reason)
                before = play.simulator.wait(last.state, point.state.time_s - last.state.time_s)
                faced = restoring.situation(play.simulator, before)
                yield Lesson(entry.time_s, faced, entry.orders, why)
