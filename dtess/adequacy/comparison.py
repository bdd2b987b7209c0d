"""Variants of a study and its operator on one sample of states, for ranking remedies."""

from collections.abc import Sequence
from dataclasses import dataclass

from dtess.adequacy.composite import assumptions, warnings
from dtess.adequacy.entering import Variant
from dtess.adequacy.job import System
from dtess.adequacy.sampling import Sample, effort_of
from dtess.adequacy.tally import DISPATCHER, TOTAL
from dtess.adequacy.year import Year
from dtess.powerflow.dc import SolverError
from dtess.results.adequacy_rows import Estimate
from dtess.study.definition import Study
from dtess.study.outages import Outage
from dtess.study.variants import Progress


@dataclass(frozen=True)
class Compared:
    """One variant, in MWh a year."""

    total: Estimate
    """The states' EENS, with all that is lost on entering them."""
    dispatcher: Estimate
    """The part of that which the dispatcher adds."""
    total_removed: Estimate
    """The first variant's less this one's, with the standard error of that difference."""
    dispatcher_removed: Estimate


@dataclass(frozen=True)
class Comparison:
    variants: tuple[Compared, ...]
    failures: tuple[tuple[Outage, float], ...]
    """With the MWh a year that the first variant's dispatcher adds after each."""
    peak_load_mw: float
    samples: int
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]


def compare(
    study: Study,
    variants: Sequence[Variant],
    *,
    year: Year | None = None,
    precision: float | None = None,
    samples: int | None = None,
    seed: int = 0,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """The first variant is how things stand, and its figures decide when the sample ends.

    Variants may differ from the study in their attachments' figures. Other rates reweight the
    same states, and only another operator object or other protection gets trees of its own.
    """
    if not variants or any(_frame(variant) != _frame(study) for variant, _ in variants):
        raise ValueError("give variants with the study's conditions, rules and number of jobs")
    sample = Sample(System(study, year or Year(), variants), effort_of(precision, samples, seed))
    sample.complete(workers, cluster, progress)
    tally = sample.tally
    for row in tally.failures:
        out = sample.system.components.name(row.out)
        raise SolverError(f"the state with {out} out could not be computed: {row.error}")
    tables = tally.variants.estimate(tally.size), tally.savings.estimate(tally.size)
    rows = (
        Compared(
            *(
                Estimate(mean.item(k, column), error.item(k, column))
                for mean, error in tables
                for column in (TOTAL, DISPATCHER)
            )
        )
        for k in range(len(variants))
    )
    notes = warnings(sample, on_precision=precision is not None)
    system, added_mwh = sample.system, tally.by_failure.estimate(tally.size)[0].tolist()
    return Comparison(
        tuple(rows),
        tuple(zip(system.components.outages, added_mwh, strict=True)),
        system.peak_load_mw,
        tally.size,
        assumptions(study, True),
        tuple(notes),
    )


def _frame(study: Study) -> tuple[object, ...]:
    return study.file.conditions, study.file.rules, len(study.file.jobs)
