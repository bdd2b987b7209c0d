"""The distribution of the capacity that is out, and the shortfall that follows from it."""

import math
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.inputs.caching import cached_property
from dtess.simulator.state import TOLERANCE_MW

_FEW_UNITS = 20
_MOST_CELLS = 4_000_000
_MOST_CELLS_TIMES_UNITS = 5_000_000_000
_GRAINS_PER_MW = 1e9
_NEGLIGIBLE = 1e-40
"""Cells at either end of a table that hold less than this are dropped."""


@dataclass(frozen=True)
class OutageTable:
    """The capacity outage probability table."""

    out_mw: Floats
    """Rising."""
    probability: Floats

    def shortfall(self, reserve_mw: Floats) -> tuple[Floats, Floats]:
        """For each reserve, the probability that more is out, and the expected excess."""
        first = np.searchsorted(self.out_mw, reserve_mw + TOLERANCE_MW, side="right")
        beyond, moment_mw = (tail[first] for tail in self._tails)
        return np.minimum(beyond, 1.0), np.maximum(moment_mw - reserve_mw * beyond, 0.0)

    @cached_property
    def _tails(self) -> list[Floats]:
        """Summed from the far end, so that small probabilities keep their digits."""
        terms = self.probability, self.probability * self.out_mw
        return [np.append(np.cumsum(each[::-1])[::-1], 0.0) for each in terms]


@dataclass(frozen=True)
class Tables:
    """With each outage rounded to the nearest step, down, and up. All are one if `step_mw` is 0."""

    nearest: OutageTable
    lower: OutageTable
    upper: OutageTable
    step_mw: float = 0.0


def outage_tables(capacity_mw: Floats, unavailability: Floats) -> Tables:
    failing = np.flatnonzero(unavailability > 0)
    # Small units go first, so that the table is short for as long as it can be.
    failing = failing[np.argsort(capacity_mw[failing], kind="stable")]
    size_mw, out = capacity_mw[failing], unavailability[failing]
    if len(failing) <= _FEW_UNITS:
        return _exact(_enumerated(size_mw, out))
    deviation_mw = math.sqrt(size_mw**2 @ (out * (1 - out)))
    width_mw = min(size_mw.sum(), 30 * deviation_mw + 15 * size_mw.max())
    finest_mw = width_mw / min(_MOST_CELLS, _MOST_CELLS_TIMES_UNITS / len(failing))
    common_mw = math.gcd(*(round(mw * _GRAINS_PER_MW) for mw in size_mw.tolist())) / _GRAINS_PER_MW
    if common_mw >= finest_mw:
        return _exact(_convolved(np.rint(size_mw / common_mw), out, common_mw))
    decade_mw = 10.0 ** math.floor(math.log10(finest_mw))
    step_mw = next(k * decade_mw for k in (1, 2, 5, 10) if k * decade_mw >= finest_mw)
    steps = (size_mw / step_mw).round(9)
    nearest, lower, upper = (
        _convolved(rounded(steps), out, step_mw) for rounded in (np.rint, np.floor, np.ceil)
    )
    return Tables(nearest, lower, upper, step_mw)


def _exact(table: OutageTable) -> Tables:
    return Tables(table, table, table)


def _enumerated(size_mw: Floats, out: Floats) -> OutageTable:
    out_mw, probability = np.zeros(1), np.ones(1)
    for mw, chance in zip(size_mw, out, strict=True):
        out_mw = np.concatenate([out_mw, out_mw + mw])
        probability = np.concatenate([probability * (1 - chance), probability * chance])
    order = np.argsort(out_mw, kind="stable")
    return OutageTable(out_mw[order], probability[order])


def _convolved(steps: Floats, out: Floats, step_mw: float) -> OutageTable:
    table, first = np.ones(1), 0
    sizes: Ints = steps.astype(np.int64)
    for done, (size, chance) in enumerate(zip(sizes.tolist(), out.tolist(), strict=True), start=1):
        longer = np.zeros(len(table) + size)
        np.multiply(table, 1 - chance, out=longer[: len(table)])
        table *= chance
        longer[size:] += table
        table = longer
        if done % 8 == 0:
            kept = table > _NEGLIGIBLE
            start = int(kept.argmax())
            table, first = table[start : len(table) - int(kept[::-1].argmax())], first + start
    return OutageTable(np.arange(first, first + len(table), dtype=float) * step_mw, table)
