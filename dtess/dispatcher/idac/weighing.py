"""One decision of the IDAC operator: what can come of it, how likely that is, and when."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

from dtess.dispatcher.idac.mind import Mind
from dtess.dispatcher.idac.perception import View
from dtess.dispatcher.idac.slips import UNPLANNED, Orders
from dtess.dispatcher.idac.team import Chance, Team
from dtess.dispatcher.idac.thinking import Task, choose
from dtess.dispatcher.idac.timing import Chances, Occasion, Timing, at_one_time
from dtess.dispatcher.idac.working import ERRORS, MOST_TRIES, NEGLIGIBLE, Work
from dtess.dispatcher.protocol import RARE, Cause, Clearing, Response
from dtess.inputs.caching import cached_property
from dtess.inputs.durations import format_duration
from dtess.simulator.copying import copy_with
from dtess.simulator.orders import shed_by
from dtess.simulator.state import TOLERANCE_MW

_SHORTEST_WAIT_S = 60.0
_MOSTLY = 0.5
"""An error that is the usual course gets the right plan's times, so that the two compare."""

Faced = TypeVar("Faced", bound=Occasion)


@dataclass
class Ready:
    """One of the times at which the plan may be ready."""

    after_s: float
    orders: Orders | None

    @cached_property
    def shed_mw(self) -> float:
        return shed_by(self.orders or ())


@dataclass
class Weighing(ABC, Generic[Faced]):
    """Its subclasses say what the orders are."""

    team: Team
    decision: Faced
    mind: Mind
    view: View

    @cached_property
    def _chosen(self) -> Task | str:
        return choose(self.team, self.view.picture, self.mind.tried)

    @cached_property
    def _at_leisure(self) -> bool:
        """Then a missed alarm only delays what follows, and one time stands for all."""
        if self.mind.task or not self.view.audible or not isinstance(self._chosen, Task):
            return False
        return self._leaves_time(self._chosen)

    def responses(self) -> list[Response]:
        mind, view = self.mind, self.view
        if mind.task:
            return [*self._acting(1.0, mind.task)]
        if not view.troubled:
            blind = replace(mind, aware=False, blame="information")
            return [self._response(1.0, "sees nothing wrong", "information", blind)]
        if len(mind.tried) >= MOST_TRIES:
            return [self._response(1.0, "is out of ideas", "decision", mind)]
        missed = self._missed()
        return [*self._scanning(missed), *self._deciding(1 - missed.probability)]

    def _response(
        self, probability: float, what: str, cause: Cause, mind: Mind, **more: Any
    ) -> Response:
        return Response(probability, what, cause=cause, memory=mind, seen=self.view.words, **more)

    def _missed(self) -> Chance:
        mind = self.mind
        if mind.aware or self._at_leisure:
            return Chance(0.0)
        if not self.view.audible:
            return Chance(1.0, "No alarm sounds")
        if mind.unaware_s is not None and not mind.deaf:
            return Chance(1.0, "The alarm was missed before")
        missed = self.team.missed_alarm() if self._counts(1.0) else Chance(0.0)
        return missed if self._counts(missed.probability) else Chance(0.0)

    def _counts(self, probability: float) -> bool:
        if self.decision.random:
            return probability > 0
        weight = self.decision.weight
        return weight > RARE and weight * probability > NEGLIGIBLE

    def _scanning(self, missed: Chance) -> Iterator[Response]:
        """Without the alarm, the overload is found on the next routine look at the displays."""
        if not missed.probability:
            return
        span_s, passed_s = self.decision.span_s, self.mind.unaware_s or 0.0
        left_s = max(self.team.parameters.scan_interval - passed_s, 1e-3)
        looks = min(span_s / left_s, 1.0)
        what = "misses the alarm" if self.view.audible else "gets no alarm"
        working = (missed.working, f"The next routine look comes in time with {looks:.3g}")
        mind = replace(self.mind, blame="information", mishap=True)
        found = missed.probability * looks
        for share, after_s in Timing(self.decision, partial(min, left_s)).spread(found, False):
            aware = replace(mind, aware=True, last="aware")
            noticing = f"{what}, notices on a routine look"
            yield self._response(
                share, noticing, "information", aware, after_s=after_s, working=working
            )
        unaware = replace(
            mind, last="unaware", unaware_s=passed_s + span_s, deaf=not self.view.audible
        )
        yield self._response(
            missed.probability - found, what, "information", unaware, working=working
        )

    def _deciding(self, probability: float) -> Iterator[Response]:
        if not probability:
            return
        if isinstance(chosen := self._chosen, Task):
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
        decision, span_s, work = (
            self.decision,
            self.decision.span_s,
            Work(self.team, self.mind, task),
        )
        late, quickest = 1 - work.done_by(span_s), task.efforts[0]
        timing: tuple[str, ...] = (
            quickest.working,
            f"No orders within {format_duration(span_s)}: {late:.4g}",
        )
        if work.takes_the_likelier_way(decision.weight):
            late, timing = float(late > 0.5), (*timing, "So rare a sequence takes the likelier way")
        busy = copy_with(self.mind, aware=True, last="late", task=task.after(span_s))
        what = "is still at work" if span_s < decision.window_s else "is too late"
        why: dict[str, Any] = {"thought": task.thought, "working": timing}
        yield self._response(
            probability * late, f"{quickest.doing}, but {what}", self.mind.blame, busy, **why
        )
        if not (in_time := probability * (1 - late)):
            return
        finely = not (self.mind.mishap or decision.failures)
        spread = Timing(decision, work.done_by).spread

        def times(chance: float, finely: bool) -> Chances:
            if self._at_leisure:
                return [(chance, float(round(quickest.delay_s + quickest.curve.median_s)))]
            return spread(chance, finely)

        right = times(in_time, finely)
        last, first = self._ready(task, right[-1][1]), self._ready(task, right[0][1])
        errors = self._error_chances(work, first.orders, in_time)
        wrong = {
            kind: times(in_time * p, finely and p > _MOSTLY)
            for kind, p in ((kind, chance.probability) for kind, chance in errors.items())
        }
        # Where it does not matter when the plan is ready, one time stands for all.
        if first is last or abs(first.shed_mw - last.shed_mw) <= TOLERANCE_MW:
            right = at_one_time(right)
            if last.after_s < decision.window_s / 8:
                wrong = {kind: [(at_one_time(it)[0][0], right[0][1])] for kind, it in wrong.items()}
        spared = max(1 - sum(chance.probability for chance in errors.values()), 0.0)
        for share, after_s in right if spared else ():
            yield self._rightly(work, self._ready(task, after_s), share * spared, **why)
        for kind, chances in wrong.items():
            why["working"] = (*timing, errors[kind].working)
            for share, after_s in chances:
                ready = Ready(after_s, None) if kind in UNPLANNED else self._ready(task, after_s)
                yield self._wrongly(kind, ready, share, **why)

    def _error_chances(self, work: Work, orders: Orders | None, given: float) -> dict[str, Chance]:
        """Each error, given none before it."""
        chances, spared = {}, 1.0
        for kind, chance in work.chances(len(orders)) if orders and self._counts(given) else ():
            if self._counts(given * spared * chance.probability):
                chances[kind] = chance._replace(probability=spared * chance.probability)
                spared *= 1 - chance.probability
        return chances

    def _rightly(self, work: Work, ready: Ready, probability: float, **why: Any) -> Response:
        task, cause = work.task, work.blamed(self.view.stale)
        blame: Cause = "information" if self.view.stale else "decision"
        what = "sees that more is needed, " * bool(self.mind.tried) + task.efforts[0].doing
        what += "" if ready.orders else ", but finds no plan"
        tried = (*self.mind.tried, task.strategy)
        mind = Mind(aware=not ready.orders, tried=tried, blame=blame, mishap=True, last="right")
        # The staged plan has been tried on the very state, unless a drill or a reading misled.
        tried_out = task.strategy != "recall" and not self.view.stale and ready.orders
        why |= {"cause": cause, "memory": mind, "seen": self.view.words, "after_s": ready.after_s}
        kind = Clearing if tried_out and self._holds_for_sure() else Response
        return kind(probability, what, ready.orders or (), **why)

    def _wrongly(self, kind: str, ready: Ready, probability: float, **why: Any) -> Response:
        orders, how = self._spoiled(kind, ready)
        # After switching, the dispatcher faces another emergency, and can err in it anew.
        tried = () if kind == "wrong_switching" else (*self.mind.tried, kind)
        mind = Mind(tried=tried, blame=ERRORS[kind], mishap=True, last=kind)
        what = f"{kind.replace('_', ' ')} ({how})"
        return self._response(
            probability, what, ERRORS[kind], mind, orders=orders, after_s=ready.after_s, **why
        )

    @abstractmethod
    def _leaves_time(self, task: Task) -> bool:
        """Whether it does not matter when the dispatcher gets to the task."""

    @abstractmethod
    def _ready(self, task: Task, after_s: float) -> Ready: ...

    @abstractmethod
    def _spoiled(self, kind: str, ready: Ready) -> tuple[Orders, str]:
        """What is really ordered under that error, and how it differs in words."""

    def _holds_for_sure(self) -> bool:
        """Whether a plan for the true state is known to end every overload."""
        return True
