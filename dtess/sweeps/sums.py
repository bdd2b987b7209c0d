"""What a block of a sweep comes to, and how blocks add up. No sum depends on their order."""

import heapq
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from dtess.outputs.result import where_set
from dtess.results.interval import interval
from dtess.results.sweep_flows import FlowTotals
from dtess.results.sweep_rows import (
    MOST_LISTED,
    Estimate,
    EventResult,
    FailedEvent,
    LevelTotal,
    OperatorSweep,
    Windows,
    rank,
)
from dtess.results.tree import Figures, Shares
from dtess.sweeps.flows import counted
from dtess.sweeps.load_levels import Level

Summed = TypeVar("Summed")


@dataclass(frozen=True)
class Sums:
    """Over some events that were computed for one operator."""

    events: int = 0
    expected_mw: float = 0.0
    squares: float = 0.0
    """Of the expected losses."""
    upper_mw: float = 0.0
    avoidable_mw: float = 0.0
    shares: Shares = field(default_factory=Shares)
    rated: int = 0
    risk_mw_per_year: float = 0.0
    timed: int = 0
    energy_mwh_per_year: float = 0.0
    levels_mw: tuple[float, ...] = ()
    variants_mw: tuple[float, ...] = ()
    windows: Windows = field(default_factory=Windows)
    flows: FlowTotals | None = where_set(None)


@dataclass(frozen=True)
class Faced:
    """One outage, with a row for each operator."""

    position: int
    rows: tuple[EventResult | FailedEvent, ...]


@dataclass(frozen=True)
class Block:
    number: int
    size: int
    sums: tuple[Sums, ...]
    """For each operator."""
    faced: tuple[Faced, ...]


def sums_of(
    row: EventResult,
    levels: Sequence[Level],
    levels_mw: Sequence[float],
    variants_mw: Sequence[Sequence[float]],
    windows: Windows,
) -> Sums:
    """`variants_mw` has for each level the expected loss of each of the operator's variants."""
    return Sums(
        events=1,
        expected_mw=row.expected_loss_mw,
        squares=row.expected_loss_mw**2,
        upper_mw=row.expected_loss_upper_mw,
        avoidable_mw=row.avoidable_loss_mw,
        shares=row.avoidable_by_cause_mw,
        rated=int(row.risk_mw_per_year is not None),
        risk_mw_per_year=row.risk_mw_per_year or 0.0,
        timed=int(row.energy_not_supplied_mwh_per_year is not None),
        energy_mwh_per_year=row.energy_not_supplied_mwh_per_year or 0.0,
        levels_mw=tuple(levels_mw),
        variants_mw=_weighted([*map(tuple, variants_mw)], [level.share for level in levels]),
        windows=windows,
        flows=counted(row.flows) if row.flows else None,
    )


def total(parts: Iterable[Sums]) -> Sums:
    filled = [part for part in parts if part.events]
    return _weighted(filled, [1] * len(filled)) if filled else Sums()


def mean_figures(levels: Sequence[Level], figures: Sequence[Figures]) -> Figures:
    """Weighted by time. The worst loss is that of any level, and sequences are counted in all."""
    if len(figures) == 1 and levels[0].share == 1:
        return figures[0]
    return replace(
        _weighted(figures, [level.share for level in levels]),
        worst_loss_mw=max(each.worst_loss_mw for each in figures),
        sequences=sum(each.sequences for each in figures),
        lowest_frequency_hz=_lowest_hz(figures),
    )


def _lowest_hz(figures: Sequence[Figures]) -> float | None:
    return min(filter(None, (each.lowest_frequency_hz for each in figures)), default=None)


def _weighted(items: Sequence[Summed], weights: Sequence[float]) -> Summed:
    """The weighted sum of numbers, or of tuples and dataclasses of numbers, place by place."""
    first: Any = items[0]
    if first is None or (len(items) == 1 and weights[0] == 1):
        return items[0]
    if isinstance(first, int | float):
        terms: list[Any] = [weight * item for weight, item in zip(weights, items, strict=True)]  # type: ignore[operator]
        summed: Any = sum(terms) if isinstance(terms[0], int) else math.fsum(terms)
    elif isinstance(first, tuple):
        summed = tuple(_weighted(place, weights) for place in zip(*items, strict=True))
    else:
        parts = {name: [getattr(item, name) for item in items] for name in vars(first)}
        summed = type(first)(**{name: _weighted(it, weights) for name, it in parts.items()})
    result: Summed = summed
    return result


class Tally:
    """The blocks so far: all their sums and failures, and the rows of the costliest outages."""

    def __init__(self) -> None:
        self.done = 0
        self.sums: dict[int, tuple[Sums, ...]] = {}
        self._costliest: list[tuple[float, int, Faced]] = []
        self._failed: list[Faced] = []

    def add(self, block: Block) -> Block:
        """Count a block, and return it without the rows that can never be listed."""
        self.done += block.size
        self.sums[block.number] = block.sums
        return replace(block, faced=tuple(filter(self._keeps, block.faced)))

    def _keeps(self, faced: Faced) -> bool:
        rows = [row for row in faced.rows if isinstance(row, EventResult)]
        if len(rows) < len(faced.rows):
            self._failed.append(faced)
            return True
        entry = (-min(map(rank, rows)), -faced.position, faced)
        if len(self._costliest) < MOST_LISTED:
            heapq.heappush(self._costliest, entry)
            return True
        return heapq.heappushpop(self._costliest, entry) is not entry

    def parts(self, operators: Sequence[str], extent: "Extent") -> list[OperatorSweep]:
        kept = [*self._failed, *(faced for _, _, faced in self._costliest)]
        kept.sort(key=lambda faced: faced.position)
        return [
            _operator_sweep(
                name,
                total(sums[k] for sums in self.sums.values()),
                [faced.rows[k] for faced in kept],
                extent,
                whole=self.done == extent.outages,
            )
            for k, name in enumerate(operators)
        ]


@dataclass(frozen=True)
class Extent:
    """What a sweep has set out to do."""

    outages: int
    population: int | None
    """What the outages were drawn from, if they are a sample."""
    levels: tuple[Level, ...]
    load_mw: float
    """The whole load; over levels, its mean."""


def _operator_sweep(
    name: str, sums: Sums, rows: Sequence[EventResult | FailedEvent], extent: Extent, whole: bool
) -> OperatorSweep:
    """An outage that failed or is still to come counts in the upper total with the whole load."""
    events = sorted((row for row in rows if isinstance(row, EventResult)), key=rank)
    timed = sums.windows.tripping + sums.windows.no_trip + sums.windows.no_overload
    return OperatorSweep(
        operator=name,
        total_expected_loss_mw=sums.expected_mw,
        total_expected_loss_upper_mw=sums.upper_mw
        + (extent.outages - sums.events) * extent.load_mw,
        interval_mw=interval(sums.variants_mw),
        total_avoidable_loss_mw=sums.avoidable_mw,
        avoidable_by_cause_mw=sums.shares,
        risk_mw_per_year=sums.risk_mw_per_year if sums.rated else None,
        energy_not_supplied_mwh_per_year=sums.energy_mwh_per_year if sums.timed else None,
        estimate=_estimate(sums, extent.population) if whole and extent.population else None,
        levels=tuple(
            LevelTotal(level.scale, level.share, mw)
            for level, mw in zip(extent.levels, sums.levels_mw, strict=False)
        ),
        events=tuple(events),
        unlisted=sums.events - len(events),
        failed=tuple(row for row in rows if isinstance(row, FailedEvent)),
        windows=sums.windows if timed == sums.events else None,
        flows=sums.flows,
        lowest_frequency_hz=_lowest_hz(events),
    )


def _estimate(sums: Sums, population: int) -> Estimate | None:
    """Student's t for a sample without replacement. A failed event counts as an average one."""
    from scipy.special import stdtrit

    if (size := sums.events) < 2:
        return None
    mean_mw = sums.expected_mw / size
    variance = max(sums.squares - size * mean_mw**2, 0.0) / (size - 1)
    error_mw = population * math.sqrt(variance / size * (1 - size / population))
    total_mw, margin_mw = population * mean_mw, float(stdtrit(size - 1, 0.975)) * error_mw
    # The total cannot be less than what the sample itself has shown.
    ends_mw = max(total_mw - margin_mw, sums.expected_mw), total_mw + margin_mw
    return Estimate(population, total_mw, error_mw, ends_mw)
