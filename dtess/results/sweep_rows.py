"""The rows of a sweep, and each operator's totals."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dtess.inputs.words import count, listing
from dtess.outputs.result import WHERE_SET, where_set
from dtess.results.interval import Interval
from dtess.results.sweep_flows import FlowComparison, FlowTotals
from dtess.results.tree import Figures, Shares

MOST_LISTED = 50_000
"""A result has rows for this many outages, the worst ones. Its totals and counts have all."""


@dataclass(frozen=True)
class EventResult(Figures):
    event: str
    where: str
    outages_per_year: float | None
    risk_mw_per_year: float | None
    duration_h: float | None
    energy_not_supplied_mwh_per_year: float | None
    flows: FlowComparison | None = where_set(None)


@dataclass(frozen=True)
class FailedEvent:
    event: str
    error: str
    unsettled: bool = where_set(False)
    """The AC solver found no solution, and could not show that there is none."""


@dataclass(frozen=True)
class Estimate:
    """The total over all outages, judged from a sample of them."""

    population: int
    total_expected_loss_mw: float
    standard_error_mw: float
    confidence_interval_mw: Interval
    """At 95%."""


@dataclass(frozen=True)
class LevelTotal:
    load_level: float
    """As a multiple of the study's load."""
    time_share: float
    total_expected_loss_mw: float


@dataclass(frozen=True)
class Windows:
    """How many outages leave how much time until protection first acts; at the highest load."""

    no_time: int = 0
    minutes: int = 0
    """Less than an hour."""
    hours: int = 0
    no_trip: int = 0
    """They overload only within a band that never trips, or cause only an alarm on a voltage."""
    no_overload: int = 0
    on_assumed_ratings: int = 0
    """Of the first three: those whose first branch to trip is in a band with an assumed end."""
    on_voltages: int = where_set(0)
    """Of the first three: those where a collapse or a voltage relay comes first."""
    on_frequency: int = where_set(0)
    """Of the first: those where frequency relays act before anybody could."""

    @property
    def tripping(self) -> int:
        return self.no_time + self.minutes + self.hours


@dataclass(frozen=True)
class OperatorSweep:
    """One operator's part of a sweep. Totals leave out the failed events, the upper one apart."""

    operator: str
    total_expected_loss_mw: float
    total_expected_loss_upper_mw: float
    interval_mw: Interval | None
    """Of the total, if the profile has ranges."""
    total_avoidable_loss_mw: float
    avoidable_by_cause_mw: Shares
    risk_mw_per_year: float | None
    """Over the events whose rate is known; None if there are none."""
    energy_not_supplied_mwh_per_year: float | None
    """Over those whose duration is known too."""
    estimate: Estimate | None
    """If the events are a sample. The totals beside it are sums over that sample."""
    levels: tuple[LevelTotal, ...] = field(repr=False)
    """If the sweep has load levels. All other figures are then means over time."""
    events: tuple[EventResult, ...] = field(repr=False)
    """The costliest first."""
    unlisted: int
    """How many more events the totals hold than `events` does."""
    failed: tuple[FailedEvent, ...]
    emergency_dispatch: str = field(default="one-step", kw_only=True)
    """That of the dispatcher who never fails, against whom the avoidable loss is measured."""
    windows: Windows | None = field(default=None, kw_only=True, repr=False)
    """None in a sweep that was stored without them."""
    flows: FlowTotals | None = field(default=None, kw_only=True, metadata=WHERE_SET)
    """If the sweep sets DC beside AC."""
    lowest_frequency_hz: float | None = field(default=None, kw_only=True, metadata=WHERE_SET)
    """Of the events that have a row."""

    @property
    def _done(self) -> int:
        return len(self.events) + self.unlisted + len(self.failed)


def rank(row: EventResult) -> float:
    """Rounded, so that equal events keep their order whatever the last digits say."""
    return -round(row.expected_loss_mw, 7)


def misjudged(part: OperatorSweep) -> list[tuple[EventResult, FlowComparison]]:
    """The outages that DC flows get wrong, those whose loss is furthest off first."""
    rows = [(row, row.flows) for row in part.events if row.flows and row.flows.verdict != "agrees"]
    return sorted(
        rows, key=lambda it: -round(abs(it[0].expected_loss_mw - it[1].dc_expected_loss_mw), 7)
    )


def unsettled_warning(names: Sequence[str]) -> str:
    return (
        f"The AC solver cannot settle {count(len(names), 'outage')}: {listing(names, 10)}. "
        "Totals and counts leave out what is not settled, and it may be the worst there is."
    )


def event_key(name: str) -> str:
    """Names that differ only in case and spacing mean the same event."""
    return " ".join(name.casefold().replace("+", " + ").split())


def side_by_side(
    operators: Sequence[OperatorSweep],
) -> list[tuple[EventResult, list[EventResult | None]]]:
    """Each event with its row for every operator, ranked by the worst of them."""
    found = [{row.event: row for row in part.events} for part in operators]
    rows = sorted((row for part in operators for row in part.events), key=rank)
    worst = {row.event: row for row in reversed(rows)}
    return [
        (row, [part.get(row.event) for part in found]) for row in rows if worst[row.event] is row
    ]
