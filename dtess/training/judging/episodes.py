"""A finished timeline as emergencies, with what was done in each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from dtess.dispatcher.idac import slips
from dtess.dispatcher.idac.parameters import Basis
from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.state import State
from dtess.training.alarms import as_shown
from dtess.training.judging.best import TRIFLE_MW, Best, Prospect
from dtess.training.judging.harm import Harm, exposed_by, harms
from dtess.training.judging.margins import Margin, used_margins
from dtess.training.judging.relaying import avoidable_runs
from dtess.training.judging.setbacks import setbacks
from dtess.training.judging.steps import Step, in_moves, steps_of
from dtess.training.judging.terms import Episode
from dtess.training.timeline import Timeline
from dtess.training.voltages import MW_PER_PU, beyond_pu, lost_to_voltage_mw

SIGNS_OF_NOTICE = ("acknowledge", "order", "refused", "preview", "hint", "proposal")
LONGEST_WINDOW_S = 900.0
_TOKEN_SHARE = 0.1
"""Orders that take less than this off the overloads are not yet a response."""


@dataclass
class Reading:
    timeline: Timeline
    end_s: float
    best: Best
    piloted: bool = False
    """A model goes on playing after an early finish."""
    episodes: list[Episode] = field(default_factory=list)
    """Those that began before an early finish."""
    starts: list[tuple[State, Prospect]] = field(default_factory=list)
    """How each emergency began, also after an early finish."""
    harms: list[Harm] = field(default_factory=list)
    avoidable: dict[int, int] = field(default_factory=dict)
    """By position in the log: how many branches tripped, or runs of relays began, without need."""
    avoidable_runs: int = 0
    """How many of those are runs of relays or collapses."""
    upsets: dict[int, str] = field(default_factory=dict)
    """What the frequency's protection did after each of those that are orders."""
    margins: list[Margin] = field(default_factory=list)
    responses: set[int] = field(default_factory=set)
    """The positions of orders that were more than a token."""
    short: set[int] = field(default_factory=set)
    """Of those, the last batches of moves that did no harm and were not enough."""
    futile: set[int] = field(default_factory=set)
    """The last batches of moves that were a token, against an overload on the screens."""

    def __post_init__(self) -> None:
        self.steps = steps_of(self.timeline, self.best)
        log, start = self.timeline.log, self.timeline.points[0].state
        finishes = (k for k, entry in enumerate(log) if entry.kind == "finish" and not self.piloted)
        self._left = next(finishes, len(log))
        self._open: Episode | None = None
        self._doomed = self.best.prospect(start).trips
        self._begin(0, start, self.best.prospect(start))
        moves = [*in_moves(self.steps)]
        for k, move in enumerate(moves):
            if move[0].number > self._left:
                self._end("open", self._left)
            if move[0].entry.kind == "order":
                self._ordered(move, moves[k + 1][0] if k + 1 < len(moves) else None)
            else:
                self._happened(move[0])
        self._end(
            "open", min(self._left, len(log) - 1), None if self._left < len(log) else self.end_s
        )

    def weigh_the_relays(self, best_steps: Sequence[Step]) -> None:
        """Against the best play's steps. What follows from an avoidable trip is part of that."""
        start = self.best.prospect(self.timeline.points[0].state)
        for cause, _ in avoidable_runs(self.best.simulator, start, self.steps, best_steps):
            self.avoidable_runs += cause.number not in self.avoidable
            self.avoidable.setdefault(cause.number, 1)
        if self.timeline.points[0].state.swing:
            self._weigh_the_frequency()

    def _weigh_the_frequency(self) -> None:
        """Orders that set off its relays count as a trip, unless they only forestall one."""
        counted = {harm.entry for harm in self.harms if harm.kind == "cut off"}
        steps = {step.number: step for step in self.steps}
        for it in setbacks(self.timeline):
            if it.own and it.by_frequency and it.entry not in counted:
                step = steps[it.entry]
                doomed = self.best.prospect(step.before, step.failures).trips
                if not all(o.switches and o.target in doomed for o in step.entry.orders):
                    self.avoidable.setdefault(it.entry, 1)
                    self.upsets[it.entry] = it.by_frequency

    def net_the_margins(self, best_steps: Sequence[Step]) -> None:
        """Shedding that a later event would have called for anyway is not beyond need."""
        self.margins = [*used_margins(self.steps, best_steps, excess_shed_mw)]
        for margin in self.margins:
            for episode in [e for e in self.episodes if e.entry < margin.shedding.number][-1:]:
                episode.excess_shed_mw = max(episode.excess_shed_mw - margin.mw, 0.0)

    def margin_mw(self, step: Step) -> float:
        """What of a batch's shedding was used later, or what an event used."""
        return sum(it.mw for it in self.margins if step is it.shedding or step is it.event)

    def _happened(self, step: Step) -> None:
        """Only a trip that the best course would have let happen is not avoidable."""
        window_s = self.best.simulator.window_s(step.after)
        if step.entry.kind == "trip":
            due = self.best.simulator.outlook(step.before).trip_s <= 1e-3
            tripped = set((np.flatnonzero(due & ~step.after.closed) + 1).tolist())
            if needless := len(tripped - set(self._doomed)):
                self.avoidable[step.number] = needless
            self._end("tripped", step.number)
        else:
            needless_openings = {harm.branch for harm in self.harms if harm.branch}
            self.harms += filter(None, [exposed_by(self.best.simulator, step, needless_openings)])
            if sum(lost_to_voltage_mw(step.before, step.after)) > TRIFLE_MW:
                self._end("tripped", step.number)
            elif self.best.is_calm(step.after, step.failures):
                self._end("cleared", step.number)
        if step.entry.kind != "trip" or window_s > 0:
            self._doomed = step.prospect.trips
        self._begin(step.number, step.after, step.prospect)

    def _ordered(self, move: Sequence[Step], following: Step | None) -> None:
        simulator, episode, last = self.best.simulator, self._open, move[-1]
        harmed = harms(simulator, move, self._ensuing(move, following), self._doomed)
        self.harms += harmed
        hurt = any(harm.kind != "needless" for harm in harmed)
        excess_mw = sum(map(excess_shed_mw, move))
        if self.episodes:
            self.episodes[-1].excess_shed_mw += excess_mw
        secure = [self.best.is_calm(step.after, step.failures) for step in move]
        was_mw, now_mw = (self._overload_mw(state) for state in (move[0].before, last.after))
        opened = bool((move[0].before.above_rating & ~last.after.closed).any())
        relieved = now_mw <= (1 - _TOKEN_SHARE) * was_mw and now_mw < was_mw
        if hurt or opened or relieved or excess_mw > TRIFLE_MW or (episode and secure[-1]):
            self.responses |= {step.number for step in move}
        elif episode and _shows_trouble(move[0].before):
            self.futile.add(last.number)
        # The move is complete with the batch from which on no trip is ahead.
        done = move[len(move) - [*reversed(secure), False].index(False)] if secure[-1] else last
        if episode and last.number in self.responses and episode.act_s is None:
            episode.act_s = self._first_effect(move, was_mw).entry.time_s - episode.start_s
            episode.move_end_s = done.entry.time_s - episode.start_s
            episode.act_s = min(episode.act_s, episode.move_end_s)
            episode.sizes_mw = {
                basis: slips.basis_mw(simulator, move[0].before, basis) for basis in get_args(Basis)
            }
            episode.first_error = "action" if hurt else None if secure[-1] else "decision"
            # What follows from shedding too much is part of that error.
            if episode.first_error == "decision" and not (opened or excess_mw > was_mw):
                episode.relieved_share = max(1 - now_mw / was_mw, 0.0) if was_mw else 0.0
        if last.number in self.responses and not (secure[-1] or hurt):
            self.short.add(last.number)
        if opened and (hurt or not secure[-1]):
            self._end("opened", last.number)
        elif secure[-1]:
            self._end("cleared", done.number)
        self._begin(last.number, last.after, last.prospect, own_doing=True)

    def _first_effect(self, move: Sequence[Step], was_mw: float) -> Step:
        moved = (
            s for s in move if abs(self._overload_mw(s.after) - was_mw) >= _TOKEN_SHARE * was_mw
        )
        return next(moved, move[-1])

    def _ensuing(self, move: Sequence[Step], following: Step | None) -> list[State]:
        """The states from the move's last batch to just before the next step."""
        states: list[State] = []
        after = False
        for point in self.timeline.points:
            if following and point.entry == following.number:
                return [*states, following.before]
            if after := after or point.entry == move[-1].number:
                states.append(point.state)
        return [*states, self.timeline.state_at(self.end_s)]

    def _overload_mw(self, state: State) -> float:
        """All flow above the ratings and voltage beyond the bands, once the ramps have ended."""
        rest = self.best.simulator.at_rest(state)
        return float(rest.overload_mw.sum() + MW_PER_PU * np.abs(beyond_pu(rest)).sum())

    def _begin(
        self, number: int, state: State, prospect: Prospect, own_doing: bool = False
    ) -> None:
        simulator = self.best.simulator
        window_s = simulator.window_s(state)
        untimed = window_s == math.inf
        if self._open or not window_s or simulator.acts_alone(state):
            return
        if untimed and not prospect.plan:
            return
        self.starts.append((state, prospect))
        if number > self._left:
            return
        running = simulator.outlook(state).running
        audible = (running & ~state.silenced & np.isinf(state.frozen_mw)).any()
        audible |= beyond_pu(state).any() and not state.silenced.any()
        window_s = LONGEST_WINDOW_S if untimed else window_s
        episode = Episode(number, state.time_s, window_s, bool(audible), own_doing=own_doing)
        episode.untimed = untimed
        episode.best_left_alone = bool(self._doomed) or (prospect.relays and not own_doing)
        episode.opening_harms = bool(state.above_rating.any()) and self._opening_harms(state)
        before = self.episodes[-1] if self.episodes else None
        unanswered = before and before.outcome == "tripped" and before.act_s is None
        if before and unanswered and state.time_s - before.end_s < 1e-3:
            episode.overtaken_s = (before.overtaken_s or 0.0) + before.end_s - before.start_s
        self._open = episode
        self.episodes.append(episode)

    def _opening_harms(self, state: State) -> bool:
        simulator = self.best.simulator
        try:
            switched = simulator.give(state, slips.opened(state)[0])
            losing = switched.losses.total > state.losses.total + TRIFLE_MW
            return losing or simulator.window_s(switched) < math.inf
        except UnsettledError:
            return False

    def _end(self, outcome: str, number: int, time_s: float | None = None) -> None:
        if episode := self._open:
            log = self.timeline.log
            episode.outcome, episode.answer_entry, self._open = outcome, number, None
            episode.end_s = log[number].time_s if time_s is None else time_s
            signs = (e for e in log[episode.entry : number + 1] if e.kind in SIGNS_OF_NOTICE)
            if sign := next(signs, None):
                episode.notice_s = sign.time_s - episode.start_s


def _shows_trouble(state: State) -> bool:
    return bool(as_shown(state).above_rating.any() or beyond_pu(state).any())


def excess_shed_mw(step: Step) -> float:
    """What a batch shed beyond need. Restoring load later does not undo that."""
    shed_mw = sum(order.mw for order in step.entry.orders if order.kind == "shed_load")
    restored_mw = sum(order.mw for order in step.entry.orders if order.kind == "restore_load")
    return min(max(step.cost_mw + restored_mw, 0.0), shed_mw)
