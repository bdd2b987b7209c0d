"""A record of outage dates, and what it says about their cause."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from dtess.equipment.forced_outage.hidden_markov import Chain, Days
from dtess.equipment.lifetime_fit import Floats
from dtess.equipment.reading import from_csv, inline_faults
from dtess.inputs.dates import Day
from dtess.inputs.schema import Section, raise_all
from dtess.inputs.tables import Column

CLEAR_RATIO = 10
"""How many times as likely one cause must make the record as the next, to be named."""
_MISFIT_DEVIANCE = 10.83
"""Chi-squared with one degree of freedom exceeds this once in a thousand."""
_COLUMNS = (Column("date", "date", required=True), Column("end", "date"))


def _faults(columns: Mapping[str, Sequence[Any]]) -> Iterator[tuple[int, str, str]]:
    for row, end in enumerate(columns.get("end", ())):
        if end and end < (start := columns["date"][row]):
            yield row, "end", f"{end} is before the outage's date, {start}; give its last day"


class Outages(Section):
    date: tuple[Day, ...]
    end: tuple[Day | None, ...] | None = None

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        raise_all(inline_faults(dict(self), _faults))
        return self

    def spans(self) -> list[tuple[Day, Day]]:
        """The first and last day of each outage."""
        ends = self.end or self.date
        return [(start, end or start) for start, end in zip(self.date, ends, strict=True)]


OutagesFile = Annotated[
    Outages,
    from_csv(_COLUMNS, _faults),
    BeforeValidator(lambda given: {"date": given} if isinstance(given, list | tuple) else given),
]


def daily(outages: Outages, first: date, last: date) -> Days:
    out = np.zeros((last - first).days + 1, np.bool_)
    for start, end in outages.spans():
        out[max((start - first).days, 0) : max((end - first).days + 1, 0)] = True
    return out


@dataclass(frozen=True)
class Evidence:
    """The comparison of the causes, each taken to hold throughout the record."""

    log_likelihoods: Floats
    posteriors: Floats
    explained: bool
    """Whether some cause's rate is near enough to the record's."""
    conclusive: bool


def weigh(chain: Chain, out: Days) -> Evidence:
    from scipy.special import softmax, xlogy

    logs, inflation = chain.emissions(out).sum(axis=0), _inflation(out)
    with np.errstate(divide="ignore"):
        posteriors = softmax(logs + np.log(chain.start))
    share, likeliest = out.mean(), int(posteriors.argmax())
    perfect = len(out) * (xlogy(share, share) + xlogy(1 - share, 1 - share))
    between = chain.outage_rates.min() <= share <= chain.outage_rates.max()
    explained = between or 2 * (perfect - logs.max()) / inflation < _MISFIT_DEVIANCE
    lead = logs[likeliest] - np.delete(logs, likeliest).max(initial=-math.inf)
    conclusive = explained and len(logs) > 1 and lead / inflation >= math.log(CLEAR_RATIO)
    return Evidence(logs, posteriors, bool(explained), bool(conclusive))


def _inflation(out: Days) -> float:
    """How many days tell as much as one independent day, when outages run on for days."""
    centered = out - out.mean()
    if not centered.any():
        return 1.0
    correlation = max(float(centered[1:] @ centered[:-1] / (centered @ centered)), 0.0)
    return (1 + correlation) / (1 - correlation)
