"""The `forced-outage` model: repairs that human error slows, and its trace (Wang and Hu)."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from dtess.equipment.forced_outage.hidden_markov import MOST_ROUNDS, Chain, Days
from dtess.equipment.forced_outage.outage_record import Evidence, OutagesFile, daily, weigh
from dtess.equipment.forced_outage.result import (
    CauseResult,
    ForcedOutageResult,
    RecordResult,
    SimulationResult,
)
from dtess.equipment.human_error import Estimate, HumanError
from dtess.equipment.lifetime import YearlyRate
from dtess.equipment.lifetime_fit import Floats
from dtess.equipment.reading import Name, PositiveSpan, at_most
from dtess.equipment.result import Model
from dtess.inputs.dates import Day
from dtess.inputs.durations import HOUR_S, YEAR_S, format_span
from dtess.inputs.schema import (
    Probability,
    Section,
    Share,
    Whole,
    exactly_one,
    raise_all,
    repeated_names,
)
from dtess.inputs.words import count

MOST_CAUSES = 6
MOST_DAYS, MOST_FITTED_DAYS = 36_600, 11_000
_ROUNDING = 0.00101
"""How far a sum may be from 1, so that 0.333 passes for a third."""


def _sums_to_one(row: tuple[float, ...]) -> tuple[float, ...]:
    if abs(sum(row) - 1) > _ROUNDING:
        raise ValueError(f"this row sums to {sum(row):g}; its probabilities must sum to 1")
    return row


def _ends_a_repair(error: Estimate) -> Estimate:
    if error.probability > 0.999999:
        raise ValueError(f"with the probability {error} no repair ever ends; it must be below 1")
    return error


Row = Annotated[tuple[Probability, ...], AfterValidator(_sums_to_one), at_most(MOST_CAUSES)]


class Cause(Section):
    name: Name
    human_error: Annotated[HumanError, AfterValidator(_ends_a_repair)]


class Simulation(Section):
    days: Annotated[Whole, Field(ge=1, le=MOST_DAYS)] = 365
    runs: Annotated[Whole, Field(ge=2, le=1000)] = 200
    seed: Annotated[Whole, Field(ge=0)] = 0

    def of(self, chain: Chain) -> SimulationResult:
        causes, out = chain.simulate(self.days, self.runs, self.seed)
        return SimulationResult(
            **dict(self),
            forced_outage_rate=float(out.mean()),
            standard_error=float(out.mean(axis=0).std(ddof=1)) / math.sqrt(self.runs),
            causes=tuple((causes[:, 0] + 1).tolist()),
            outage_days=tuple((np.flatnonzero(out[:, 0]) + 1).tolist()),
        )


def _normalized(rows: Sequence[object] | Floats) -> Floats:
    values = np.array(rows, dtype=np.float64)
    values /= values.sum(axis=-1, keepdims=True)
    return values


class ForcedOutage(Model):
    failures_per_year: YearlyRate
    repair_time: Annotated[PositiveSpan, Field(le=1e9)] | None = None
    base_forced_outage_rate: Annotated[Share, Field(ge=1e-12, le=0.999)] | None = None
    causes: Annotated[tuple[Cause, ...], Field(min_length=1), at_most(MOST_CAUSES)]
    start: Row | None = None
    transitions: Annotated[tuple[Row, ...], at_most(MOST_CAUSES)] | None = None
    fit_transitions: bool = False
    outages: OutagesFile | None = None
    first_day: Day | None = None
    last_day: Day | None = None
    simulation: Simulation = Field(default_factory=Simulation)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        exactly_one(self, "repair_time", "base_forced_outage_rate")
        faults, size = repeated_names(cause.name for cause in self.causes), len(self.causes)
        if self.start is not None and len(self.start) != size:
            faults.append(f"start must hold {size} probabilities, one for each cause")
        if self.transitions is not None and [*map(len, self.transitions)] != [size] * size:
            faults.append(f"transitions must hold {size} rows of {size}, one for each cause")
        if self.outages is None:
            faults += ["fit_transitions needs a record; give outages"] * self.fit_transitions
        elif not (self.outages.date or (self.first_day and self.last_day)):
            faults.append("outages holds no dates, so give the record's first_day and last_day")
        else:
            first, last = self._window()
            limit = MOST_FITTED_DAYS if self.fit_transitions else MOST_DAYS
            if not 0 < (last - first).days < limit:
                faults.append(
                    f"the record runs from {first} to {last}, and it must have 2 to {limit:,} "
                    "days; check the dates, first_day and last_day"
                )
        raise_all(faults)
        return self

    def _window(self) -> tuple[date, date]:
        """Whole calendar years unless the file says otherwise."""
        years = [
            day.year for span in (self.outages.spans() if self.outages else ()) for day in span
        ]
        return self.first_day or date(min(years), 1, 1), self.last_day or date(max(years), 12, 31)

    def _chain(self, rates: Floats, out: Days | None, warnings: list[str]) -> Chain:
        size = len(rates)
        guess = np.eye(size) + 0.01 * self.fit_transitions
        start, steps = self.start or [1.0] * size, self.transitions or guess
        chain = Chain(_normalized(start), _normalized(steps), rates)
        if out is None or not self.fit_transitions:
            return chain
        chain, settled = chain.fitted(out)
        if not settled:
            warnings.append(f"The fitted transitions were still moving after {MOST_ROUNDS} rounds.")
        gain = chain.infer(out).log_likelihood - chain.emissions(out).sum(axis=0).max()
        if gain < size * (size - 1):
            warnings.append(
                "One lasting cause explains the record about as well as the fitted transitions "
                "do, so do not rely on them or on the shares of time."
            )
        return chain

    def _record(self, chain: Chain, out: Days, evidence: Evidence) -> RecordResult:
        found, (first, last) = chain.infer(out), self._window()
        likeliest = self.causes[int(evidence.posteriors.argmax())].name
        if not evidence.explained:
            side = "fewer" if out.mean() < chain.outage_rates.min() else "more"
            verdict = (
                f"No cause explains the record, which has far {side} outage days than any "
                f"predicts; check the rates. The nearest is {likeliest}."
            )
        elif len(self.causes) == 1:
            verdict = f"The record agrees with the only cause, {likeliest}."
        elif evidence.conclusive:
            verdict = f"The likeliest cause is {likeliest}."
        else:
            verdict = f"The record cannot tell the causes apart; it leans to {likeliest}."
        return RecordResult(
            *(str(first), str(last), len(out), int(out.sum()), found.log_likelihood),
            cause_shares=tuple(found.causes.mean(axis=0).tolist()),
            likeliest_cause=likeliest,
            conclusive=evidence.conclusive,
            verdict=verdict,
            _out=out,
            _causes=found.causes,
        )

    def _days(self, warnings: list[str]) -> Days | None:
        if self.outages is None:
            return None
        first, last = self._window()
        if outside := sum(end < first or start > last for start, end in self.outages.spans()):
            warnings.append(f"Left out: {count(outside, 'outage')} outside {first} to {last}.")
        return daily(self.outages, first, last)

    def evaluate(self) -> ForcedOutageResult:
        failures, given = self.failures_per_year, self.base_forced_outage_rate
        base = failures * (1 / given - 1) if given else YEAR_S / (self.repair_time or 1)
        errors = np.array([cause.human_error.probability for cause in self.causes])
        repairs = base * (1 - errors)
        warnings = [warning for cause in self.causes for warning in cause.human_error.warnings]
        out = self._days(warnings)
        chain = self._chain(failures / (failures + repairs), out, warnings)
        shares, simulation = chain.long_run(), self.simulation.of(chain)
        rate = float(shares @ chain.outage_rates)
        outages = failures * (1 - rate)
        working = [
            f"Without human error a repair takes {format_span(YEAR_S / base)}. With it, the "
            "repair rate is mu0 (1 - error), and the outage rate lambda / (lambda + mu).",
            f"{outages:.4g} outages a year, of {format_span(rate * YEAR_S / outages)} on average.",
            f"{simulation.runs} simulated runs of {count(simulation.days, 'day')} give an outage "
            f"rate of {simulation.forced_outage_rate:.4g}, standard error "
            f"{simulation.standard_error:.2g}.",
        ]
        if self.fit_transitions:
            rows = (" ".join(f"{step:.4f}" for step in row) for row in chain.transitions)
            working.append(f"Fitted transitions, row by row: {'; '.join(rows)}")
        record, weighed = None, [[None, None]] * len(errors)
        if out is not None:
            evidence = weigh(chain, out)
            record = self._record(chain, out, evidence)
            weighed = np.column_stack((evidence.log_likelihoods, evidence.posteriors)).tolist()
            working += [
                f"From {record.first_day} to {record.last_day}: out on {record.outage_days:,} of "
                f"{record.days:,} days ({out.mean():.3g}). Log-likelihood of the chain: "
                f"{record.log_likelihood:.2f}.",
                record.verdict,
            ]
        figures = np.column_stack((errors, repairs, chain.outage_rates, shares)).tolist()
        return ForcedOutageResult(
            title="Forced outages: human error in repairs",
            working=tuple(working),
            warnings=tuple(warnings),
            model="forced-outage",
            outages_per_year=outages,
            repair_h=rate * YEAR_S / HOUR_S / outages,
            forced_outage_rate=rate,
            base_forced_outage_rate=failures / (failures + base),
            base_repairs_per_year=base,
            causes=tuple(
                CauseResult(cause.name, *own, *more)
                for cause, own, more in zip(self.causes, figures, weighed, strict=True)
            ),
            transitions=tuple(map(tuple, chain.transitions.tolist())),
            record=record,
            simulation=simulation,
        )
