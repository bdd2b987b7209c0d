"""Screening under an AC flow: in a compiled batch, and by the engine where that cannot decide."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice

import numpy as np

from dtess.grid.model import Floats
from dtess.screening.ac_outcomes import AC_OUTCOME, ac_one_by_one
from dtess.screening.outcomes import Outcomes
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.state import State

_BLOCK = 64


class AcScreen:
    """Of one state. Unless `tuned`, the engine settles every outage."""

    def __init__(
        self,
        simulator: Simulator,
        state: State,
        limit_mva: Floats,
        by_rating: bool = False,
        tuned: bool = True,
    ) -> None:
        from dtess.screening.ac_batch import batch_for

        self._simulator, self._state, self._judging = simulator, state, (limit_mva, by_rating)
        self._batch = batch_for(simulator, state, *self._judging) if tuned else None

    def compile(self) -> None:
        self._decided([])

    def outcomes(self, events: Iterable[Event]) -> Outcomes:
        """In their order, with the unsettled ones."""
        block = list(events)
        return self._completed(0, block, self._decided(block))[0]

    def in_blocks(
        self, events: Iterable[Event], threads: int
    ) -> Iterator[tuple[Outcomes, dict[int, str]]]:
        """The outcomes in their order, and the errors by position."""
        left, first = iter(events), 0
        running: deque[tuple[list[Event], Future[Outcomes]]] = deque()
        with ThreadPoolExecutor(threads) as pool:
            while (block := list(islice(left, _BLOCK))) or running:
                if block:
                    running.append((block, pool.submit(self._decided, block)))
                # The engine works in this thread, which a single one must not share with the batch.
                if not block or len(running) >= 2 * threads - 1:
                    block, decided = running.popleft()
                    yield self._completed(first, block, decided.result())
                    first += len(block)

    def _decided(self, events: list[Event]) -> Outcomes:
        return self._batch.outcomes(events) if self._batch else np.zeros(0, AC_OUTCOME)

    def _completed(
        self, first: int, events: list[Event], decided: Outcomes
    ) -> tuple[Outcomes, dict[int, str]]:
        done = set(decided["position"].tolist())
        left = ((first + at, event) for at, event in enumerate(events) if at not in done)
        settled, errors = ac_one_by_one(self._simulator, self._state, left, *self._judging)
        decided["position"] += first
        found = np.concatenate([decided, settled])
        return found[np.argsort(found["position"])], errors


def ac_screened(
    simulator: Simulator, state: State, events: Iterable[Event], limit_mva: Floats
) -> Iterator[tuple[Outcomes, dict[int, str]]]:
    """Some outcomes and errors at a time, so that the caller can stop between them."""
    return AcScreen(simulator, state, limit_mva).in_blocks(events, 1)
