"""Judging under the first edition of the rules, for attempts that were begun under it.

Nothing here may change. A cost is a step in the loss of the one-step dispatch.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from dtess.cascade.attribution import loss_at_best_mw
from dtess.cascade.branching import Cascade
from dtess.cascade.situation import Situation
from dtess.dispatcher.all_or_nothing import NEVER_FAILS
from dtess.dispatcher.protocol import Decision, Response
from dtess.simulator.agenda import Agenda
from dtess.simulator.state import State
from dtess.training.judging.stakes import rerun
from dtess.training.judging.tally import mean, note_pace, tally, times_s
from dtess.training.judging.terms import Choice, Damage, Episode, Finding, Judgment, Scorecard
from dtess.training.setup import Seat, Setup
from dtess.training.timeline import LogEntry, Timeline

_SIGNS_OF_NOTICE = ("acknowledge", "order", "refused", "preview", "hint")
_NOTICE, _ACT = 15.0, 25.0
_PER_HARMFUL, _PER_HINT, _PER_RETRY = 10.0, 3.0, 5.0
_LEFT_OVERLOADED = 0.25
_TOLERATED_SHARE = 0.02
_TRIFLE_MW = 0.05
_TOKEN_SHARE = 0.1
"""Orders that take less than this off the overloads are not yet a response."""


@dataclass
class _Reading:
    timeline: Timeline
    end_s: float
    tolerance_mw: float
    episodes: list[Episode] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        simulator, points = self.timeline.simulator, self.timeline.points
        self._cascade = Cascade(simulator, points[0].state, Agenda(), NEVER_FAILS)
        self._open: Episode | None = None
        self._unattended = False
        self._blame, self._state, self._value_mw = (
            "",
            points[0].state,
            self._at_best(points[0].state),
        )
        after = {point.entry: point.state for point in points}
        self._track(0)
        for number, entry in enumerate(self.timeline.log):
            self._read(number, entry, after.get(number))
        self._close()

    def _at_best(self, state: State) -> float:
        return loss_at_best_mw(self._cascade, Situation(state, "start", ""))

    def _read(self, number: int, entry: LogEntry, after: State | None) -> None:
        episode = self._open
        if episode and episode.act_s is None:
            episode.answer_entry = number
        if entry.kind == "finish":
            self._leave(entry.time_s)
        noticing = episode and episode.notice_s is None and entry.kind in _SIGNS_OF_NOTICE
        if after is None and not noticing:
            return
        self._pass_time(number, entry.time_s, tripping=entry.kind == "trip")
        if episode and noticing:
            episode.notice_s, self._blame = entry.time_s - episode.start_s, "time"
        if after is None:
            return
        before, cost_mw = self._state, self._at_best(after) - self._value_mw
        self._state, self._value_mw = after, self._value_mw + cost_mw
        if entry.kind == "order":
            self._judge(number, entry, before, cost_mw)
        elif entry.kind == "trip" and episode:
            self._find(number, entry.time_s, "trip", f"The window ran out. {entry.text}", cost_mw)
            self._end("tripped", entry.time_s)
        self._track(number)

    def _pass_time(self, number: int, time_s: float, tripping: bool) -> None:
        """Waiting costs the ramping that it leaves no time for."""
        self._state = self.timeline.simulator.wait(self._state, time_s - self._state.time_s)
        if self._open and not tripping:
            cost_mw = self._at_best(self._state) - self._value_mw
            self._value_mw += cost_mw
            if cost_mw > _TRIFLE_MW:
                what = "noticed" if self._blame == "information" else "dealt with"
                self._find(
                    number, time_s, "delay", f"Time passed before the overload was {what}", cost_mw
                )

    def _judge(self, number: int, entry: LogEntry, before: State, cost_mw: float) -> None:
        simulator, episode = self.timeline.simulator, self._open
        window_s = simulator.window_s(before)
        plan = simulator.plan(before, window_s) if window_s < math.inf else None
        newly_dead = (self._state.dead & ~before.dead).any()
        was_mw, now_mw = self._excess_mw(before), self._excess_mw(self._state)
        harmful = bool(newly_dead) or now_mw > was_mw + _TRIFLE_MW
        best = plan.orders if plan else ()
        self.choices.append(Choice(number, entry.time_s, entry.orders, best, cost_mw, harmful))
        if not harmful and cost_mw <= _TRIFLE_MW and now_mw > (1 - _TOKEN_SHARE) * was_mw:
            return
        self._blame = "action" if harmful else "decision"
        if harmful:
            self._find(number, entry.time_s, "harmful", "These orders made matters worse", cost_mw)
        elif cost_mw > _TRIFLE_MW:
            self._find(number, entry.time_s, "excess", "More load was shed than needed", cost_mw)
        if episode and episode.act_s is None:
            episode.act_s, episode.best_orders = entry.time_s - episode.start_s, len(best)
            short = cost_mw > self.tolerance_mw or simulator.window_s(self._state) < math.inf
            episode.first_error = self._blame if harmful or short else None

    def _excess_mw(self, state: State) -> float:
        """All flow above the ratings, once the ramps have ended."""
        simulator = self.timeline.simulator
        state = simulator.wait(state, simulator.ramping_s(state))
        return float(np.maximum(np.abs(state.flow_mw) - state.continuous_mw, 0).sum())

    def _track(self, number: int) -> None:
        state, simulator = self._state, self.timeline.simulator
        window_s = simulator.window_s(state)
        if self._open and window_s == math.inf:
            self._end("cleared", state.time_s)
        elif not self._open and 0 < window_s < math.inf:
            running = simulator.outlook(state).running
            audible = (running & ~state.silenced & np.isinf(state.frozen_mw)).any()
            self._open = Episode(number, state.time_s, window_s, bool(audible))
            if self._unattended:
                self._blame = self._blame or "information"
                return
            self.episodes.append(self._open)
            own_doing = self.choices and self.choices[-1].entry == number
            self._blame = self._blame if own_doing else "information"
            self._open.notice_s = 0.0 if own_doing else None

    def _leave(self, time_s: float) -> None:
        """What follows an early finish is put down to how things stood, and times nobody."""
        if self._open:
            self._open.end_s, self._open = time_s, replace(self._open)
        self._unattended = True

    def _end(self, outcome: str, time_s: float) -> None:
        if self._open:
            self._open.outcome, self._open.end_s, self._open = outcome, time_s, None

    def _close(self) -> None:
        if self._open:
            self._end("open", self.end_s)
            last = len(self.timeline.log) - 1
            ahead_mw = self._value_mw - self.timeline.state_at(self.end_s).losses.total
            text = "An overload was left. What it would still cost is taken off again"
            self._find(last, self.end_s, "left", text, -ahead_mw)

    def _find(self, number: int, time_s: float, kind: str, text: str, cost_mw: float) -> None:
        self.findings.append(Finding(number, time_s, self._blame, kind, text, cost_mw))


_MOST_TRIES = 5


class _AtOnce:
    """The yardstick: sees the true state and orders the emergency dispatch without delay."""

    def respond(self, decision: Decision) -> list[Response]:
        tries = decision.memory if isinstance(decision.memory, int) else 0
        plan = decision.plan(decision.window_s) if tries < _MOST_TRIES else None
        if plan is None:
            return [Response(1.0, "finds no plan", memory=tries)]
        return [Response(1.0, "applies the emergency dispatch", plan.orders, 0.0, memory=tries + 1)]


def tolerance_mw(setup: Setup) -> float:
    given = setup.briefing.tolerance_mw
    return _TOLERATED_SHARE * float(setup.start.demand_mw.sum()) if given is None else given


def judge(setup: Setup, timeline: Timeline) -> Judgment:
    end_s, tolerated_mw = setup.briefing.duration, tolerance_mw(setup)
    achieved = _damage(timeline, end_s)
    idle, ordered = (_damage(rerun(setup, timeline.log, it), end_s) for it in (None, _AtOnce()))
    best = min(ordered, idle, key=lambda damage: (damage.overloads_left, damage.peak_loss_mw))
    excess_mw = achieved.peak_loss_mw - best.peak_loss_mw
    stake_mw = max(idle.peak_loss_mw - best.peak_loss_mw, 2 * tolerated_mw, 1e-6)
    reading = _Reading(timeline, end_s, tolerated_mw)
    card = _scorecard(reading, excess_mw / stake_mw, achieved.overloads_left, setup.seat)
    won = excess_mw <= tolerated_mw + 1e-6 and achieved.overloads_left <= best.overloads_left
    steps = tuple(reading.episodes), tuple(reading.choices)
    return Judgment(won, tolerated_mw, achieved, best, idle, card, *steps)


def _scorecard(reading: _Reading, lost_share: float, overloads_left: int, seat: Seat) -> Scorecard:
    log, findings = reading.timeline.log, reading.findings
    for episode in reading.episodes:
        until_s = episode.end_s if episode.act_s is None else episode.start_s + episode.act_s
        note_pace(episode, log, seat, until_s)
    times, counted = [*map(times_s, reading.episodes)], tally(log, findings, seat)
    used = [
        (min(notice / e.window_s, 1.0), min((notice + act) / e.window_s, 1.0))
        for e, (notice, act) in zip(reading.episodes, times, strict=True)
    ]
    harmful = sum(choice.harmful for choice in reading.choices)
    deductions = {
        "time to notice": _NOTICE * (mean([notice for notice, _ in used]) or 0.0),
        "time to act": _ACT * (mean([whole - notice for notice, whole in used]) or 0.0),
        "harmful orders": _PER_HARMFUL * harmful,
        "hints": _PER_HINT * counted["hints"],
        "retries": _PER_RETRY * seat.retries,
    }
    outcome = min(max(1 - lost_share, 0.0), 1.0) * (_LEFT_OVERLOADED if overloads_left else 1)
    return Scorecard(
        score=outcome * max(100 - sum(deductions.values()), 0.0),
        outcome=outcome,
        deductions=deductions,
        notice_s=mean([notice for notice, _ in times]),
        act_s=mean([act for _, act in times]),
        excess_shed_mw=sum(finding.cost_mw for finding in findings if finding.kind == "excess"),
        harmful_orders=harmful,
        overloads_left=overloads_left,
        **counted,
    )


def _damage(timeline: Timeline, end_s: float) -> Damage:
    curve: list[tuple[float, float]] = []
    for point in timeline.points:
        if not curve or point.state.losses.total != curve[-1][1]:
            curve.append((point.state.time_s, point.state.losses.total))
    spans = pairwise([*curve, (end_s, 0.0)])
    trips_s = timeline.simulator.outlook(timeline.state_at(end_s)).trip_s
    return Damage(
        peak_loss_mw=max(mw for _, mw in curve),
        final_loss_mw=curve[-1][1],
        energy_lost_mwh=sum(mw * (until_s - since_s) for (since_s, mw), (until_s, _) in spans)
        / 3600,
        overloads_left=int((trips_s < float("inf")).sum()),
        curve=tuple(curve),
    )
