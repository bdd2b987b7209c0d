"""The course of an exercise: the grid's states and the log, as the commands given make them.

States are computed only where something happens, and read off between those points. They
therefore do not depend on how the clock ticked, and a replay gives them again exactly.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.agenda import Agenda
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.orders import Order
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.state import State
from dtess.training.alarms import alarms
from dtess.training.frequency_alarms import FrequencyWatch, relays_in_words
from dtess.training.islands import has_work_left
from dtess.training.voltage_alarms import protection_in_words
from dtess.training.voltages import refused_if_unsettled, staying_outside

DERIVED = ("event", "trip", "alarm", "unsettled")
"""The kinds of entry that follow from the others. All others are commands."""

INTERRUPTIONS = ("restart", "stall")
"""The server stopped the clock, and the time before the entry was nobody's."""

_JUST_AFTER_S = 0.01


@dataclass(frozen=True)
class LogEntry:
    time_s: float
    kind: str
    text: str
    at: str = ""
    """The real time, in UTC."""
    element: str = ""
    orders: tuple[Order, ...] = ()
    event: dict[str, Any] | None = None
    alarms: tuple[int, ...] = ()
    """The positions in the log of the alarms that are acknowledged."""
    speed: float | None = None
    """The clock's speed from here on; 0 for a pause."""
    key: str = ""
    """The sender's name for an order, by which a second copy is known."""
    by_trainer: bool = False
    """For what a trainee can do too, such as steering the clock, going back and finishing."""
    person: str = ""
    """The member of a crew who did it."""
    proposal: int | None = None
    """The number of the crew's proposal that it is about."""


@dataclass(frozen=True)
class Point:
    """The grid just after something happened."""

    state: State
    agenda: Agenda
    entry: int | None
    """The position of its cause in the log."""
    failures: int = 0
    """How many windows have run out."""
    alone: bool = False
    """Whether the last step left relays about to act, so that no window is open to a dispatcher."""


class Timeline:
    def __init__(self, simulator: Simulator, start: State, events: Sequence[Event]) -> None:
        self.simulator = simulator
        self.log: list[LogEntry] = []
        agenda = Agenda.of(events).armed(simulator.grid, start)
        self.points = [Point(start, agenda, None, alone=simulator.acts_alone(start))]
        self.unsettled: LogEntry | None = None
        """Says why, if the solver could not tell how the grid goes on. It then stands still."""
        self._watch = FrequencyWatch(simulator)
        self._sound(None, start, ())

    @property
    def next_s(self) -> float:
        """When the grid next does something by itself."""
        if self.unsettled:
            return math.inf
        last = self.points[-1]
        outlook = self.simulator.outlook(last.state)
        soonest_s = min(outlook.window_s, outlook.turn_s + _JUST_AFTER_S)
        return min(last.state.time_s + soonest_s, last.agenda.next_s)

    @property
    def secure_since_s(self) -> float:
        """The time of the last step, or infinity with a trip, an event or other work left."""
        last, simulator = self.points[-1], self.simulator
        if last.agenda or self.unsettled or simulator.window_s(last.state) < math.inf:
            return math.inf
        if staying_outside(simulator, last.state).any() or has_work_left(simulator, last.state):
            return math.inf
        return next((p.state.time_s for p in reversed(self.points) if p.entry is not None), 0.0)

    def state_at(self, time_s: float) -> State:
        time_s = min(time_s, self.unsettled.time_s) if self.unsettled else time_s
        position = bisect_right(self.points, time_s + SIMULTANEOUS_S, key=lambda p: p.state.time_s)
        state = self.points[max(position - 1, 0)].state
        try:
            return self.simulator.wait(state, time_s - state.time_s)
        except UnsettledError:
            if not self.unsettled:
                raise
            return state

    def happen(self) -> None:
        """Take the step that is due at `next_s`, in the same order as the event tree does."""
        time_s = self.next_s
        try:
            self._happen()
        except UnsettledError as error:
            self._give_up(time_s, error)

    def _happen(self) -> None:
        last, simulator = self.points[-1], self.simulator
        window_s, until_s = simulator.window_s(last.state), self.next_s - last.state.time_s
        event_s = last.agenda.next_s - last.state.time_s
        # An event comes before a relay's step that is due with it.
        event_first = event_s <= SIMULTANEOUS_S + window_s * last.alone
        if window_s <= until_s + SIMULTANEOUS_S and not event_first:
            due = simulator.wait(last.state, window_s)
            state, tripped = simulator.trip_due(due)
            what = relays_in_words(simulator, due, state)
            what = what or protection_in_words(simulator.grid, due, state, tripped)
            failures = last.failures + (window_s > 0 and not last.alone)
            if what and last.failures < failures >= (
                simulator.rules.collapse_after_stages or math.inf
            ):
                state = simulator.collapse(state)
            entry = LogEntry(state.time_s, "trip", f"Protection: {what}")
            self._reach(state, entry if what else None, failures=failures)
        elif event_s <= until_s + SIMULTANEOUS_S:
            events, agenda = last.agenda.played()
            state = simulator.apply(simulator.wait(last.state, event_s), events)
            self._reach(
                state, LogEntry(state.time_s, "event", "; ".join(map(str, events))), agenda=agenda
            )
        else:
            self._reach(simulator.wait(last.state, until_s), None, alone=last.alone)

    def run_to(self, time_s: float) -> None:
        while self.next_s <= time_s + SIMULTANEOUS_S:
            self.happen()

    def command(self, entry: LogEntry) -> None:
        """Log a command and carry it out. If it is refused, nothing has changed."""
        state = self.state_at(entry.time_s)
        if entry.kind == "order":
            with refused_if_unsettled(entry.orders):
                self._reach(self.simulator.give(state, entry.orders), entry)
        elif entry.kind == "inject" and not self.unsettled:
            try:
                self._reach(self.simulator.apply(state, [Event.model_validate(entry.event)]), entry)
            except UnsettledError as error:
                self._note(entry)
                self._give_up(entry.time_s, error)
        else:
            self._note(entry)

    def replay(self, log: Iterable[LogEntry], until_s: float) -> None:
        """Give a log's commands again, up to that time."""
        for entry in log:
            if entry.kind not in DERIVED and entry.time_s <= until_s:
                self.run_to(entry.time_s)
                self.command(entry)
        self.run_to(until_s)

    def _reach(self, state: State, entry: LogEntry | None, **changes: Any) -> None:
        last = self.points[-1]
        # This looks ahead, so a course that the solver cannot follow raises before any change.
        changes.setdefault("alone", self.simulator.acts_alone(state))
        point = replace(last, state=state, entry=len(self.log) if entry else None, **changes)
        self.points.append(replace(point, agenda=point.agenda.armed(self.simulator.grid, state)))
        if entry:
            self._note(entry)
        self._sound(last.state, state, entry.orders if entry else ())

    def _give_up(self, time_s: float, error: UnsettledError) -> None:
        self._note(LogEntry(time_s, "unsettled", f"The solver cannot tell what follows: {error}"))
        self.unsettled = self.log[-1]

    def _sound(self, before: State | None, after: State, orders: Sequence[Order]) -> None:
        sounding = alarms(self.simulator.grid, before, after, orders)
        for element, text in (*sounding, *self._watch.alarms(before, after)):
            self._note(LogEntry(after.time_s, "alarm", text, element=element))

    def _note(self, entry: LogEntry) -> None:
        now = datetime.now(UTC).isoformat(timespec="milliseconds")
        self.log.append(entry if entry.at else replace(entry, at=now))
