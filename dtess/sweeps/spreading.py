"""Asking one thing of many scripts' cascades: here, on workers or on a cluster, and unrecorded."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

from dtess.cascade.branching import Cascade
from dtess.cascade.figures import expected_loss_mw
from dtess.dispatcher.all_or_nothing import NEVER_FAILS
from dtess.dispatcher.protocol import Operator
from dtess.inputs.caching import cached_property
from dtess.simulator.copying import copy_with
from dtess.simulator.events import Event
from dtess.study.definition import Study
from dtess.study.variants import Progress
from dtess.sweeps.bench import Bench, any_errs
from dtess.sweeps.workers import Workers, check_place

Answer = TypeVar("Answer")
Scripts = Sequence[Sequence[Event]]

_BLOCKS = 400


@dataclass(frozen=True)
class Spreading:
    """Where the work is done. The answers are the same everywhere."""

    workers: int = 1
    cluster: str | None = None

    def __post_init__(self) -> None:
        check_place(self.workers, self.cluster)

    def ask(
        self,
        study: Study,
        scripts: Scripts,
        question: Callable[[Cascade], Answer],
        operators: Sequence[Operator],
        progress: Progress | None = None,
    ) -> list[Answer]:
        """The `question` must be fit for pickling, and put the `operators` into the cascade."""
        job, found, done = _Job(study, scripts, question, any_errs(operators)), {}, 0
        with Workers(job, self.workers, self.cluster) as workers:
            if self.workers > 1:
                job.bench.compile()
            if progress:
                progress(0, len(scripts))
            for number, answers in workers.do(range(job.blocks), job.bench.alone_s):
                found[number], done = answers, done + len(answers)
                if progress:
                    progress(done, len(scripts))
        return [answer for number in sorted(found) for answer in found[number]]

    def losses_mw(
        self,
        study: Study,
        scripts: Scripts,
        operators: Sequence[Operator],
        progress: Progress | None = None,
    ) -> list[list[float]]:
        """For each operator, the expected loss of each script."""
        question = partial(_losses_mw, operators)
        rows = self.ask(study, scripts, question, operators, progress) if operators else []
        return [[row[k] for row in rows] for k in range(len(operators))]


def _losses_mw(operators: Sequence[Operator], cascade: Cascade) -> list[float]:
    return [expected_loss_mw(copy_with(cascade, operator=operator)) for operator in operators]


@dataclass(frozen=True)
class _Job(Generic[Answer]):
    study: Study
    scripts: Scripts
    question: Callable[[Cascade], Answer]
    errs: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return _Job, (replace(self.study), self.scripts, self.question, self.errs)

    @cached_property
    def bench(self) -> Bench:
        return Bench(self.study, len(self.scripts), self.errs)

    @property
    def blocks(self) -> int:
        return min(len(self.scripts), _BLOCKS)

    def __call__(self, number: int) -> tuple[int, list[Answer]]:
        first, last = (math.ceil(k * len(self.scripts) / self.blocks) for k in (number, number + 1))
        with self.bench.one_thread():
            cascades = (self.bench.cascade(NEVER_FAILS, it) for it in self.scripts[first:last])
            return number, [*map(self.question, cascades)]


def in_turns(progress: Progress | None, turns: int) -> list[Progress | None]:
    """For so many passes over the same things, which show as one count."""

    def turn(number: int) -> Progress | None:
        return progress and (lambda done, size: progress(number * size + done, turns * size))

    return [turn(number) for number in range(turns)]
