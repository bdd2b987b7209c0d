"""A desk on the server: its session, its real-time clock, and the one lane that touches both."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from dtess.inputs.durations import format_duration
from dtess.inputs.errors import InputError
from dtess.powerflow.dc import SolverError
from dtess.records.attempts import Journal
from dtess.records.classes import still_playing
from dtess.training.session import Session
from dtess.web.threads import Lane

Value = TypeVar("Value")

STALL_S = 5.0
"""After a longer gap between two readings of the real time, the clock stops where it was."""
_MOST_COUNTED_S = 2.0
"""Of a shorter gap. The clock is read every second."""
_PROMPT_S = 1.0
"""Nobody can act while the desk is at work, so longer work does not count as exercise time."""


class DeskClosedError(LookupError):
    def __init__(self) -> None:
        super().__init__("this desk is closed")


class LiveDesk:
    def __init__(self, session: Session, journal: Journal) -> None:
        self.session, self.name = session, session.desk
        self.error = ""
        """Why the clock stopped by itself."""
        self.closed = False
        self.watchers: dict[asyncio.Event, str] = {}
        """For each open screen, what wakes it and which member of a crew it belongs to."""
        self.summary: dict[str, Any] | None = None
        """The last one, which stands in while the desk is at work."""
        self.released: set[str] = set()
        """The attempts whose debrief the trainee may have, whatever the class does from now on."""
        self._journal, self._lane = journal, Lane()
        self._read_s = _readings_s()
        self._tick: Future[None] | None = None

    async def do(self, work: Callable[[], Value]) -> Value:
        """In the desk's lane, with the simulated time brought up to the real one."""
        return await asyncio.wrap_future(self._lane.start(partial(self._doing, work)))

    def tick(self) -> Future[None] | None:
        """Let the clock run on, unless the last tick is still waiting its turn."""
        if self._tick and not self._tick.done():
            return None
        self._tick = self._lane.start(partial(self._doing, lambda: None))
        return self._tick

    def announce(self) -> None:
        """Tell the watchers of a change. Only on the event loop."""
        for watcher in self.watchers:
            watcher.set()

    def withholds(self, session: Session) -> bool:
        """In an assessment, a debrief waits for the class. In the desk's lane."""
        seat = session.setup.seat
        if session.result and seat.mode == "assessment" and session.id not in self.released:
            position = seat.series.position if seat.series else 0
            if still_playing(self._journal.path, self.name, position):
                return True
            self.released.add(session.id)
        return False

    def _doing(self, work: Callable[[], Value]) -> Value:
        if self.closed or not self._journal.has(self.session.id):
            self.closed = True
            raise DeskClosedError
        try:
            self._catch_up()
            self.session.withheld = self.withholds(self.session)
            return work()
        finally:
            if self._since_reading_s() > _PROMPT_S:
                self._read_s = _readings_s()

    def _since_reading_s(self) -> float:
        return max(now - then for now, then in zip(_readings_s(), self._read_s, strict=True))

    def _catch_up(self) -> None:
        session, gap_s, before_s = self.session, self._since_reading_s(), self._read_s[0]
        self._read_s = _readings_s()
        if not session.speed:
            return
        try:
            if gap_s > STALL_S:
                why = f"the server stood still for {format_duration(gap_s)}"
                self.error = f"The clock stopped: {why}. That time does not count."
                session.interrupt("stall", why)
            else:
                session.advance(min(self._read_s[0] - before_s, _MOST_COUNTED_S) * session.speed)
                self.error = ""
        except (InputError, SolverError) as error:
            session.speed, self.error = 0.0, f"The clock stopped: {error}"


def _readings_s() -> tuple[float, float]:
    """On some systems the steady clock stops during sleep, and only the calendar shows it."""
    return time.monotonic(), time.time()
