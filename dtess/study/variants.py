"""The expected loss of the same events for many variants of an operator."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from dtess.cascade.unfolding import expected_loss_mw
from dtess.dispatcher.profiles import Profile
from dtess.dispatcher.protocol import Operator
from dtess.results.interval import Interval, interval
from dtess.simulator.events import Event
from dtess.study.definition import Study

Progress = Callable[[int, int], None]
"""Called with the number of things done and the number of all."""


def losses_mw(
    study: Study,
    scripts: Sequence[Sequence[Event]],
    operators: Sequence[Operator],
    progress: Progress | None = None,
) -> list[list[float]]:
    """For each operator, the expected loss of each script."""
    table: list[list[float]] = [[] for _ in operators]
    for done, script in enumerate(scripts if operators else (), start=1):
        shared = study.cascade(operators[0], script)
        for row, operator in zip(table, operators, strict=True):
            row.append(expected_loss_mw(replace(shared, operator=operator)))
        if progress:
            progress(done, len(scripts))
    return table


def total_interval_mw(
    study: Study,
    scripts: Iterable[Sequence[Event]],
    profile: Profile,
    progress: Progress | None = None,
) -> Interval | None:
    """Of the total over the scripts, if the profile has ranges."""
    if not profile.ranges:
        return None
    table = losses_mw(study, list(scripts), profile.variants(), progress)
    return interval([math.fsum(row) for row in table])
