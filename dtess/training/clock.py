"""The SimPy clock on which the grid, and a modeled operator if there is one, take their turns."""

import math
from collections.abc import Generator, Sequence
from random import Random
from typing import TYPE_CHECKING, Any

from dtess.cascade.branching import Cascade
from dtess.cascade.situation import OpenStage, Situation
from dtess.dispatcher.protocol import Operator
from dtess.inputs.words import listing
from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.orders import Order, OrderError, largest_first
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.state import State
from dtess.training import restoring, skipping, steadying
from dtess.training.explaining import right_plan, situation
from dtess.training.islands import has_work_left
from dtess.training.judging.best import Best
from dtess.training.timeline import LogEntry, Timeline

if TYPE_CHECKING:
    import simpy

_Process = Generator["simpy.Event", Any]
NO_PLAN = "finds no plan"
_LOOKING_S = 20.0
"""Between a model's looks at a frequency that is on its way back."""
_UNHURRIED_S = 120.0
"""What a model takes over a voltage on which no relay acts. None has a stage for that."""


class Clock:
    def __init__(
        self,
        timeline: Timeline,
        time_s: float = 0.0,
        pilot: Operator | None = None,
        seed: int = 0,
        end_s: float = math.inf,
    ) -> None:
        """A restoration is played by the planner, whoever the `pilot` is, and up to `end_s`."""
        import simpy

        self.timeline, self.time_s = timeline, time_s
        self._end_s = end_s
        self._env = simpy.Environment(time_s)
        self._changed = self._env.event()
        self._env.process(self._grid())
        if pilot:
            self._env.process(self._pilot(pilot, Random(seed)))
        self.run_to(time_s)

    @property
    def next_s(self) -> float:
        """Nothing happens before then, unless a command comes."""
        return float(self._env.peek())

    def run_to(self, time_s: float) -> None:
        while self._env.peek() <= time_s + SIMULTANEOUS_S:
            self._env.step()
        self.time_s = time_s

    def command(self, entry: LogEntry) -> None:
        """Give a command at the present time, and let what follows from it at once happen."""
        points = len(self.timeline.points)
        self.timeline.command(entry)
        if len(self.timeline.points) > points or self.timeline.unsettled:
            self._tell()
            self.run_to(self.time_s)

    def _tell(self) -> None:
        changed, self._changed = self._changed, self._env.event()
        changed.succeed()

    def _until(self, time_s: float) -> "simpy.Event":
        """That time, or an earlier change of the grid."""
        if time_s == math.inf:
            return self._changed
        return self._env.timeout(max(time_s - self._env.now, 0.0)) | self._changed

    def _grid(self) -> _Process:
        while True:
            changed = self._changed
            yield self._until(self.timeline.next_s)
            if not changed.triggered:
                self.timeline.happen()
                self._tell()

    def _pilot(self, operator: Operator, random: Random) -> _Process:
        while not self.timeline.unsettled:
            try:
                if self.timeline.points[0].state.restart:
                    yield from self._restore()
                else:
                    yield from self._play(operator, random)
            except UnsettledError as error:
                self.timeline.command(LogEntry(self._env.now, "thought", f"{NO_PLAN}: {error}"))
                yield self._changed

    def _play(self, operator: Operator, random: Random) -> _Process:
        """Draw one of the operator's responses, as a sampled run does, and act on it in time."""
        timeline = self.timeline
        best = operator if isinstance(operator, Best) else Best(timeline.simulator)
        stage, failures = None, 0
        while not timeline.unsettled:
            point = timeline.points[-1]
            now_s = max(self._env.now, point.state.time_s)
            state = timeline.state_at(now_s)
            stage, failures = (stage if point.failures == failures else None), point.failures
            faced = Situation(state, "start", "", (), None, point.agenda, 0, failures, stage)
            base = timeline.points[0].state
            cascade = Cascade(timeline.simulator, base, point.agenda, operator, random)
            if not (decision := cascade.decision(faced)) or decision.span_s <= 0:
                pressing = timeline.simulator.window_s(state) < math.inf
                stage = stage if pressing else None
                if pressing:
                    yield self._changed
                elif best.is_calm(state, failures):
                    yield from self._steady(state, operator is best)
                else:
                    yield from self._mend_voltages(best, state, failures, operator is best)
                continue
            responses = operator.respond(decision)
            response = random.choices(responses, [each.probability for each in responses])[0]
            after_s, orders = response.after_s, response.orders
            if after_s is None and orders:
                # All-or-nothing operators give no time of their own: they act half way through.
                after_s = min(decision.span_s / 2, 300.0)
                plan = decision.plan(decision.window_s - after_s)
                orders = plan.orders if plan else ()
            if told := "; ".join(filter(None, (response.seen, response.thought))):
                timeline.command(LogEntry(now_s, "thought", told))
            due_s = now_s + (decision.span_s if after_s is None else after_s)
            if not (yield from self._undisturbed_until(due_s)) and self._env.now < due_s - 1e-3:
                continue
            stage = OpenStage(
                decision.waited_s + due_s - now_s,
                decision.unanswered * response.probability,
                response.memory,
            )
            if not orders:
                timeline.command(LogEntry(due_s, "thought", response.what))
            else:
                self._order(due_s, response.what, state, orders)

    def _restore(self) -> _Process:
        """Follow the planner until an event or a trip calls for a new plan."""
        timeline, simulator = self.timeline, self.timeline.simulator
        now_s = max(self._env.now, timeline.points[-1].state.time_s)
        if not (yield from self._undisturbed_until(now_s)):
            return
        if simulator.acts_alone(state := timeline.state_at(now_s)):
            yield self._changed
            return
        for step in restoring.planned(simulator, state, self._end_s):
            if not (yield from self._undisturbed_until(step.time_s)):
                return
            if not self._reasoned(step.time_s, step.why, step.orders):
                yield from self._undisturbed_until(
                    step.time_s + simulator.rules.restart.switching_time
                )
                return
        yield from self._undisturbed_until(math.inf)

    def _steady(self, state: State, at_once: bool) -> _Process:
        """With nothing else to do: bring the frequency back, and join the islands."""
        timeline, simulator = self.timeline, self.timeline.simulator
        if steadying.remedy(simulator, state):
            due_s = state.time_s + (0.0 if at_once else _UNHURRIED_S)
            if (
                (yield from self._undisturbed_until(due_s))
                and (found := steadying.remedy(simulator, timeline.state_at(due_s)))
                and not self._reasoned(due_s, found.why, found.orders)
            ):
                yield self._changed
        elif has_work_left(simulator, state) and (coming := skipping.coming(simulator, state)):
            yield self._until(state.time_s + min(max(coming[0], 1.0), _LOOKING_S))
        else:
            yield self._changed

    def _reasoned(self, time_s: float, why: str, orders: Sequence[Order]) -> bool:
        self.timeline.command(LogEntry(time_s, "thought", why))
        return self._given(time_s, listing(orders, 6), orders)

    def _mend_voltages(self, best: Best, state: State, failures: int, at_once: bool) -> _Process:
        timeline, due_s = self.timeline, state.time_s + (0.0 if at_once else _UNHURRIED_S)
        if not at_once:
            timeline.command(LogEntry(state.time_s, "thought", situation(best.simulator, state)))
        if not (yield from self._undisturbed_until(due_s)):
            return
        state = timeline.state_at(due_s)
        plan = best.prospect(state, failures).plan
        if plan and not at_once and (short := right_plan(best.simulator, state)):
            done = best.is_calm(best.simulator.trial(state, short.orders).state, failures)
            plan = short if done else plan
        if plan and not self._order(due_s, "mends the voltages", state, plan.orders):
            yield self._changed

    def _order(self, time_s: float, what: str, state: State, orders: Sequence[Order]) -> bool:
        return self._given(time_s, f"{what}: {listing(largest_first(state, orders), 6)}", orders)

    def _given(self, time_s: float, text: str, orders: Sequence[Order]) -> bool:
        """Whether they were carried out."""
        try:
            self.timeline.command(LogEntry(time_s, "order", text, orders=tuple(orders)))
        except OrderError as error:
            self.timeline.command(LogEntry(time_s, "refused", str(error)))
            return False
        finally:
            self._tell()
        return True

    def _undisturbed_until(self, time_s: float) -> Generator["simpy.Event", Any, bool]:
        """Wait, and say whether the time came before any event or trip."""
        seen = len(self.timeline.points)
        while (
            self._env.now < time_s - SIMULTANEOUS_S
            or self.timeline.next_s <= time_s + SIMULTANEOUS_S
        ):
            yield (
                self._changed
                if self.timeline.next_s <= time_s + SIMULTANEOUS_S
                else self._until(time_s)
            )
            if any(point.entry is not None for point in self.timeline.points[seen:]):
                return False
        return True
