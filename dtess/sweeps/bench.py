"""What one process needs to unfold many trees of a study."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

from dtess.cascade.branching import Cascade
from dtess.dispatcher.protocol import Operator, can_fold
from dtess.inputs.caching import cached_property
from dtess.simulator.copying import copy_with
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.state import State
from dtess.study.definition import Study
from dtess.sweeps.tuning import is_instant, is_large, is_tuned, tuned_simulator

_SMALL_ALONE_S = 2.0
_OF_IDAC = 20
"""As so many other trees, one of IDAC's counts toward compiled loops."""


@dataclass(frozen=True)
class Bench:
    study: Study
    trees: int
    """For each operator, over all processes."""
    errs: bool = False
    """Whether any operator is IDAC's."""

    @cached_property
    def is_large(self) -> bool:
        return is_large(self.study, self.trees)

    @property
    def alone_s(self) -> float:
        """For how long to work before other processes are worth starting."""
        return 0.0 if self.is_large else _SMALL_ALONE_S

    @cached_property
    def simulator(self) -> Simulator:
        return tuned_simulator(self.study) if self._is_tuned else self.study.simulator

    @cached_property
    def folds(self) -> bool:
        """Whether figures come far quicker than recorded trees."""
        return self.errs and self._is_tuned and is_instant(self.study)

    @cached_property
    def _is_tuned(self) -> bool:
        times = _OF_IDAC if self.errs and is_instant(self.study) else 1
        return is_tuned(self.study, self.trees * times)

    @cached_property
    def one_thread(self) -> Callable[[], AbstractContextManager[Any]]:
        """Threads in the linear algebra gain nothing here, and could alter last digits."""
        if not self.is_large:
            return nullcontext
        from threadpoolctl import ThreadpoolController

        libraries = ThreadpoolController()
        return lambda: libraries.limit(limits=1, user_api="blas")

    def compile(self) -> None:
        """Here and once, what an AC study would have each worker compile."""
        if (base := self.study.base).ac and not base.dead.all():
            self.simulator.rise_per_mw_shed(self.simulator.settle(base), int(base.dead.argmin()))

    def cascade(
        self, operator: Operator, events: Sequence[Event], base: State | None = None
    ) -> Cascade:
        cascade = self.study.cascade(operator, events)
        base, below = base or cascade.base, math.inf if self.folds else 0.0
        return copy_with(cascade, simulator=self.simulator, base=base, folds_below=below)


def any_errs(operators: Iterable[object]) -> bool:
    return any(map(can_fold, operators))
