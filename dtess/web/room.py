"""The open desks, and the server's clock. Only the event loop's thread changes the list."""

import asyncio
import time
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path

from dtess.inputs.errors import InputError, refusal
from dtess.records.attempts import Journal, read_attempts
from dtess.records.classes import read_classes
from dtess.training.session import Session
from dtess.training.setup import Setup
from dtess.training.timeline import DERIVED
from dtess.web.live_desk import DeskClosedError, LiveDesk
from dtess.web.threads import Lane, apart

TICK_S = 1.0
MOST_DESKS = 200


class Room:
    def __init__(self, store: Path) -> None:
        self.store, self.journal = store, Journal(store)
        self.desks: dict[str, LiveDesk] = {}
        self.paused = {desk for group in read_classes(store) if group.open for desk in group.desks}
        """The desks whose series may not go on, as their class is paused. A restart pauses all."""
        self._opening, self._lane = 0, Lane()
        self._keeping: Future[None] | None = None
        for attempt in read_attempts(store):
            if attempt.status == "open" and attempt.served:
                session = Session.stored(store, attempt, self.journal)
                if session.time_s or any(entry.kind not in DERIVED for entry in session.log):
                    session.interrupt("restart", "the server was started again")
                self.add(session)

    def require_room(self, more: int) -> None:
        taken = self._opening + sum(not desk.session.result for desk in self.all())
        if taken + more > MOST_DESKS:
            raise refusal(
                "the room", f"it holds {MOST_DESKS} open desks; finish or close some first"
            )

    async def open(self, setup: Setup) -> LiveDesk:
        self.require_room(1)
        self._opening += 1
        try:
            return self.add(await apart(partial(Session.begin, setup, self.journal)))
        finally:
            self._opening -= 1

    async def find(self, name: str) -> LiveDesk:
        """Raises `DeskClosedError`. A finished desk comes back from the store, for its debrief."""
        if (desk := self.desks.get(name)) and not desk.closed:
            return desk
        if (session := await apart(partial(self._finished, name))) is None:
            raise DeskClosedError
        desk = self.desks.get(name)
        return desk if desk and not desk.closed else self.add(session)

    def all(self) -> list[LiveDesk]:
        """Less those that were closed, or whose record was found to be deleted."""
        for name in [name for name, desk in self.desks.items() if desk.closed]:
            self.desks.pop(name).announce()
        return list(self.desks.values())

    def close(self, desk: LiveDesk) -> None:
        """In the desk's lane."""
        self.journal.leave(desk.name)
        desk.closed = True

    async def keep_time(self) -> None:
        while True:
            await asyncio.sleep(TICK_S - time.monotonic() % TICK_S)
            await self.tick()

    async def tick(self) -> None:
        """Waits only briefly, so that a desk at work holds up no other."""
        running, ticks = [desk for desk in self.all() if desk.session.speed], []
        for desk in running:
            if ticking := desk.tick():
                ticks.append(done := asyncio.wrap_future(ticking))
                done.add_done_callback(partial(_ticked, desk))
        if ticks:
            await asyncio.wait(ticks, timeout=TICK_S / 4)
        if running and (self._keeping is None or self._keeping.done()):
            self._keeping = self._lane.start(partial(self._keep_times, running))

    async def stop(self) -> None:
        await self.tick()
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.wrap_future(self._lane.start(self.journal.close)), 2.0)

    def add(self, session: Session) -> LiveDesk:
        self.desks[session.desk] = LiveDesk(session, self.journal)
        return self.desks[session.desk]

    def _finished(self, name: str) -> Session | None:
        attempts = [attempt for attempt in read_attempts(self.store) if attempt.desk == name]
        if not attempts or attempts[-1].status != "finished" or not attempts[-1].served:
            return None
        return Session.stored(self.store, attempts[-1], self.journal)

    def _keep_times(self, desks: list[LiveDesk]) -> None:
        try:
            self.journal.keep_times([desk.session.stored_time for desk in desks])
        except InputError as error:
            for desk in desks:
                desk.error = str(error)


def _ticked(desk: LiveDesk, done: asyncio.Future[None]) -> None:
    desk.announce()
    with suppress(DeskClosedError, asyncio.CancelledError):
        done.result()
