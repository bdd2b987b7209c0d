"""The work of a sweep, cut into blocks of outages that any process can compute in any order."""

import math
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from dtess.cascade.branching import Cascade
from dtess.cascade.figures import expected_loss_mw, figures_alone
from dtess.cascade.folding import Folding
from dtess.cascade.unfolding import unfolded
from dtess.dispatcher.profiles import Profile
from dtess.dispatcher.protocol import Operator
from dtess.grid.model import Flags
from dtess.inputs.caching import cached_property
from dtess.powerflow.ac.problem import UnsettledError
from dtess.records.store import Trees
from dtess.results.run import figures_of
from dtess.results.sweep_flows import FlowComparison
from dtess.results.sweep_rows import MOST_LISTED, EventResult, FailedEvent, Windows, event_key
from dtess.results.tree import Figures, Tree
from dtess.simulator.copying import copy_with
from dtess.simulator.state import State
from dtess.study.definition import Study
from dtess.study.outages import Outage, Pairs, branch_outage
from dtess.sweeps.bench import Bench, any_errs
from dtess.sweeps.flows import compared, troubles, with_flow
from dtess.sweeps.load_levels import Level, base_at_level
from dtess.sweeps.scope import Scope
from dtess.sweeps.sums import Block, Faced, Sums, mean_figures, sums_of, total
from dtess.sweeps.windows import assumed_ratings, window_of

_FEWEST_BLOCKS, _MOST_BLOCKS = 400, 20_000
_TREES_PER_BLOCK = 200
_MOST_SEQUENCES_KEPT = 100
_BUSES_OF_BASES_KEPT = 2_000_000


@dataclass(frozen=True)
class _Unfolded:
    """One outage at one load, for one operator."""

    figures: Figures
    packed: bytes | None
    variants_mw: list[float]
    windows: Windows
    ac_trouble: Set[str] = frozenset()
    """This and the two of DC only where the flows are compared."""
    dc_trouble: Set[str] = frozenset()
    dc_mw: float = 0.0


@dataclass(frozen=True)
class SweepJob:
    """Calling it computes a block. A pickled one leaves behind all that it has cached."""

    study: Study
    profiles: Sequence[Profile]
    scope: Scope

    def __reduce__(self) -> tuple[Any, ...]:
        return SweepJob, (replace(self.study), self.profiles, self.scope)

    @cached_property
    def population(self) -> Sequence[Outage]:
        return self.scope.population(self.study)

    @cached_property
    def chosen(self) -> Sequence[int]:
        return self.scope.chosen(len(self.population))

    @property
    def levels(self) -> tuple[Level, ...]:
        return self.scope.levels or (Level(1.0, 1.0),)

    @property
    def trees_per_operator(self) -> int:
        return len(self.chosen) * len(self.levels)

    @property
    def blocks(self) -> int:
        return math.ceil(len(self.chosen) / self._block_size)

    @cached_property
    def bench(self) -> Bench:
        errs = any_errs(profile.operator for profile in self.profiles)
        return Bench(self.study, self.trees_per_operator, errs)

    @cached_property
    def base_at(self) -> Callable[[Level], State]:
        if not self.scope.levels:
            return lambda level: self.study.base
        kept = lru_cache(max(4, _BUSES_OF_BASES_KEPT // len(self.study.grid.buses)))
        return kept(lambda level: base_at_level(self.study, level))

    @cached_property
    def under_dc(self) -> "SweepJob | None":
        """The same work with DC flows, if the sweep sets them beside its own."""
        if not self.scope.compare_flows:
            return None
        scope = replace(self.scope, compare_flows=False)
        return SweepJob(with_flow(self.study, "dc"), self.profiles, scope)

    def __call__(self, number: int) -> tuple[Block, Trees]:
        positions = self.chosen[number * self._block_size : (number + 1) * self._block_size]
        faced, trees = [], {}
        sums: list[list[Sums]] = [[] for _ in self.profiles]
        with self.bench.one_thread():
            for position in positions:
                outage, rows = self.population[position], []
                for k, found in enumerate(self._face(outage)):
                    rows.append(row := self._row(outage, found))
                    if isinstance(row, EventResult) and isinstance(found, list):
                        at_levels_mw = [each.figures.expected_loss_mw for each in found]
                        variants_mw = [each.variants_mw for each in found]
                        more = at_levels_mw, variants_mw, found[-1].windows
                        sums[k].append(sums_of(row, self.levels, *more))
                        if packed := found[0].packed:
                            trees[outage.name, self.profiles[k].name] = packed
                faced.append(Faced(position, tuple(rows)))
        return Block(number, len(positions), tuple(map(total, sums)), tuple(faced)), trees

    def tree(self, event: str, operator: str) -> tuple[Figures, Tree]:
        """One tree again, at the highest load."""
        if isinstance(pairs := self.population, Pairs):
            numbers = map(int, event.split()[1].split("+"))
            outage = pairs.overlap(*(branch_outage(self.study, k) for k in numbers))
        else:
            outage = next(it for it in self.population if event_key(it.name) == event_key(event))
        (profile,) = (profile for profile in self.profiles if profile.name == operator)
        with self.bench.one_thread():
            return unfolded(
                replace(self._cascade(outage, self.levels[-1]), operator=profile.operator)
            )

    def _cascade(self, outage: Outage, level: Level) -> Cascade:
        return self.bench.cascade(self.profiles[0].operator, [outage.event], self.base_at(level))

    def _face(self, outage: Outage) -> list[list[_Unfolded] | FailedEvent]:
        """For each operator the outage at every level, or the first error."""
        results: list[list[_Unfolded] | FailedEvent] = [[] for _ in self.profiles]
        for level in self.levels:
            shared = self._cascade(outage, level)
            dc = self.under_dc._cascade(outage, level) if self.under_dc else None
            for k, (profile, found) in enumerate(zip(self.profiles, results, strict=True)):
                if isinstance(found, FailedEvent):
                    continue
                at = f"at {level} load, " if self.scope.levels else ""
                try:
                    it = self._unfolded(copy_with(shared, operator=profile.operator), k)
                    if dc:
                        at += "with DC flows, "
                        it = replace(
                            it,
                            ac_trouble=troubles(shared, outage.event),
                            dc_trouble=troubles(dc, outage.event),
                            dc_mw=expected_loss_mw(copy_with(dc, operator=profile.operator)),
                        )
                    found.append(it)
                except Exception as error:  # whatever stops one event must not lose the others
                    why, unsettled = str(error) or repr(error), isinstance(error, UnsettledError)
                    results[k] = FailedEvent(outage.name, at + why, unsettled=unsettled)
        return results

    def _unfolded(self, cascade: Cascade, operator: int) -> _Unfolded:
        """A large sweep keeps only the trees of outages that leave under an hour.

        Where figures are folded, recording a tree of many sequences would take most of the time,
        and so would any tree of a large sweep.
        """
        folding = Folding.of(cascade)
        first = folding.first_state() if folding else cascade.start().state
        windows = window_of(cascade.simulator, first, self._assumed)
        urgent = not folding and (windows.no_time or windows.minutes)
        keeps = self._keeps_trees and (urgent or not self.bench.is_large)
        figures, packed = figures_alone(cascade) if folding or not keeps else None, None
        if not figures or (keeps and figures.sequences <= _MOST_SEQUENCES_KEPT):
            figures, tree = unfolded(cascade)
            packed = tree.packed()
        variants = (copy_with(cascade, operator=each) for each in self._variants[operator])
        return _Unfolded(figures, packed, [*map(expected_loss_mw, variants)], windows)

    def _row(
        self, outage: Outage, found: list[_Unfolded] | FailedEvent
    ) -> EventResult | FailedEvent:
        if isinstance(found, FailedEvent):
            return found
        figures, rate = mean_figures(self.levels, [each.figures for each in found]), outage.per_year
        risk_mw, hours = None if rate is None else rate * figures.expected_loss_mw, outage.lasts_h
        if figures.restored and figures.expected_loss_mw:
            hours = figures.restored.mean_h(figures.expected_loss_mw, hours)
        return EventResult(
            **figures_of(figures),
            event=outage.name,
            where=outage.where,
            outages_per_year=rate,
            risk_mw_per_year=risk_mw,
            duration_h=hours,
            energy_not_supplied_mwh_per_year=None
            if risk_mw is None or hours is None
            else risk_mw * hours,
            flows=self._compared(found, figures.expected_loss_mw) if self.under_dc else None,
        )

    def _compared(self, found: list[_Unfolded], ac_mw: float) -> FlowComparison:
        """Trouble at any level counts."""
        return compared(
            (trouble for it in found for trouble in it.dc_trouble),
            (trouble for it in found for trouble in it.ac_trouble),
            math.fsum(at.share * it.dc_mw for at, it in zip(self.levels, found, strict=True)),
            ac_mw,
        )

    @cached_property
    def _keeps_trees(self) -> bool:
        return not self.scope.levels and len(self.chosen) <= MOST_LISTED

    @cached_property
    def _assumed(self) -> Flags:
        return assumed_ratings(self.study)

    @cached_property
    def _block_size(self) -> int:
        """Small enough to keep many workers busy, and large enough to be worth sending."""
        outages = len(self.chosen)
        size = min(outages // _FEWEST_BLOCKS, _TREES_PER_BLOCK // len(self.levels))
        return max(size, math.ceil(outages / _MOST_BLOCKS), 1)

    @cached_property
    def _variants(self) -> list[list[Operator]]:
        return [profile.variants() if profile.ranges else [] for profile in self.profiles]
