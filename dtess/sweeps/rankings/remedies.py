"""`remedies`: whether dispatchers, maintenance or protection is the better thing to improve."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from dtess.adequacy.flows import check_is_dc
from dtess.adequacy.sampling import effort_of
from dtess.adequacy.year import year_of
from dtess.dispatcher.flawless import yardstick
from dtess.dispatcher.profiles import DEFAULT_OPERATOR, OperatorSource
from dtess.dispatcher.profiles import load_profile as load_operator
from dtess.dispatcher.remedies import new_drills, takes_drills
from dtess.grid.model import Floats
from dtess.inputs.errors import advice, refusal
from dtess.inputs.words import listing, quoted
from dtess.results.remedies import RemediesResult, RemedyResult
from dtess.simulator.events import Event
from dtess.study.definition import Settings, Study, StudySource, load_study
from dtess.study.outages import Outage, outages
from dtess.study.reliability import assumptions
from dtess.study.variants import Progress
from dtess.sweeps.rankings.drills import costliest_first, drill_for, undrilled
from dtess.sweeps.rankings.losses import cut_off_warnings, leave_out_unsettled, losses_mw
from dtess.sweeps.rankings.overlaps import SAMPLES, Overlaps, worth_with_overlaps
from dtess.sweeps.rankings.side_effects import side_effects
from dtess.sweeps.rankings.trials import Trial, own_trials, usual_trials
from dtess.sweeps.spreading import Spreading, in_turns

_RANKINGS = ("risk", "dispatcher", "total")
_NOTHING_TO_TRY = (
    "There is no remedy to try: none is usual for this operator, and the study has no "
    "[[equipment]], [[protection]], [[jobs]] or [[remedies]]."
)
_UNPLANNED = (
    "Remedies are not tried with the restoration planner, so their energy is an upper bound. Give "
    "restoration_time a time for a closer one."
)

_Trips = tuple[tuple[int, ...], ...]


def remedies(
    study: StudySource,
    operator: OperatorSource = DEFAULT_OPERATOR,
    *,
    events: str = "all",
    settings: Settings | None = None,
    by: str = "risk",
    samples: int | None = None,
    seed: int = 0,
    load_levels: Iterable[float] | str | None = None,
    load_profile: str | Path | None = None,
    load_step: float | None = None,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> RemediesResult:
    """Try the usual remedies and the study's own, each by itself, on the yearly risk of a sweep.

    `by` "dispatcher" or "total" ranks by the energy of `adequacy` instead, which counts outages
    that overlap, from at most so many `samples`, and at the loads that `adequacy` takes.
    """
    if by not in _RANKINGS:
        raise refusal("--by", f"{quoted(by)} is unknown; {advice(str(by), _RANKINGS)}")
    if by == "risk" and samples is not None:
        raise refusal("--samples", "the yearly risk is not sampled; add --by dispatcher or total")
    loads = {"--load-levels": load_levels, "--load-profile": load_profile, "--load-step": load_step}
    if by == "risk" and (flags := [flag for flag, given in loads.items() if given is not None]):
        what = "the yearly risk is ranked at the study's load; add --by dispatcher or total"
        raise refusal(", ".join(flags), what)
    spreading = Spreading(workers, cluster)
    loaded, profile = load_study(study, settings), load_operator(operator)
    overlaps, of_the_year = None, list[str]()
    if by != "risk":
        check_is_dc(loaded, "--by", "--by risk")
        effort = effort_of(None, SAMPLES if samples is None else samples, seed)
        year = year_of(loaded, load_levels, load_profile, load_step, of_the_year)
        overlaps = Overlaps(
            loaded, profile.operator, year, effort.samples, effort.seed, spreading, progress
        )
    everything = outages(loaded, events)
    if not (rated := _rated(loaded, events)):
        raise refusal(
            loaded.name, "no outage has a rate; give the grid rates, or attach [[equipment]]"
        )
    own = own_trials(loaded, profile)
    by_trips = _scripts(loaded, own, events)
    scripts, row_of = [*by_trips.values()], {trips: k for k, trips in enumerate(by_trips)}

    def yearly(variant: Study, found_mw: Floats) -> Floats:
        """The risk, the energy, and what cut-off sequences could add to the risk."""
        its = rated if variant is loaded else _rated(variant, events)
        risk_mw, unknown_mw = found_mw[[row_of[_trips(it)] for it in its]].T * [
            it.per_year for it in its
        ]
        energy_mwh = risk_mw @ [it.lasts_h or 0.0 for it in its]
        return np.array([risk_mw.sum(), energy_mwh, unknown_mw.sum()])

    flawless = yardstick(profile.operator, loaded.file.rules)
    # Rates leave the trees as they are. Operators share a pass, and each protection needs its own.
    protections = sum(it.area == "protection" for it in (*usual_trials(loaded, profile, []), *own))
    turns = iter(in_turns(progress, 2 + protections))
    both = [profile.operator, flawless]
    now_mw, best_mw = first_mw = losses_mw(spreading, loaded, scripts, both, next(turns))
    if overlaps and takes_drills(profile.operator):
        costly = overlaps.costly_drills()
    else:
        gap_mw = (now_mw - best_mw)[:, 0]
        costly = costliest_first(
            (drill_for(loaded, it.event), gap_mw[row_of[_trips(it)]] * it.per_year) for it in rated
        )
    costly = undrilled(loaded, profile.operator, costly)
    trials = [*usual_trials(loaded, profile, costly), *own]
    operators = [it.operator for it in trials if it.area == "dispatchers"]
    second_mw = losses_mw(spreading, loaded, scripts, operators, next(turns))
    protected_mw = [
        losses_mw(spreading, it.study, scripts, [it.operator], next(turns))
        for it in trials
        if it.area == "protection"
    ]
    unsettled = leave_out_unsettled(scripts, [first_mw, second_mw, *protected_mw])
    now, rows, unknown = yearly(loaded, now_mw), [], []
    own_mw = {"dispatchers": iter(second_mw), "protection": (it[0] for it in protected_mw)}
    for area, name, variant, _ in trials:
        found_mw = next(own_mw[area]) if area in own_mw else now_mw
        left = yearly(variant, found_mw)
        rows.append(RemedyResult(area, name, *(now - left)[:2].tolist()))
        unknown.append(left[2])
    removed = [row.removed_mw_per_year for row in rows]
    lacking = sum(outage.per_year is None or outage.lasts_h is None for outage in everything)
    gaps = [f"Outages without a rate or a repair time add no risk or no energy: {lacking}."]
    gaps *= bool(lacking)
    if any(row.removed_mw_per_year < 0 < row.removed_mwh_per_year for row in rows):
        gaps.append(
            "A quicker repair leaves more time in service in which to fail. So it adds a little "
            "to the MW a year, and shows its worth in the MWh."
        )
    of_the_sweep = assumptions(loaded.file.rules.restoration_time, on_overlaps=not overlaps)
    result = RemediesResult(
        study=loaded.name,
        operator=profile.name,
        risk_mw_per_year=float(now[0]),
        energy_not_supplied_mwh_per_year=float(now[1]),
        remedies=tuple(rows),
        assumptions=(*of_the_sweep, *gaps * (not overlaps), *_drills(profile.operator, costly, by)),
        ranked_by=by,
        warnings=(
            *loaded.warnings,
            *loaded.warnings_about(profile),
            *of_the_year,
            *_unused(by, events, seed),
            *[_NOTHING_TO_TRY] * (not trials),
            *[_UNPLANNED] * loaded.file.rules.planned_restoration,
            *unsettled,
            *cut_off_warnings(now[0], now[2], unknown, removed, "MW a year"),
        ),
    )
    if overlaps:
        result = overlaps.added_to(result, trials)
    notes = [
        note
        for trial, row in zip(trials, result.remedies, strict=True)
        for note in side_effects(loaded, trial.study, row, by)
    ]
    worth = partial(worth_with_overlaps, by) if overlaps else _worth
    ranked = tuple(sorted(result.remedies, key=worth, reverse=True))
    return replace(result, remedies=ranked, warnings=(*result.warnings, *notes))


def _drills(operator: object, costly: list[str], by: str) -> list[str]:
    if drilled := new_drills(operator, costly):
        measure = "their avoidable risk" if by == "risk" else "what the dispatcher adds after them"
        return [f"The drills are of {listing(drilled)}, by {measure}."]
    none = "No drills are tried, since no outage that is left to drill has avoidable loss of note."
    return [none] * takes_drills(operator)


def _worth(row: RemedyResult) -> tuple[float, float]:
    """Of those that remove no risk, the one that saves most energy comes first."""
    saving = row.removed_mwh_per_year > 0
    return max(row.removed_mw_per_year, 0.0 if saving else -np.inf), row.removed_mwh_per_year


def _rated(study: Study, events: str) -> list[Outage]:
    return [outage for outage in outages(study, events) if outage.per_year is not None]


def _trips(outage: Outage) -> _Trips:
    return outage.branches, outage.units, outage.buses, outage.links


def _scripts(study: Study, own: list[Trial], events: str) -> dict[_Trips, tuple[str, list[Event]]]:
    """All that has a rate in the study, or with a remedy that moves a job or an attachment."""
    found: dict[_Trips, tuple[str, list[Event]]] = {}
    moved = [(it.study, f" with {quoted(it.name)}") for it in own if it.study is not study]
    for variant, remark in [(study, ""), *moved]:
        for outage in _rated(variant, events):
            found.setdefault(_trips(outage), (outage.name + remark, [outage.event]))
    return found


def _unused(by: str, events: str, seed: int) -> list[str]:
    if by == "risk":
        return ["--seed changes nothing without --by dispatcher or total."] * (seed != 0)
    return [
        f"--events {events} limits only the figures without overlaps. Those with overlaps, and "
        "so the ranking, count every outage and job."
    ] * (events != "all")
