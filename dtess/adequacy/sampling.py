"""The course of a sample: two trial runs that aim it, and then blocks until it is precise enough.

Blocks count in their order, whichever was computed first, and the trial runs do not count at all.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from dtess.adequacy.fitting import Trials, first_proposal, fitted, with_the_varied
from dtess.adequacy.job import BLOCK, Block, Job, Row, System
from dtess.adequacy.tally import DISPATCHER, ENTERING, Tally, states_of, yearly
from dtess.inputs.errors import refusal
from dtess.inputs.words import quoted
from dtess.study.variants import Progress
from dtess.sweeps.workers import Workers

PRECISION, SAMPLES = 0.01, 100_000
_TRIAL_RUNS, _BLOCKS_OF_A_TRIAL = 2, 4
_FEWEST_STATES = 2000
_WITH_AN_OPERATOR = 3
"""So many times as many, both in the trial runs and at least."""
_DISPATCHERS_LEEWAY = 5
_SMALL_SHARE = 0.002
"""A dispatcher who adds less than this share of the EENS is measured as if they added that."""
_FEWEST_SAMPLES, _MOST_SAMPLES = 100, 100_000_000
_ALONE_S = 2.0


@dataclass(frozen=True)
class Effort:
    """Plain data, which the store keeps."""

    precision: float = PRECISION
    """The standard error at which to stop, as a share of the EENS; 0 to draw all."""
    samples: int = SAMPLES
    seed: int = 0


def effort_of(precision: Any, samples: Any, seed: Any) -> Effort:
    precision = PRECISION if precision is None else precision
    samples = SAMPLES if samples is None else samples
    if isinstance(precision, bool) or not isinstance(precision, int | float):
        raise refusal("--precision", f"{quoted(precision)} is not a number; 0.02 means 2%")
    if not 0 <= precision <= 0.5:
        what = f"{quoted(precision)} is not from 0 to 0.5; 0.02 stops at a standard error of 2%"
        raise refusal("--precision", what)
    if not _is_whole(samples) or not _FEWEST_SAMPLES <= samples <= _MOST_SAMPLES:
        span = f"{_FEWEST_SAMPLES} to {_MOST_SAMPLES:,}"
        raise refusal("--samples", f"{quoted(samples)} is not a whole number from {span}")
    if not _is_whole(seed) or seed < 0:
        raise refusal("--seed", f"{quoted(seed)} is not a whole number of at least 0")
    return Effort(float(precision), int(samples), int(seed))


def _is_whole(value: object) -> bool:
    return hasattr(value, "__index__") and not isinstance(value, bool)


class Sample:
    def __init__(self, system: System, effort: Effort) -> None:
        self.system, self.effort, self.tally = system, effort, Tally(system)
        self._times = _WITH_AN_OPERATOR if system.variants else 1
        self._trial = _BLOCKS_OF_A_TRIAL * self._times
        self._first = _TRIAL_RUNS * self._trial
        self._proposal = first_proposal(system.prior)
        self._trial_rows: list[Row] = []
        self._waiting: dict[int, Block] = {}
        self._next = 0

    @property
    def precise(self) -> bool:
        return self.tally.size >= self._needed()

    @property
    def finished(self) -> bool:
        return self.precise or self.tally.size >= self.effort.samples

    def add(self, blocks: Iterable[Block]) -> None:
        self._waiting |= {block.number: block for block in blocks}
        while self._next in self._waiting and not self.finished:
            block, self._next = self._waiting.pop(self._next), self._next + 1
            if block.number >= self._first:
                self.tally.add(block)
                continue
            self._trial_rows += [it for it in block.rows if it.loss_mw or it.costs or it.error]
            if self._next % self._trial == 0:
                prior = self.system.prior
                self._proposal = with_the_varied(prior, fitted(prior, self._trials()))

    def complete(
        self,
        workers: int,
        cluster: str | None,
        progress: Progress | None,
        begin: Callable[[], None] = lambda: None,
        keep: Callable[[Block], None] = lambda block: None,
    ) -> None:
        """`begin` is called once the workers are known to be there, and `keep` with each block."""
        with ExitStack() as started:
            while not self.finished:
                started.close()
                job, numbers = self._stage()
                team = started.enter_context(Workers(job, workers, cluster))
                if not self._next:
                    begin()
                for block in team.do(numbers, _ALONE_S):
                    keep(block)
                    self.add([block])
                    if progress:
                        progress(*self._progress())
                    if self.finished:
                        break

    def _stage(self) -> tuple[Job, list[int]]:
        """The work that the present proposal is for."""
        end = self._first * BLOCK + self.effort.samples
        last = math.ceil(end / BLOCK)
        if self._next < self._first:
            last = (self._next // self._trial + 1) * self._trial
        numbers = [k for k in range(self._next, last) if k not in self._waiting]
        return Job(self.system, self._proposal, self.effort.seed, end), numbers

    def _trials(self) -> Trials:
        rows = self._trial_rows
        values = np.abs(yearly(self.system, rows)).sum(axis=1)
        return Trials(
            states_of(rows),
            np.array([row.weight * row.loss_mw for row in rows]),
            np.array([row.weight * bool(row.loss_mw) for row in rows]),
            [values[:, ENTERING], values[:, DISPATCHER]],
            np.array([row.failing for row in rows], np.int64),
            np.array([row.failing_chance for row in rows]),
        )

    def _needed(self) -> float:
        """How many states the precision will take, as far as those so far can tell."""
        tally, precision = self.tally, self.effort.precision
        mean, error = tally.whole.estimate(tally.size)
        pairs = [(error[1], precision * mean[1])]
        if self.system.variants:
            floor = _SMALL_SHARE * mean[1] * self.system.year.hours
            added, errors = (it[0, DISPATCHER] for it in tally.variants.estimate(tally.size))
            pairs.append((errors, _DISPATCHERS_LEEWAY * precision * max(abs(added), floor)))
        if not (pairs := [(error, allowed) for error, allowed in pairs if allowed > 0]):
            return math.inf
        worst = max(float(error / allowed) for error, allowed in pairs)
        return max(tally.size * worst**2, _FEWEST_STATES * self._times)

    def _progress(self) -> tuple[int, int]:
        trials = self._first * BLOCK
        done = min(self._next * BLOCK, trials) + self.tally.size
        expected = trials + math.ceil(min(self._needed(), self.effort.samples))
        return done, done if self.finished else max(expected, done + 1)
