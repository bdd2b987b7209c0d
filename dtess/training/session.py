"""One attempt at an exercise, recorded as it goes."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dtess.grid.formats.stored import grid_to_document
from dtess.grid.model import Grid
from dtess.inputs.caching import cached_property
from dtess.inputs.durations import format_duration
from dtess.inputs.errors import refusal
from dtess.inputs.schema import validate
from dtess.inputs.words import count, listing
from dtess.outputs.result import plain, typed
from dtess.records.attempts import Attempt, Journal, read_entries
from dtess.records.store import Record, new_entry, read_record
from dtess.results.story import megawatts
from dtess.simulator.events import Event
from dtess.simulator.orders import Order, OrderError
from dtess.simulator.state import TOLERANCE_MW, State
from dtess.study.recording import edition_of, stored_study
from dtess.training import aids, skipping
from dtess.training.attendance import FINISHED
from dtess.training.clock import Clock
from dtess.training.debrief import ExerciseResult, Judge
from dtess.training.setup import Seat, Setup
from dtess.training.timeline import LogEntry, Timeline
from dtess.training.voltages import require_one_voltage_a_bus
from dtess.version import RULES_EDITION

MOST_ENTRIES = 20_000
_ANALYSIS = {True: "Contingency analysis is on", False: "Contingency analysis is off"}
SPEEDS = (0.1, 120.0)


class NotAllowedError(ValueError):
    """Something that the exercise's mode or stage rules out."""


def require_speed(speed: float) -> None:
    if speed and not SPEEDS[0] <= speed <= SPEEDS[1]:
        raise refusal("speed", f"{speed:g} is neither 0 nor from {SPEEDS[0]:g} to {SPEEDS[1]:g}")


class Session:
    """A method that returns has stored what it did. One that raises has changed nothing."""

    def __init__(
        self, setup: Setup, journal: Journal | None, attempt: Attempt, log: Sequence[LogEntry] = ()
    ) -> None:
        self.setup, self.id, self.desk = setup, attempt.record, attempt.desk
        self.speed = 0.0
        self.result: ExerciseResult | None = None
        self.withheld = False
        """Whether it is finished, and its trainee may not yet see how it went on and came out."""
        self.judge, self._journal = Judge(setup), journal
        self._go_to(log, attempt.time_s)
        self._stored = len(log)
        self.stored_time = self.time_s, self.id
        """The last time up to which the whole log is stored. Any thread may read it."""

    @classmethod
    def begin(
        cls,
        setup: Setup,
        journal: Journal | None,
        desk: str = "",
        log: Sequence[LogEntry] = (),
        time_s: float = 0.0,
    ) -> "Session":
        study, seat = setup.study, setup.seat
        entry = new_entry("exercise", study.name, {})
        person = "" if seat.mode == "demonstration" or seat.crew else seat.trainee
        attempt = Attempt(entry.id, desk or entry.id, person, "open", time_s, seat.served)
        session = cls(setup, journal, attempt, log)
        if journal:
            inputs = {
                "study": study.file.model_dump(mode="json"),
                "solver": study.solver,
                "rules_edition": study.edition,
                "seat": seat.model_dump(mode="json"),
            }
            record = Record(entry, grid_to_document(study.grid), inputs, {}, {})
            members = [(it.person, it.role) for it in seat.crew.members] if seat.crew else []
            journal.begin(record, attempt, plain(session.log), members)
        session._stored = len(session.log)
        return session

    @classmethod
    def stored(cls, store: Path, attempt: Attempt, journal: Journal | None = None) -> "Session":
        """The attempt, paused where it was."""
        record = read_record(store, attempt.record)
        study = replace(stored_study(record), edition=edition_of(record))
        setup = Setup(study, validate(Seat, record.inputs["seat"], attempt.record))
        log = typed(list[LogEntry], read_entries(store, attempt.record))
        session = cls(setup, journal, attempt, log)
        session.result = typed(ExerciseResult, record.result) if record.result else None
        return session

    @property
    def timeline(self) -> Timeline:
        return self._clock.timeline

    @property
    def log(self) -> list[LogEntry]:
        return self.timeline.log

    @property
    def time_s(self) -> float:
        return self._clock.time_s

    @property
    def state(self) -> State:
        return self.timeline.state_at(self.time_s)

    @property
    def status(self) -> str:
        if self.result or self.speed:
            return "finished" if self.result else "running"
        return "paused" if self.time_s or any(entry.speed for entry in self.log) else "briefing"

    @property
    def contingencies(self) -> bool:
        """Whether the desk has contingency analysis."""
        switches = (it.text == _ANALYSIS[True] for it in reversed(self.log) if it.kind == "aid")
        return next(switches, self.setup.seat.contingencies)

    @property
    def is_between_emergencies(self) -> bool:
        series = self.setup.seat.series
        return bool(self.result and series and series.position + 1 < len(series.emergencies))

    def seen_by(self, trainer: bool) -> "Session":
        """Only to be read."""
        return self._as_left if self.withheld and not trainer else self

    @cached_property
    def _as_left(self) -> "Session":
        """At the moment of an early finish, before the rest was played."""
        for number, entry in enumerate(self.log):
            if entry.kind == "finish":
                left = copy.copy(self)
                left._go_to(self.log[: number + 1], entry.time_s)
                return left
        return self

    def unacknowledged(self) -> list[int]:
        seen = {number for entry in self.log for number in entry.alarms}
        return [k for k, entry in enumerate(self.log) if entry.kind == "alarm" and k not in seen]

    def advance(self, seconds: float) -> None:
        """Let simulated time pass. It finishes at the end, or where the solver cannot go on."""
        self._require_open()
        if not seconds >= 0:
            raise refusal("seconds", f"{seconds} is not a time from 0 up; to go back, retry")
        before_s, end_s = self.time_s, self.setup.briefing.duration
        try:
            self._run_to(min(round(min(before_s + seconds, end_s), 3), end_s))
            if self.timeline.unsettled:
                self._clock.run_to(end_s)
            if self.time_s >= end_s:
                self._finish()
            self._store()
        except BaseException:
            self._go_to(self.log[: self._stored], before_s)
            raise

    @property
    def awaited(self) -> tuple[float, str]:
        """How far `skip` would go unless an alarm stops it, and what has happened by then."""
        seconds, what = skipping.awaited(self.timeline.simulator, self.state)
        left_s = self.setup.briefing.duration - self.time_s
        return (seconds, what) if seconds < left_s else (left_s, "the exercise ends")

    def skip(self, person: str = "", by_trainer: bool = False) -> None:
        """Go on to the next thing that happens: what is `awaited`, or an earlier alarm."""
        self._require_open()
        simulator, left_s = self.timeline.simulator, self.setup.briefing.duration - self.time_s
        if skipping.is_pressing(simulator, self.state, left_s) and not self.setup.seat.pilot:
            raise NotAllowedError("protection is counting down, so this is no time to skip")
        seconds, what = self.awaited
        self._command("skip", f"Skipping until {what}", person=person, by_trainer=by_trainer)
        until_s, seen = self.time_s + seconds, len(self.log)
        while not (self.result or any(map(skipping.ends_a_skip, self.log[seen:]))):
            seen, next_s = len(self.log), self._clock.next_s
            # What is awaited is logged a moment after it has happened.
            if next_s > until_s + skipping.A_MOMENT_S:
                self.advance(max(until_s - self.time_s, 0.0))
                break
            self.advance(math.ceil(max(next_s - self.time_s, 1e-3) * 1000) / 1000)
        self.keep_time()

    def keep_time(self) -> None:
        """After a jump. Otherwise the time is stored only with new entries, or while it runs."""
        if self._journal:
            self._journal.keep_times([self.stored_time])

    def set_speed(self, speed: float, by_trainer: bool = False) -> None:
        require_speed(speed)
        if speed != self.speed:
            text = f"The clock runs at {speed:g}x" if speed else "The clock is stopped"
            self._command("clock", text, speed=speed, by_trainer=by_trainer)
            self.speed = 0.0 if self.result else speed

    def interrupt(self, kind: str, why: str) -> None:
        """Stop the clock for one of the `INTERRUPTIONS`, which costs the trainee nothing."""
        self.speed = 0.0
        self._command(kind, f"The clock is stopped: {why}", always=True, speed=0.0)

    def allow_contingencies(self, allowed: bool) -> None:
        if allowed != self.contingencies:
            self._command("aid", _ANALYSIS[allowed], by_trainer=True)

    def note(self, kind: str, text: str, **details: Any) -> None:
        """Log something that leaves the grid as it is."""
        self._command(kind, text, **details)

    def sent(self, orders: Sequence[Order], key: str) -> LogEntry | None:
        """The entry that these orders have made already, if they come a second time."""
        entry = next((entry for entry in self.log if key and entry.key == key), None)
        if entry and entry.orders != tuple(orders):
            raise NotAllowedError("this key was used for other orders")
        return entry

    def order(
        self, orders: Sequence[Order], key: str = "", person: str = "", proposal: int | None = None
    ) -> None:
        """All of the orders or none. A second call with the same `key` does nothing."""
        if self.sent(orders, key):
            return
        if self.setup.seat.pilot:
            raise NotAllowedError("a model plays this demonstration")
        if not orders:
            raise OrderError("there are no orders")
        try:
            require_one_voltage_a_bus(self.setup.study.grid, self.state, orders)
            by: dict[str, Any] = {"key": key, "person": person, "proposal": proposal}
            text = listing(orders, 6) + _called_off(self.setup.study.grid, self.state, orders)
            self._command("order", text, orders=tuple(orders), **by)
        except OrderError as error:
            self._command("refused", str(error), person=person)
            raise

    def acknowledge(self, alarms: Sequence[int] | None = None, person: str = "") -> None:
        if new := [k for k in self.unacknowledged() if alarms is None or k in alarms]:
            text = f"{count(len(new), 'alarm')} acknowledged"
            self._command("acknowledge", text, alarms=tuple(new), person=person)

    def inject(self, keys: Mapping[str, Any]) -> None:
        event = validate(Event, keys, "the event", self.setup.study.grid)
        if event.at or event.when:
            raise refusal("the event", "an injected event happens now, so it takes no at or when")
        self._command("inject", str(event), event=event.model_dump(mode="json"))

    def snapshot(self, name: str = "") -> None:
        self._command("snapshot", name or f"At {format_duration(self.time_s)}")

    def preview(self, orders: Sequence[Order], person: str = "") -> aids.Preview:
        self.require_aids()
        preview = aids.preview(self.timeline.simulator, self.state, orders)
        self._command("preview", preview.verdict, orders=tuple(orders), person=person)
        return preview

    def hint(self, person: str = "") -> str:
        """The exercise's own hints in turn, and then the best plan of the moment."""
        self.require_aids()
        hints, given = self.setup.briefing.hints, sum(entry.kind == "hint" for entry in self.log)
        if given < len(hints):
            text = hints[given]
        else:
            text = aids.advice(
                self.timeline.simulator, self.state, self.timeline.points[-1].failures
            )
        self._command("hint", text, person=person)
        return text

    def finish(self, person: str = "", by_trainer: bool = False) -> ExerciseResult:
        """Play the rest of the exercise with no further orders."""
        if self.result is None:
            self._command("finish", FINISHED, always=True, person=person, by_trainer=by_trainer)
        if self.result is None:
            self.advance(math.inf)
        assert self.result is not None
        return self.result

    def fork(
        self, time_s: float = 0.0, snapshot: int | None = None, by_trainer: bool = False
    ) -> "Session":
        """A new attempt that shares this one's past. This one is kept.

        It goes on from the snapshot at that position in the log, or else from that time, before
        any command that was given at it.
        """
        if snapshot is None:
            past = [entry for entry in self.log if entry.time_s < time_s and entry.kind != "finish"]
        elif 0 <= snapshot < len(self.log) and self.log[snapshot].kind == "snapshot":
            past, time_s = self.log[: snapshot + 1], self.log[snapshot].time_s
        else:
            raise refusal("snapshot", f"entry {snapshot} of the log is not a snapshot")
        if not 0 <= time_s <= self.time_s + 0.5 or time_s >= self.setup.briefing.duration:
            raise refusal("time_s", f"{time_s:g} is not a moment of this attempt before its end")
        study, seat, time_s = self.setup.study, self.setup.seat, min(time_s, self.time_s)
        counts = {
            "retries": seat.retries + 1,
            "trainers_retries": seat.trainers_retries + by_trainer,
        }
        if study.edition != RULES_EDITION and not any(entry.kind == "order" for entry in past):
            study = replace(study, edition=RULES_EDITION)
        text = f"Taken up again from {self.id}"
        past.append(LogEntry(time_s, "retry", text, speed=0.0, by_trainer=by_trainer))
        setup = Setup(study, seat.model_copy(update=counts))
        return Session.begin(setup, self._journal, self.desk, past, time_s)

    def followed_by(self, setup: Setup) -> "Session":
        """Another exercise at this desk."""
        return Session.begin(setup, self._journal, self.desk)

    def require_aids(self) -> None:
        if not self.setup.aided:
            raise NotAllowedError("hints and study mode are off in an assessment")

    def _require_open(self) -> None:
        if self.is_between_emergencies:
            raise NotAllowedError("this emergency is over, and the next has not begun")
        if self.result:
            raise NotAllowedError("the exercise is over")

    def _run_to(self, time_s: float) -> None:
        """An exercise with `end_when_secure` may be finished on the way."""
        timeline, briefing = self.timeline, self.setup.briefing
        while briefing.end_when_secure < math.inf and not any(e.kind == "finish" for e in self.log):
            over_s = max(timeline.secure_since_s + briefing.end_when_secure, self.time_s)
            if (next_s := min(over_s, timeline.next_s)) > time_s:
                break
            self._clock.run_to(next_s)
            if next_s == over_s:
                self._clock.command(LogEntry(over_s, "finish", f"The grid is secure. {FINISHED}"))
                time_s = briefing.duration
        self._clock.run_to(time_s)

    def _go_to(self, log: Sequence[LogEntry], time_s: float) -> None:
        timeline = self.setup.timeline()
        timeline.replay(log, time_s)
        # A replay stamps what it derives with the present time; the log knows better.
        for k, (old, new) in enumerate(zip(log, timeline.log, strict=False)):
            if old.at and (old.kind, old.text) == (new.kind, new.text):
                timeline.log[k] = old
        pilot = self.setup.pilot() if time_s < self.setup.briefing.duration else None
        seed = self.setup.seat.seed + self.setup.seat.retries
        self._clock = Clock(timeline, time_s, pilot, seed, self.setup.briefing.duration)

    def _command(self, kind: str, text: str, always: bool = False, **details: Any) -> None:
        self._require_open()
        if len(self.log) >= MOST_ENTRIES and not always:
            raise NotAllowedError(
                f"the log is full at {MOST_ENTRIES:,} entries; finish the exercise"
            )
        try:
            self._clock.command(LogEntry(self.time_s, kind, text, **details))
            if kind == "order" and (unsettled := self.timeline.unsettled):
                raise OrderError(f"cannot {text}. {unsettled.text}")
            self._store()
        except BaseException:
            if len(self.log) > self._stored:
                self._go_to(self.log[: self._stored], self.time_s)
            raise
        if self.timeline.unsettled:
            self.advance(0.0)

    def _store(self) -> None:
        if self._journal and len(self.log) > self._stored:
            self._journal.append(
                self.id, self._stored, plain(self.log[self._stored :]), self.time_s
            )
        self._stored, self.stored_time = len(self.log), (self.time_s, self.id)

    def _finish(self) -> None:
        if not self.log or self.log[-1].kind != "end":
            self.timeline.command(LogEntry(self.time_s, "end", "The exercise ends"))
        result = self.judge.debrief(self.id if self._journal else None, self.timeline)
        self._store()
        if self._journal:
            self._journal.finish(
                self.id, {result.trainee: result.achieved.peak_loss_mw}, plain(result)
            )
        self.result, self.speed = result, 0.0


def _called_off(grid: Grid, state: State, orders: Sequence[Order]) -> str:
    rows = {grid.bus_at.get(it.target) for it in orders if it.kind == "shed_load"}
    mw = float(sum(state.restoring_mw[row] for row in rows if row is not None))
    return f", which calls off {megawatts(mw)} that was still to return" * (mw > TOLERANCE_MW)
