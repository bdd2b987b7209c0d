"""An attempt's whole judgment, under today's rules."""

import math
from collections.abc import Callable
from dataclasses import replace

from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.engine import Simulator
from dtess.simulator.state import State
from dtess.training import explaining
from dtess.training.islands import has_work_left
from dtess.training.judging import frequency, restoration
from dtess.training.judging.best import Best, Prospect
from dtess.training.judging.episodes import Reading
from dtess.training.judging.findings import findings_of, with_buses_left
from dtess.training.judging.scorecard import Standard, scorecard, without_a_score
from dtess.training.judging.security import exposures_mw
from dtess.training.judging.stakes import Stakes, damage, stakes, with_voltages
from dtess.training.judging.steps import Step, steps_of
from dtess.training.judging.tally import note_pace
from dtess.training.judging.terms import Choice, Damage, Judgment, Lesson
from dtess.training.setup import Setup
from dtess.training.timeline import Timeline
from dtess.training.voltages import staying_outside

_MOST_LESSONS, _MOST_SHORT_PLANS = 4, 12
_TIME_TO_ANSWER_S = 180.0

_Planner = Callable[[State], Plan | None]


def judge(setup: Setup, timeline: Timeline, briefed: Stakes) -> Judgment:
    """`briefed` are the script's own stakes. An injected event never narrows their tolerance."""
    injected = any(entry.kind == "inject" for entry in timeline.log)
    at_stake = stakes(setup, timeline.log) if injected else briefed
    tolerance_mw = max(at_stake.tolerance_mw, briefed.tolerance_mw)
    if not (why := timeline.unsettled.text if timeline.unsettled else at_stake.unsettled):
        try:
            return _weighed(setup, timeline, at_stake, tolerance_mw)
        except UnsettledError as error:
            why = f"The solver cannot tell what the best course would have been: {error}"
    achieved = damage(timeline, setup.briefing.duration)
    card = without_a_score(setup.seat, timeline.log, why)
    return Judgment(False, tolerance_mw, achieved, at_stake.best, at_stake.idle, card, (), ())


def _weighed(setup: Setup, timeline: Timeline, at_stake: Stakes, tolerance_mw: float) -> Judgment:
    end_s, simulator = setup.briefing.duration, timeline.simulator
    until_s = _judged_until_s(timeline, end_s)
    if setup.start.restart:
        return restoration.judge(setup, timeline, at_stake, tolerance_mw, until_s)
    rests = [simulator.at_rest(play.state_at(until_s)) for play in (timeline, at_stake.best_play)]
    own_mw, at_best_mw = exposures_mw(setup.study, rests)

    def as_left(found: Damage, play: Timeline, exposed_mw: float) -> Damage:
        left = int((simulator.outlook(play.state_at(until_s)).trip_s < math.inf).sum())
        found = frequency.with_islands(with_voltages(found, play, until_s), play, until_s)
        return replace(found, overloads_left=left, exposure_mw=exposed_mw)

    achieved = as_left(damage(timeline, end_s), timeline, own_mw)
    best = as_left(at_stake.best, at_stake.best_play, at_best_mw)
    reading = read(setup, timeline, Best(simulator))
    best_steps = steps_of(at_stake.best_play, reading.best)
    reading.weigh_the_relays(best_steps)
    reading.net_the_margins(best_steps)
    findings = findings_of(reading, best_steps, achieved.final_loss_mw - best.final_loss_mw)
    findings = with_buses_left(reading, findings, rests[0], best.buses_outside or 0)
    findings += frequency.findings(timeline, end_s, achieved, best)
    standard = Standard(
        best, at_stake.idle, tolerance_mw, float(setup.start.demand_mw.sum()), end_s, until_s
    )
    card = scorecard(setup, reading, findings, achieved, standard)

    planner = _planner(simulator)
    lessons = {k: _lesson(simulator, *reading.starts[k]) for k in _worth_a_lesson(reading)}
    for k, episode in enumerate(reading.episodes):
        episode.best_orders = len(lessons[k].orders) if k in lessons else 0
    return Judgment(
        won=not card.reasons,
        tolerance_mw=tolerance_mw,
        achieved=achieved,
        best=best,
        idle=at_stake.idle,
        scorecard=card,
        episodes=tuple(reading.episodes),
        choices=tuple(
            _choice(reading, planner, s) for s in reading.steps if s.entry.kind == "order"
        ),
        lessons=_in_order(*lessons.values(), *frequency.lessons(at_stake.best_play)),
    )


def _in_order(*lessons: Lesson) -> tuple[Lesson, ...]:
    return tuple(sorted(lessons, key=lambda lesson: lesson.time_s))


def _judged_until_s(timeline: Timeline, end_s: float) -> float:
    """How the grid is left is judged before an event that gave no time to clear its trouble."""
    simulator, last = timeline.simulator, timeline.state_at(end_s)
    troubled = staying_outside(simulator, last).any() or has_work_left(simulator, last)
    if simulator.window_s(last) == math.inf and not troubled:
        return end_s
    last_s = end_s - min(_TIME_TO_ANSWER_S, end_s / 10)
    late = (e.time_s for e in timeline.log if e.kind in ("event", "inject") and e.time_s > last_s)
    return next((time_s - 1e-3 for time_s in late), end_s)


def read(setup: Setup, timeline: Timeline, best: Best) -> Reading:
    """With how the clock ran in each emergency."""
    reading = Reading(timeline, setup.briefing.duration, best, bool(setup.seat.pilot))
    for episode in reading.episodes:
        note_pace(episode, timeline.log, setup.seat, episode.end_s)
    return reading


def _planner(simulator: Simulator) -> _Planner:
    """Short plans take a while to find, so an attempt of very many orders gets plain ones."""
    known: dict[bytes, Plan | None] = {}

    def plan(state: State) -> Plan | None:
        if state.fingerprint not in known:
            if len(known) >= _MOST_SHORT_PLANS:
                return simulator.dispatch(state)
            known[state.fingerprint] = explaining.right_plan(simulator, state)
        return known[state.fingerprint]

    return plan


def _worth_a_lesson(reading: Reading) -> list[int]:
    """Positions in `starts`. Under AC the right orders take seconds to find, so none are sought
    for a later stage of a cascade in which the trainee gave no sign.
    """
    trips_s = {entry.time_s for entry in reading.timeline.log if entry.kind == "trip"}
    noticed = {k for k, episode in enumerate(reading.episodes) if episode.notice_s is not None}
    return [
        k
        for k, (state, _) in enumerate(reading.starts)
        if not (k and state.ac and state.time_s in trips_s) or k in noticed
    ][:_MOST_LESSONS]


def _lesson(simulator: Simulator, state: State, prospect: Prospect) -> Lesson:
    situation = explaining.situation(simulator, state)
    if prospect.plan and (advised := explaining.advised(simulator, state)):
        return Lesson(state.time_s, situation, *advised)
    return Lesson(state.time_s, situation, (), explaining.why_not_to_act(prospect))


def _choice(reading: Reading, planner: _Planner, step: Step) -> Choice:
    due = not reading.best.is_calm(step.before, step.failures)
    plan = (
        planner(step.before)
        if due and reading.best.prospect(step.before, step.failures).plan
        else None
    )
    harmful = any(harm.entry == step.number for harm in reading.harms)
    best = plan.orders if plan else ()
    return Choice(step.number, step.entry.time_s, step.entry.orders, best, step.cost_mw, harmful)
