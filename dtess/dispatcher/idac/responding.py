"""One decision of the IDAC operator, unfolded into everything that can come of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from dtess.dispatcher.idac import slips
from dtess.dispatcher.idac.perception import View, believed, perceive
from dtess.dispatcher.idac.slips import Orders
from dtess.dispatcher.idac.team import Chance, Team
from dtess.dispatcher.idac.thinking import Task, choose, plan
from dtess.dispatcher.protocol import Cause, Decision, Response
from dtess.inputs.durations import format_duration
from dtess.simulator.state import TOLERANCE_MW, State

_MOST_TRIES = 3
_SHORTEST_WAIT_S = 60.0
_ERRORS: dict[str, Cause] = {
    "misdiagnosis": "decision",
    "inadequate_plan": "decision",
    "wrong_object": "action",
    "missed_order": "action",
}


@dataclass(frozen=True)
class Mind:
    """What the dispatcher carries through one stage."""

    aware: bool = False
    unaware_s: float | None = None
    """For how long the overload has gone unnoticed."""
    deaf: bool = False
    """Whether that was for want of an alarm."""
    task: Task | None = None
    tried: tuple[str, ...] = ()
    """For each time that orders were given: the strategy, or the error that spoiled it."""
    blame: Cause = "time"
    """What it is put down to if time runs out."""


@dataclass(frozen=True)
class Responding:
    team: Team
    decision: Decision
    mind: Mind
    _readied: dict[float, "_Ready"] = field(default_factory=dict)

    @cached_property
    def view(self) -> View:
        return perceive(self.decision)

    def responses(self) -> list[Response]:
        mind, view = self.mind, self.view
        if mind.task:
            return [*self._acting(1.0, mind.task)]
        if not view.overloads:
            blind = replace(mind, aware=False, blame="information")
            return [self._response(1.0, "sees nothing wrong", "information", blind)]
        if len(mind.tried) >= _MOST_TRIES:
            return [self._response(1.0, "is out of ideas", "decision", mind)]
        missed = self._missed()
        return [*self._scanning(missed), *self._deciding(1 - missed.probability)]

    def _response(
        self, probability: float, what: str, cause: Cause, mind: Mind, **more: Any
    ) -> Response:
        return Response(probability, what, cause=cause, memory=mind, seen=self.view.words, **more)

    def _missed(self) -> Chance:
        mind = self.mind
        if mind.aware:
            return Chance(0.0)
        if not self.view.audible:
            return Chance(1.0, "No alarm sounds")
        if mind.unaware_s is not None and not mind.deaf:
            return Chance(1.0, "The alarm was missed before")
        return self.team.missed_alarm()

    def _scanning(self, missed: Chance) -> Iterator[Response]:
        """Without the alarm, the overload is found on the next routine look at the displays."""
        if not missed.probability:
            return
        span_s, passed_s = self.decision.span_s, self.mind.unaware_s or 0.0
        left_s = max(self.team.parameters.scan_interval - passed_s, 1e-3)
        looks = min(span_s / left_s, 1.0)
        what = "misses the alarm" if self.view.audible else "gets no alarm"
        working = (missed.working, f"The next routine look comes in time with {looks:.3g}")
        mind = replace(self.mind, blame="information")
        found = missed.probability * looks
        times_s = self.decision.draws(found, lambda share: share * looks * left_s)
        for after_s in times_s:
            share, aware = found / len(times_s), replace(mind, aware=True)
            noticing = f"{what}, notices on a routine look"
            yield self._response(
                share, noticing, "information", aware, after_s=after_s, working=working
            )
        unaware = replace(mind, unaware_s=passed_s + span_s, deaf=not self.view.audible)
        yield self._response(
            missed.probability - found, what, "information", unaware, working=working
        )

    def _deciding(self, probability: float) -> Iterator[Response]:
        if not probability:
            return
        chosen = choose(self.team, self.view, self.mind.tried)
        if isinstance(chosen, Task):
            yield from self._acting(probability, chosen)
            return
        # Waiting lets half the window pass; then the rules are read again.
        half_s = self.decision.window_s / 2
        after_s = half_s if _SHORTEST_WAIT_S <= half_s < self.decision.span_s else None
        mind = replace(self.mind, aware=True, blame="decision")
        yield self._response(
            probability, "waits", "decision", mind, after_s=after_s, thought=chosen
        )

    def _acting(self, probability: float, task: Task) -> Iterator[Response]:
        span_s = self.decision.span_s
        in_time = -math.expm1(-task.hazard(span_s))
        late = math.exp(-task.hazard(span_s))
        timing = (task.working, f"No orders within {format_duration(span_s)}: {late:.4g}")
        busy = replace(self.mind, aware=True, task=replace(task, spent_s=task.spent_s + span_s))
        what = "is still at work" if span_s < self.decision.window_s else "is too late"
        why: dict[str, Any] = {"thought": task.thought, "working": timing}
        yield self._response(
            probability * late, f"{task.doing}, but {what}", self.mind.blame, busy, **why
        )
        if not in_time:
            return

        def time_s(share: float) -> float:
            return min(task.time_s(-math.log1p(-share * in_time)), span_s)

        times_s = self.decision.draws(probability * in_time, time_s)
        # Where the plan does not depend on when it is ready, one time stands for all.
        if _alike(self._ready(task, times_s[0]).orders, self._ready(task, times_s[-1]).orders):
            times_s = [times_s[len(times_s) // 2]]
        moments = [self._ready(task, at) for at in times_s]
        share = probability * in_time / len(moments)
        errors = [self._error_chances(task, moment.orders) for moment in moments]
        for moment, chances in zip(moments, errors, strict=True):
            right = share * (1 - sum(chance.probability for chance in chances.values()))
            yield self._rightly(task, moment, max(right, 0.0), **why)
        for kind in _ERRORS:
            # Errors are rarer, so fewer of the times stand for them.
            if total := share * sum(chances[kind].probability for chances in errors):
                usable = [k for k, chances in enumerate(errors) if chances[kind].probability]
                shares = self.decision.draws(total, float)
                for k in (usable[int(at * len(usable))] for at in shares):
                    why["working"] = (*timing, errors[k][kind].working)
                    yield self._wrongly(kind, moments[k], total / len(shares), **why)

    def _ready(self, task: Task, after_s: float) -> "_Ready":
        if after_s not in self._readied:
            simulator = self.decision.simulator
            state = simulator.wait(self.decision.state, after_s)
            left_s = simulator.window_s(state)
            orders = plan(self.team, task, state, left_s)
            self._readied[after_s] = _Ready(after_s, state, left_s, orders)
        return self._readied[after_s]

    def _error_chances(self, task: Task, orders: Orders | None) -> dict[str, Chance]:
        """Each error, given none before it. A correction is made with care, and has none."""
        chances, spared = dict.fromkeys(_ERRORS, Chance(0.0)), 1.0
        for kind, cause in _ERRORS.items() if orders and not self.mind.tried else ():
            if cause == "decision":
                chance = self.team.decision_error(kind, task.advised)
            else:
                chance = self.team.action_error(kind, len(orders or ()))
            chances[kind] = replace(chance, probability=spared * chance.probability)
            spared *= 1 - chance.probability
        return chances

    def _rightly(self, task: Task, ready: "_Ready", probability: float, **why: Any) -> Response:
        cause: Cause = "information" if self.view.stale else "decision"
        what = "sees that more is needed, " * bool(self.mind.tried) + task.doing
        what += "" if ready.orders else ", but finds no plan"
        mind = Mind(aware=not ready.orders, tried=(*self.mind.tried, task.strategy), blame=cause)
        if self.mind.tried and self.mind.blame != "time":
            cause = self.mind.blame
        return self._response(
            probability, what, cause, mind, orders=ready.orders or (), after_s=ready.after_s, **why
        )

    def _wrongly(self, kind: str, ready: "_Ready", probability: float, **why: Any) -> Response:
        state, orders = ready.state, ready.orders or ()
        if kind == "misdiagnosis":
            orders, how = slips.misdiagnosed(self.decision.simulator, believed(state), ready.left_s)
        elif kind == "inadequate_plan":
            share = self.team.parameters.inadequate_share
            orders, how = slips.too_small(state, orders, share), f"only {share:.0%} of each move"
        elif kind == "wrong_object":
            orders, how = slips.misdirected(self.decision.grid, state, orders)
        else:
            orders, forgotten = slips.without_largest(state, orders)
            how = f"fails to {forgotten}"
        mind = Mind(tried=(kind,), blame=_ERRORS[kind])
        what = f"{kind.replace('_', ' ')} ({how})"
        return self._response(
            probability, what, _ERRORS[kind], mind, orders=orders, after_s=ready.after_s, **why
        )


def _alike(one: Orders | None, other: Orders | None) -> bool:
    """Equal but for rounding, which must not decide the shape of the tree."""
    if one is None or other is None or len(one) != len(other):
        return one == other
    return all(
        (a.kind, a.target) == (b.kind, b.target) and abs(a.mw - b.mw) <= TOLERANCE_MW
        for a, b in zip(one, other, strict=True)
    )


@dataclass(frozen=True)
class _Ready:
    """One of the times at which the plan may be ready, with the grid as it is by then."""

    after_s: float
    state: State
    left_s: float
    orders: Orders | None
