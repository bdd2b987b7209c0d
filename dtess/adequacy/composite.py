"""The composite level: a sample of states, put as a result."""

import math

import numpy as np

from dtess.adequacy.cut_off import CUT_OFF_RULES, matters
from dtess.adequacy.sampling import Sample
from dtess.adequacy.tally import AVOIDABLE_RISK, DISPATCHER, ENTERING, TOTAL
from dtess.dispatcher.flawless import yardstick
from dtess.grid.model import Floats
from dtess.inputs.durations import format_duration
from dtess.inputs.words import count
from dtess.results.adequacy import AdequacyResult
from dtess.results.adequacy_rows import (
    Added,
    AtBus,
    Contribution,
    Estimate,
    FailedState,
    Overlap,
)
from dtess.study.definition import Study

_Z_95 = 1.959964
_ROUGH = 0.2

_OF_STATES = (
    "Units, branches and DC links fail and are repaired independently. Buses and breakers do not.",
    "In each state a dispatcher who never fails and has time sheds the least load that keeps "
    "every branch within its continuous rating. DC links keep their set points where they can.",
    "Where it does not matter which load is shed, the largest goes first. The indices by bus "
    "depend on that choice, and those of the system do not.",
)


def assumptions(study: Study, with_operator: bool) -> tuple[str, ...]:
    if not with_operator:
        return _OF_STATES
    restoration_s = study.file.rules.restoration_time
    lasting = (
        f"for that outage's repair time, and at most {format_duration(restoration_s)}"
        if restoration_s < math.inf
        else "for that outage's whole repair time, which is an upper bound; "
        "rules.restoration_time shortens it"
    )
    return (
        *_OF_STATES,
        "Each state, so dispatched, meets one more failure at that failure's rate, and its event "
        "tree is unfolded. The dispatcher adds that frequency times the tree's avoidable loss.",
        f"What is lost on entering a state stays lost {lasting}.",
        "The next failure comes only once the last has been dealt with, and repairs and changes "
        "of load never trouble the dispatcher. A sequence that is cut off counts with its loss "
        "so far.",
    )


def composite_indices(sample: Sample, operator: str | None) -> AdequacyResult:
    system, tally = sample.system, sample.tally
    study, year = system.study, system.year
    (mean, error), unknown = tally.whole.estimate(tally.size), tally.unknown.estimate(tally.size)[0]
    at_buses, bus_errors = tally.buses.estimate(tally.size)
    overlaps = zip(*(it * year.hours for it in tally.overlaps.estimate(tally.size)), strict=True)
    loaded = np.flatnonzero(study.base.demand_mw > 0)
    return AdequacyResult(
        **vars(year.indices(*mean)),
        study=study.name,
        level="composite",
        hours_per_year=year.hours,
        load_levels=len(year.levels),
        peak_load_mw=system.peak_load_mw,
        capacity_mw=system.capacity_mw,
        lower=year.indices(*mean - _Z_95 * error),
        upper=year.indices(*mean + _Z_95 * error + unknown),
        standard_error=year.indices(*error),
        samples=tally.size,
        precise=sample.precise,
        finished=sample.finished,
        buses=tuple(
            AtBus(
                **vars(year.indices(*at_buses[row])),
                bus=int(study.grid.buses.bus[row]),
                standard_error=year.indices(*bus_errors[row]),
            )
            for row in loaded[np.argsort(-at_buses[loaded, 1], kind="stable")]
        ),
        outages=_ranked(sample, *(it * year.hours for it in tally.if_never_out())),
        overlaps=tuple(Overlap(k, float(a), float(b)) for k, (a, b) in enumerate(overlaps)),
        operator=None if operator is None else _added(sample, operator),
        without_data=system.components.without_data,
        failed_count=tally.failed,
        failed=tuple(
            FailedState(system.components.name(row.out), year.levels[row.level].scale, row.error)
            for row in tally.failures
        ),
        assumptions=assumptions(study, operator is not None),
        warnings=tuple(warnings(sample)),
    )


def _ranked(sample: Sample, energy_mwh: Floats, error_mwh: Floats) -> tuple[Contribution, ...]:
    """By what is sure, so that one heavy state does not put all its bystanders on top."""
    outages = sample.system.components.outages
    return tuple(
        Contribution(outages[k].name, outages[k].where, energy_mwh.item(k), error_mwh.item(k))
        for k in np.argsort(error_mwh - energy_mwh, kind="stable").tolist()
        if energy_mwh[k] > 0
    )


def _added(sample: Sample, operator: str) -> Added:
    tally, system = sample.tally, sample.system
    mean, error = (it[0].tolist() for it in tally.variants.estimate(tally.size))
    return Added(
        operator,
        yardstick(system.variants[0][1], system.study.file.rules).emergency_dispatch,
        Estimate(mean[DISPATCHER], error[DISPATCHER]),
        Estimate(mean[ENTERING], error[ENTERING]),
        Estimate(mean[TOTAL], error[TOTAL]),
        Estimate(mean[AVOIDABLE_RISK], error[AVOIDABLE_RISK]),
        _ranked(sample, *tally.by_failure.estimate(tally.size)),
    )


def warnings(sample: Sample, on_precision: bool = True) -> list[str]:
    system, tally, effort = sample.system, sample.tally, sample.effort
    found, states = system.components.warnings, count(tally.size, "state")
    mean, error = tally.whole.estimate(tally.size)
    if not system.variants and (system.study.file.jobs or system.study.file.protection):
        found.append("The study's jobs and failing breakers count only with --operator.")
    if not sample.finished:
        found.append(
            f"This sample is unfinished, with {states} so far. Unless it is still running, give "
            "its command again with --resume."
        )
    elif not mean[1]:
        found.append(f"None of {states} lost load. The indices are small, but need not be 0.")
    elif on_precision and effort.precision and not sample.precise:
        found.append(
            f"The sample ended at {states}, short of the precision of {100 * effort.precision:g}%. "
            "--samples allows more."
        )
    rough = ["EENS"] * bool(error[1] > _ROUGH * mean[1])
    if system.variants:
        added, errors = (it[0, DISPATCHER] for it in tally.variants.estimate(tally.size))
        rough += ["what the dispatcher adds"] * bool(errors > _ROUGH * abs(added))
        if matters(unknown := float(tally.cut_off.estimate(tally.size)[0]), added):
            found.append(
                "Sequences were cut off, and count with their loss so far. What the dispatcher "
                f"adds, and the total, could be off by about {unknown:,.1f} MWh a year, which "
                f"their errors leave out. {CUT_OFF_RULES}"
            )
    found += [f"A few states decide {it}, so its standard error is itself unsure." for it in rough]
    if tally.failed:
        found.append(
            f"{tally.failed:,} of {states} could not be computed. They count as no loss in the "
            "indices, and with their whole load in the upper ends of the system's intervals."
            + " What the dispatcher adds in them is unknown, and left out."
            * bool(system.variants)
        )
    return found
