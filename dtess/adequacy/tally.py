"""Sums over the sampled states, and the means and standard errors that they give."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dtess.adequacy.job import Block, Row, System
from dtess.adequacy.proposal import States, likelihood_ratio
from dtess.grid.model import Floats
from dtess.study.reliability import HOURS_PER_YEAR

STEADY, ENTERING, DISPATCHER, TOTAL, AVOIDABLE_RISK = range(5)
"""The columns of `yearly`: four in MWh a year, and the last in MW a year."""

MOST_OVERLAP = 3
_FAILURES_KEPT = 20


class Sums:
    """Of values and of their squares. The states that are not added count as 0."""

    def __init__(self, *shape: int) -> None:
        self.plain, self.squares = np.zeros(shape), np.zeros(shape)

    def add(self, values: Floats) -> None:
        """One row for each state."""
        self.plain += values.sum(axis=0)
        self.squares += (values**2).sum(axis=0)

    def add_at(self, places: Any, values: Floats) -> None:
        np.add.at(self.plain, places, values)
        np.add.at(self.squares, places, values**2)

    def estimate(self, size: int) -> tuple[Floats, Floats]:
        """The means and their standard errors."""
        mean = self.plain / max(size, 1)
        variance = np.maximum(self.squares / max(size, 1) - mean**2, 0.0)
        return mean, np.sqrt(variance / max(size - 1, 1))


def states_of(rows: Sequence[Row]) -> States:
    return States.of([row.level for row in rows], [row.out for row in rows])


def yearly(system: System, rows: Sequence[Row]) -> Floats:
    """By state, variant and column: what the state would give as the whole sample."""
    found, states = np.zeros((len(rows), len(system.variants), 5)), states_of(rows)
    weight, loss_mw, chance = (
        np.array([getattr(row, name) for row in rows], float)
        for name in ("weight", "loss_mw", "failing_chance")
    )
    failing, hours = np.array([row.failing for row in rows], np.int64), system.year.hours
    for k, its in enumerate(system.of_variants):
        own = weight * likelihood_ratio(
            its.unavailability, system.prior.true.unavailability, states
        )
        per_year = own * its.per_year[failing] / chance * hours / HOURS_PER_YEAR
        costs_mw = np.array([row.costs[k] if row.costs else (0, 0) for row in rows]).reshape(-1, 2)
        found[:, k, STEADY] = own * loss_mw * hours
        found[:, k, [ENTERING, DISPATCHER]] = (per_year * its.lasts_h[failing])[:, None] * costs_mw
        found[:, k, AVOIDABLE_RISK] = per_year * costs_mw[:, 1]
    found[:, :, TOTAL] = found[:, :, :TOTAL].sum(axis=2)
    return found


def _unknown_mwh(system: System, rows: Sequence[Row]) -> Floats:
    hours_lost = np.max([it.per_year * it.lasts_h for it in system.of_variants], axis=0)
    found = [it.weight / it.failing_chance * it.unknown_mw * hours_lost[it.failing] for it in rows]
    return np.array(found, float) * system.year.hours / HOURS_PER_YEAR


class Tally:
    """Blocks must come in their order, for the last digits to be the same every time."""

    def __init__(self, system: System) -> None:
        self._system, self.size = system, 0
        parts, variants = len(system.components), len(system.variants)
        self.whole = Sums(2)
        """The probability of a loss, and the loss in MW."""
        self.unknown = Sums(2)
        """Likewise, if each state that could not be computed lost all its load."""
        self.buses = Sums(len(system.study.grid.buses), 2)
        self.overlaps = Sums(MOST_OVERLAP + 1)
        self.while_out = Sums(parts)
        self.variants, self.savings = Sums(variants, 5), Sums(variants, 5)
        self.by_failure = Sums(parts)
        """What the first variant's dispatcher adds."""
        self.cut_off = Sums()
        """The MWh a year that sequences which were cut off could add."""
        self.failures: list[Row] = []
        self.failed = 0

    def add(self, block: Block) -> None:
        system, rows, states = self._system, block.rows, states_of(block.rows)
        self.size += block.size
        if not rows:
            return
        weight = np.array([row.weight for row in rows])
        loss_mw = weight * [row.loss_mw for row in rows]
        self.whole.add(np.column_stack([weight * (loss_mw > 0), loss_mw]))
        self.overlaps.add_at([min(len(row.out), MOST_OVERLAP) for row in rows], loss_mw)
        self.while_out.add_at(states.component, loss_mw[states.sample])
        at_buses = np.array(block.bus_sums).reshape(-1, 4)
        self.buses.plain[list(block.buses)] += at_buses[:, :2]
        self.buses.squares[list(block.buses)] += at_buses[:, 2:]
        if failures := [row for row in rows if row.error]:
            unknown = weight * [bool(row.error) for row in rows]
            load_mw = system.load_mw * system.year.scales[states.level]
            self.unknown.add(np.column_stack([unknown, unknown * load_mw]))
            self.failed += len(failures)
            self.failures = [*self.failures, *failures][:_FAILURES_KEPT]
        if system.variants:
            self.variants.add(values := yearly(system, rows))
            self.savings.add(values[:, :1] - values)
            self.by_failure.add_at([row.failing for row in rows], values[:, 0, DISPATCHER])
            self.cut_off.add(_unknown_mwh(system, [row for row in rows if row.unknown_mw]))

    def if_never_out(self) -> tuple[Floats, Floats]:
        """For each component, the mean loss that would go if it never failed, and its error.

        That is the mean of loss * (x - q) / (1 - q), with x 1 if it is out, and q the mean of x.
        """
        out, removed = self._system.components.unavailability, Sums()
        removed.plain = (self.while_out.plain - out * self.whole.plain[1]) / (1 - out)
        squares = (1 - 2 * out) * self.while_out.squares + out**2 * self.whole.squares[1]
        removed.squares = squares / (1 - out) ** 2
        return removed.estimate(self.size)
