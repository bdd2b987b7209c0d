"""An attempt's whole judgment, under today's rules."""

import math
from collections.abc import Callable
from dataclasses import replace

from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.engine import Simulator
from dtess.simulator.state import State
from dtess.training import explaining
from dtess.training.judging.best import Best, Prospect
from dtess.training.judging.episodes import Reading
from dtess.training.judging.findings import findings_of
from dtess.training.judging.scorecard import Standard, scorecard
from dtess.training.judging.security import exposure_mw
from dtess.training.judging.stakes import Stakes, damage, stakes
from dtess.training.judging.steps import Step, steps_of
from dtess.training.judging.tally import note_pace
from dtess.training.judging.terms import Choice, Damage, Judgment, Lesson
from dtess.training.setup import Setup
from dtess.training.timeline import Timeline

_MOST_LESSONS, _MOST_SHORT_PLANS = 4, 12

_Planner = Callable[[State], Plan | None]


def judge(setup: Setup, timeline: Timeline, briefed: Stakes) -> Judgment:
    """`briefed` are the script's own stakes. An injected event never narrows their tolerance."""
    end_s, simulator = setup.briefing.duration, timeline.simulator
    injected = any(entry.kind == "inject" for entry in timeline.log)
    at_stake = stakes(setup, timeline.log) if injected else briefed
    tolerance_mw = max(at_stake.tolerance_mw, briefed.tolerance_mw)

    def with_exposure(found: Damage, play: Timeline) -> Damage:
        rest = simulator.at_rest(play.state_at(end_s))
        return replace(found, exposure_mw=exposure_mw(setup.study, rest))

    achieved = with_exposure(damage(timeline, end_s), timeline)
    best = with_exposure(at_stake.best, at_stake.best_play)
    reading = read(setup, timeline, Best(simulator))
    best_steps = steps_of(at_stake.best_play, reading.best)
    findings = findings_of(reading, best_steps, achieved.final_loss_mw - best.final_loss_mw)
    standard = Standard(
        best, at_stake.idle, tolerance_mw, float(setup.start.demand_mw.sum()), end_s
    )
    card = scorecard(setup, reading, findings, achieved, standard)

    planner = _planner(simulator)
    lessons = [_lesson(simulator, planner, *start) for start in reading.starts[:_MOST_LESSONS]]
    for episode, lesson in zip(reading.episodes, lessons, strict=False):
        episode.best_orders = len(lesson.orders)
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
        lessons=tuple(lessons),
    )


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


def _lesson(simulator: Simulator, planner: _Planner, state: State, prospect: Prospect) -> Lesson:
    situation = explaining.situation(simulator, state)
    if prospect.plan and (plan := planner(state)):
        return Lesson(state.time_s, situation, plan.orders, explaining.why(simulator, state, plan))
    return Lesson(state.time_s, situation, (), explaining.why_not_to_act(prospect))


def _choice(reading: Reading, planner: _Planner, step: Step) -> Choice:
    due = reading.best.simulator.window_s(step.before) < math.inf
    plan = (
        planner(step.before)
        if due and reading.best.prospect(step.before, step.failures).plan
        else None
    )
    harmful = any(harm.entry == step.number for harm in reading.harms)
    best = plan.orders if plan else ()
    return Choice(step.number, step.entry.time_s, step.entry.orders, best, step.cost_mw, harmful)
