"""A record of outage dates, and what it says about their cause."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from dtess.equipment.forced_outage.hidden_markov import Chain, Days
from dtess.equipment.lifetime_fit import Floats
from dtess.equipment.reading import from_table, inline_faults
from dtess.inputs.dates import Day
from dtess.inputs.errors import refusal
from dtess.inputs.schema import Section, raise_all
from dtess.inputs.tables import Column, Sheet
from dtess.inputs.tables.measures import ANY_TIME, converted
from dtess.inputs.words import quoted

CLEAR_RATIO = 10
"""How many times as likely one cause must make the record as the next, to be named."""
_MISFIT_DEVIANCE = 10.83
"""Chi-squared with one degree of freedom exceeds this once in a thousand."""
COLUMNS = (
    Column(
        "date",
        "date",
        required=True,
        aliases="start start_date start_time begin from first_day outage_date outage_start "
        "fault_date failure_date timestamp 日期 故障日期 停运日期 停电日期 发生日期 开始日期 "
        "起始日期 故障时间 停运时间 停电时间 发生时间 开始时间 起始时间",
    ),
    Column(
        "end",
        "date",
        aliases="end_date end_time to until last_day outage_end finish restored restoration_date "
        "结束 结束日期 结束时间 终止日期 终止时间 截止日期 恢复日期 恢复时间 复役日期 复役时间 "
        "复电时间 送电时间 修复日期",
        hints="end finish restor repair return back until till stop clos clear fix "
        "结束 终止 截止 恢复 复役 复电 送电 修复 投运",
    ),
    Column(
        "duration",
        aliases="days hours outage_days outage_hours days_out outage_duration 持续时间 停运时长 "
        "停电时长 时长 天数 停运天数 持续天数 停运小时数",
        unit=ANY_TIME,
    ),
)
_LONGEST_DAYS = 36_600


def _keys(sheet: Sheet, warnings: list[str]) -> dict[str, Any]:
    """Without a column of ends, a duration gives the last day, counted from the first's start."""
    columns = dict(sheet.columns)
    if (lengths := columns.pop("duration", None)) is None or "end" in columns:
        return columns
    if not (unit := sheet.time_units.get("duration")):
        what = f"the column {quoted(sheet.headings['duration'])} needs its unit"
        raise refusal(sheet.origin, f"{what}; head it 'duration (h)' or 'duration (days)'")
    columns["end"] = []
    for row, (start, length) in enumerate(zip(columns["date"], lengths, strict=True)):
        days = converted(length or 0.0, unit, "d")
        if not 0 <= days <= min(_LONGEST_DAYS, (date.max - start).days):
            what = f"{length:g} is out of range; it must be 0 to {_LONGEST_DAYS:,} days"
            raise refusal(sheet.place(row, "duration"), what)
        columns["end"].append(start + timedelta(max(math.ceil(days) - 1, 0)))
    return columns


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
    from_table(COLUMNS, _faults, _keys),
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
