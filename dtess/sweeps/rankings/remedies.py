"""`remedies`: whether dispatchers, maintenance or protection is the better thing to improve."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dtess import hra
from dtess.dispatcher.flawless import yardstick
from dtess.dispatcher.profiles import DEFAULT_OPERATOR, OperatorSource, Profile, load_profile
from dtess.dispatcher.protocol import Operator
from dtess.dispatcher.remedies import remedies as operator_remedies
from dtess.grid.model import Floats
from dtess.inputs.errors import advice, refusal
from dtess.inputs.toml import overridden
from dtess.inputs.words import quoted
from dtess.results.remedies import RemediesResult, RemedyResult
from dtess.study.attachments import TABLES, Attachment
from dtess.study.definition import Settings, Study, StudySource, load_study, study_from
from dtess.study.outages import outages
from dtess.study.reliability import assumptions
from dtess.study.variants import Progress
from dtess.sweeps.spreading import Spreading, in_turns

if TYPE_CHECKING:
    from dtess.adequacy.comparison import Comparison

_RANKINGS = ("risk", "dispatcher", "total")
_SAMPLES = 5000
_AREAS = {"equipment": "maintenance", "protection": "protection", "jobs": "safety measures"}

_Trial = tuple[str, str, Study, Operator]
"""Area, name, and the study and the operator with the remedy in place."""


def remedies(
    study: StudySource,
    operator: OperatorSource = DEFAULT_OPERATOR,
    *,
    events: str = "all",
    settings: Settings | None = None,
    by: str = "risk",
    samples: int | None = None,
    seed: int = 0,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> RemediesResult:
    """Try the usual remedies and the study's own, each by itself, on the yearly risk of a sweep.

    `by` "dispatcher" or "total" ranks by the energy of `adequacy` instead, which counts outages
    that overlap, from at most so many `samples`.
    """
    if by not in _RANKINGS:
        raise refusal("--by", f"{quoted(by)} is unknown; {advice(str(by), _RANKINGS)}")
    if by == "risk" and samples is not None:
        raise refusal("--samples", "the yearly risk is not sampled; add --by dispatcher or total")
    losses_mw = Spreading(workers, cluster).losses_mw
    loaded, profile = load_study(study, settings), load_profile(operator)
    everything = outages(loaded, events)
    rated = [k for k, outage in enumerate(everything) if outage.per_year is not None]
    if not rated:
        raise refusal(
            loaded.name, "no outage has a rate; give the grid rates, or attach [[equipment]]"
        )
    scripts = [[everything[k].event] for k in rated]

    def yearly(variant: Study, loss_mw: Floats) -> Floats:
        found = [
            *map((everything if variant is loaded else outages(variant, events)).__getitem__, rated)
        ]
        risk_mw = loss_mw * [outage.per_year for outage in found]
        return np.array([risk_mw.sum(), risk_mw @ [outage.lasts_h or 0.0 for outage in found]])

    own = [*_own(loaded, profile)]
    flawless = yardstick(profile.operator, loaded.file.rules)
    # Rates leave the trees as they are. Operators share a pass, and each protection needs its own.
    protections = sum(trial[0] == "protection" for trial in (*_usual(loaded, profile, []), *own))
    turns = iter(in_turns(progress, 2 + protections))
    now_mw, best_mw = np.array(
        losses_mw(loaded, scripts, [profile.operator, flawless], next(turns))
    )
    avoidable = (now_mw - best_mw) * [everything[k].per_year for k in rated]
    costly = [
        everything[rated[k]] for k in np.argsort(-avoidable, kind="stable") if avoidable[k] > 1e-3
    ]
    trials = [*_usual(loaded, profile, [it.name for it in costly]), *own]
    now, rows = yearly(loaded, now_mw), []
    operators = [who for area, _, _, who in trials if area == "dispatchers"]
    of_operators_mw = iter(losses_mw(loaded, scripts, operators, next(turns)))
    for area, name, variant, who in trials:
        loss_mw = np.array(next(of_operators_mw)) if area == "dispatchers" else now_mw
        if area == "protection":
            loss_mw = np.array(losses_mw(variant, scripts, [who], next(turns))[0])
        rows.append(RemedyResult(area, name, *(now - yearly(variant, loss_mw)).tolist()))
    lacking = sum(outage.per_year is None or outage.lasts_h is None for outage in everything)
    gaps = [f"Outages without a rate or a repair time add no risk or no energy: {lacking}."]
    gaps *= bool(lacking)
    if any(row.removed_mw_per_year < 0 < row.removed_mwh_per_year for row in rows):
        gaps.append(
            "A quicker repair leaves more time in service in which to fail. So it adds a little "
            "to the MW a year, and shows its worth in the MWh."
        )
    result = RemediesResult(
        study=loaded.name,
        operator=profile.name,
        risk_mw_per_year=float(now[0]),
        energy_not_supplied_mwh_per_year=float(now[1]),
        remedies=tuple(sorted(rows, key=_worth, reverse=True)),
        assumptions=(*assumptions(loaded.file.rules.restoration_time), *gaps),
        warnings=(*loaded.warnings, *loaded.warnings_about(profile)),
    )
    if by == "risk":
        return result
    from dtess.adequacy.comparison import compare

    variants = [(loaded, profile.operator), *((variant, who) for *_, variant, who in trials)]
    effort: dict[str, Any] = {"samples": _SAMPLES if samples is None else samples, "seed": seed}
    found = compare(loaded, variants, **effort, workers=workers, cluster=cluster, progress=progress)
    return _with_overlaps(
        result, rows, found, by, assumptions(loaded.file.rules.restoration_time, False)
    )


def _worth(row: RemedyResult) -> tuple[float, float]:
    """Of those that remove no risk, the one that saves most energy comes first."""
    saving = row.removed_mwh_per_year > 0
    return max(row.removed_mw_per_year, 0.0 if saving else -np.inf), row.removed_mwh_per_year


def _with_overlaps(
    result: RemediesResult,
    rows: list[RemedyResult],
    found: "Comparison",
    by: str,
    of_the_sweep: tuple[str, ...],
) -> RemediesResult:
    now, *variants = found.variants
    rows = [
        replace(
            row, dispatcher_mwh_per_year=it.dispatcher_removed, total_mwh_per_year=it.total_removed
        )
        for row, it in zip(rows, variants, strict=True)
    ]
    return replace(
        result,
        remedies=tuple(sorted(rows, key=lambda row: -getattr(row, f"{by}_mwh_per_year").value)),
        assumptions=(*of_the_sweep, *found.assumptions),
        warnings=tuple(dict.fromkeys((*result.warnings, *found.warnings))),
        ranked_by=by,
        dispatcher_mwh_per_year=now.dispatcher,
        total_mwh_per_year=now.total,
    )


def _attachments(study: Study) -> Iterator[tuple[str, int, Attachment]]:
    for table in TABLES:
        yield from ((table, k, each) for k, each in enumerate(getattr(study.file, table)))


def _usual(study: Study, profile: Profile, costly: list[str]) -> Iterator[_Trial]:
    for remedy in operator_remedies(profile.operator, costly):
        yield "dispatchers", remedy.name, study, profile.changed(remedy.settings)
    for table, k, attachment in _attachments(study):
        for name, keys in _improvements(table, attachment).items():
            label = f"{attachment.name or f'{table} {k + 1}'}, {name}"
            yield _AREAS[table], label, _changed(study, table, k, keys), profile.operator


def _own(study: Study, profile: Profile) -> Iterator[_Trial]:
    places = {each.name: (table, k, each) for table, k, each in _attachments(study) if each.name}
    for remedy in study.file.remedies:
        if remedy.of == "operator":
            yield "dispatchers", remedy.name, study, profile.changed(remedy.set)
        else:
            table, k, attachment = places[remedy.of]
            own_keys = type(attachment).model_fields
            keys = {
                key if key in own_keys else f"model.{key}": to for key, to in remedy.set.items()
            }
            yield _AREAS[table], remedy.name, _changed(study, table, k, keys), profile.operator


def _improvements(table: str, attachment: Any) -> dict[str, Mapping[str, Any]]:
    model = attachment.model or {}
    if table == "jobs":
        return {"half the failures": {"trip_share": attachment.trip_share / 2}}
    if not model:
        return {"half the failures": {"failure_probability": attachment.failure_probability / 2}}
    if attachment.kind == "secondary-system":
        half = f"{float(model['time'].removesuffix('s')) / 2}s"
        return {"tested twice as often": {"model.time": half}}
    if attachment.kind == "forced-outage":
        causes = [
            cause | {"human_error": _halved(cause["human_error"])} for cause in model["causes"]
        ]
        return {"half the human error": {"model.causes": causes}}
    found: dict[str, Mapping[str, Any]] = {
        "half the human error": {"model.human_error": _halved(model["human_error"])}
    }
    return found | ({"at the best period": {"model.period": None}} if model.get("period") else {})


def _halved(human_error: Any) -> float:
    if isinstance(human_error, Mapping):
        human_error = hra.evaluate(human_error).failure_probability
    return float(human_error / 2)


def _changed(study: Study, table: str, position: int, keys: Mapping[str, Any]) -> Study:
    document = study.file.model_dump(mode="json")
    document[table][position] = overridden(document[table][position], keys)
    changed = study_from(document, study.name, f"{study.name} with a remedy", Path(), study.grid)
    return replace(study, file=changed.file)
