"""Where the routes' work is done. The event loop only passes messages, so nothing can hold it up.

All threads are daemons: whatever they have confirmed is in the store, and Ctrl-C need not wait.
"""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

Value = TypeVar("Value")
_Task = tuple[Callable[[], Any], Future[Any]]

_IDLE_S = 30.0


def started(work: Callable[[], Value]) -> Future[Value]:
    """In a thread of its own."""
    outcome: Future[Value] = Future()
    threading.Thread(target=_settle, args=(work, outcome), daemon=True).start()
    return outcome


async def apart(work: Callable[[], Value]) -> Value:
    return await asyncio.wrap_future(started(work))


class Lane:
    """Does its tasks one after another, in a thread that lasts as long as they keep coming."""

    def __init__(self) -> None:
        self._tasks: SimpleQueue[_Task] = SimpleQueue()
        self._lock, self._manned = threading.Lock(), False

    def start(self, work: Callable[[], Value]) -> Future[Value]:
        outcome: Future[Value] = Future()
        with self._lock:
            self._tasks.put((work, outcome))
            if not self._manned:
                threading.Thread(target=self._serve, daemon=True).start()
                self._manned = True
        return outcome

    def _serve(self) -> None:
        while True:
            try:
                _settle(*self._tasks.get(timeout=_IDLE_S))
            except Empty:
                with self._lock:
                    if self._tasks.empty():
                        self._manned = False
                        return


def _settle(work: Callable[[], Value], outcome: Future[Value]) -> None:
    if not outcome.set_running_or_notify_cancel():
        return
    try:
        outcome.set_result(work())
    except BaseException as error:  # whoever asks for the result gets it
        outcome.set_exception(error)
