"""The sampled states, cut into blocks that any process can compute in any order."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dtess.adequacy.components import Components, components
from dtess.adequacy.entering import Costs, Entering, Variant
from dtess.adequacy.fitting import Prior
from dtess.adequacy.proposal import Part, Proposal
from dtess.adequacy.steady import Out, Steady
from dtess.adequacy.year import Year
from dtess.grid.model import Floats
from dtess.inputs.caching import cached_property
from dtess.simulator.engine import Simulator
from dtess.simulator.state import TOLERANCE_MW
from dtess.study.definition import Study
from dtess.sweeps.tuning import is_large, is_tuned, tuned_simulator

BLOCK = 250
_FEW_STATES, _MANY_STATES = 1000, 20_000


@dataclass(frozen=True)
class Row:
    """A sampled state that costs something, or could not be computed."""

    out: Out
    level: int
    weight: float
    loss_mw: float
    failing: int
    """The component that fails next."""
    failing_chance: float
    costs: Costs = ()
    error: str = ""
    unknown_mw: float = 0.0
    """What sequences that were cut off could add to the costs."""


@dataclass(frozen=True)
class Block:
    number: int
    size: int
    rows: tuple[Row, ...]
    buses: tuple[int, ...]
    """The rows of the buses that lost load."""
    bus_sums: tuple[tuple[float, ...], ...]
    """For each: the sums of the weights and the weighted MW of its losses, and of their squares."""


@dataclass(frozen=True)
class System:
    """What is sampled. A pickled one leaves behind all that it has cached."""

    study: Study
    year: Year
    variants: Sequence[Variant] = ()
    """Without any, only the states count, and not how they are entered."""

    def __reduce__(self) -> tuple[Any, ...]:
        variants = [(replace(study), operator) for study, operator in self.variants]
        return System, (replace(self.study), self.year, variants)

    @cached_property
    def components(self) -> Components:
        return components(self.study, bool(self.variants))

    @cached_property
    def of_variants(self) -> list[Components]:
        own = self.study.file
        return [
            self.components if study.file is own else components(self.study, True, study)
            for study, _ in self.variants
        ]

    @cached_property
    def load_mw(self) -> float:
        return float(self.study.base.demand_mw.sum())

    @property
    def peak_load_mw(self) -> float:
        return self.load_mw * float(self.year.scales.max())

    @cached_property
    def capacity_mw(self) -> float:
        return float(self.study.base.capacity_mw(self.study.grid).sum())

    @cached_property
    def prior(self) -> Prior:
        """What fails in any variant must be drawn, even if it never does in the study."""
        own, max_mw = self.components, self.study.grid.units.max_mw
        every = [own, *self.of_variants]
        out = np.max([it.unavailability for it in every], axis=0)
        out = np.where(own.unavailability > 0, own.unavailability, out)
        capacity_mw = np.array([sum(max_mw[k - 1] for k in it.units) for it in own.outages], float)
        reserve_mw = self.capacity_mw - self.load_mw * self.year.scales
        per_year = np.max([it.per_year for it in every], axis=0)
        varied = np.ptp([it.unavailability for it in every], axis=0) > 0
        return Prior(Part(out, self.year.shares), capacity_mw, reserve_mw, per_year, varied)

    @cached_property
    def steady(self) -> Steady:
        return Steady(self.study, self._simulator, self.components)

    @cached_property
    def entering(self) -> Entering:
        return Entering(self._simulator, self.steady, self.of_variants, self.variants)

    @cached_property
    def one_thread(self) -> Callable[[], AbstractContextManager[Any]]:
        """Threads in the linear algebra gain nothing here, and could alter last digits."""
        if not is_large(self.study, self._work):
            return nullcontext
        from threadpoolctl import ThreadpoolController

        libraries = ThreadpoolController()
        return lambda: libraries.limit(limits=1, user_api="blas")

    @property
    def _work(self) -> int:
        """A guess at the distinct states, which must not depend on how far the sample goes."""
        return _MANY_STATES if self.variants or len(self.year.levels) > 1 else _FEW_STATES

    @cached_property
    def _simulator(self) -> Simulator:
        tuned = is_tuned(self.study, self._work)
        return tuned_simulator(self.study) if tuned else self.study.simulator


@dataclass(frozen=True)
class Job:
    """Calling it computes a block, whose states depend on the seed and its number alone."""

    system: System
    proposal: Proposal
    seed: int
    end: int
    """The number of states in this block and all before it is at most this."""

    def __call__(self, number: int) -> Block:
        system, size = self.system, min(BLOCK, self.end - number * BLOCK)
        states, failing = self.proposal.draw(size, np.random.default_rng([self.seed, number]))
        outs = np.split(states.component, np.searchsorted(states.sample, np.arange(1, size)))
        columns = (states.level, self.proposal.weights(states), failing)
        rows, sums = [], np.zeros((4, len(system.study.grid.buses)))
        with system.one_thread():
            for out, level, weight, k in zip(outs, *(it.tolist() for it in columns), strict=True):
                row = Row(tuple(out.tolist()), level, weight, 0.0, k, self.proposal.failing.item(k))
                row = self._computed(row, sums)
                if row.loss_mw or row.costs or row.error or row.unknown_mw:
                    rows.append(row)
        buses = np.flatnonzero(sums[0])
        bus_sums = tuple(map(tuple, sums.T[buses].tolist()))
        return Block(number, size, tuple(rows), tuple(buses.tolist()), bus_sums)

    def _computed(self, row: Row, bus_sums: Floats) -> Row:
        system, scale = self.system, self.system.year.levels[row.level].scale
        costs: Costs = ()
        entering = False
        try:
            state = system.steady.at(row.out, scale)
            if system.variants and row.failing not in row.out:
                entering = True
                costs, unknown_mw = system.entering.costs(row.out, scale, row.failing)
                row = replace(row, unknown_mw=unknown_mw) if unknown_mw else row
        except Exception as error:  # whatever stops one state must not lose the others
            when = f"when {system.components.name([row.failing])} fails next, " * entering
            return replace(row, error=when + (str(error) or repr(error)))
        if state.losses.total <= TOLERANCE_MW:
            return replace(row, costs=costs) if costs else row
        lost_mw = state.demand_mw - state.load_mw
        weights = row.weight * (lost_mw > TOLERANCE_MW)
        bus_sums += (weights, weights * lost_mw, weights**2, (weights * lost_mw) ** 2)
        return replace(row, loss_mw=state.losses.total, costs=costs)
