"""Long work for the console's pages, with its progress and a way to cancel it."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError
from typing import Generic, TypeVar

from dtess.study.variants import Progress
from dtess.web.threads import started

Value = TypeVar("Value")
_MOST_KEPT = 32


class Job(Generic[Value]):
    """Starts at once, in a thread of its own."""

    def __init__(self, work: Callable[[Progress], Value]) -> None:
        self.done, self.total = 0, 0
        self._cancelled = False
        self.outcome = started(lambda: work(self._note))

    def cancel(self) -> None:
        self._cancelled = True

    def _note(self, done: int, total: int) -> None:
        if self._cancelled:
            raise CancelledError
        self.done, self.total = done, total


class Jobs(Generic[Value]):
    """Those who ask for the same thing share one job, and its result is kept."""

    def __init__(self) -> None:
        self._jobs: dict[Hashable, Job[Value]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, work: Callable[[Progress], Value]) -> Job[Value]:
        with self._lock:
            if key not in self._jobs:
                if len(self._jobs) >= _MOST_KEPT:
                    self._jobs.pop(next(iter(self._jobs))).cancel()
                self._jobs[key] = Job(work)
            return self._jobs[key]

    def drop(self, key: Hashable) -> None:
        """Cancel it, or forget how it failed. A result is kept."""
        with self._lock:
            job = self._jobs.get(key)
            if job and not (job.outcome.done() and job.outcome.exception() is None):
                self._jobs.pop(key).cancel()

    def cancel(self) -> None:
        with self._lock:
            for job in self._jobs.values():
                job.cancel()
