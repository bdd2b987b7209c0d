"""`whatif`: which change to an operator removes most expected loss."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dtess.dispatcher.flawless import yardstick
from dtess.dispatcher.profiles import OperatorSource, load_profile
from dtess.dispatcher.remedies import Remedy, remedies
from dtess.inputs.errors import refusal
from dtess.inputs.words import quoted
from dtess.results.interval import interval
from dtess.results.what_if import ChangeResult, WhatIfResult
from dtess.simulator.events import Event
from dtess.study.definition import Settings, Study, StudySource, load_study
from dtess.study.outages import outages
from dtess.study.variants import Progress
from dtess.sweeps.rankings.drills import costliest_first, drill_for, undrilled
from dtess.sweeps.rankings.losses import cut_off_warnings, leave_out_unsettled, losses_mw
from dtess.sweeps.rankings.trials import changed_operator, swaps_model
from dtess.sweeps.spreading import Spreading, in_turns


def whatif(
    study: StudySource,
    operator: OperatorSource = "average",
    *,
    events: str = "branches",
    changes: Sequence[Mapping[str, Any]] | Mapping[str, Any] = (),
    settings: Settings | None = None,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> WhatIfResult:
    """Try each change by itself, on the total of a sweep or, with `events="script"`, on a run.

    Each of `changes` sets keys of the profile, and a single one needs no list. Without any, the
    usual remedies are tried.
    """
    spreading = Spreading(workers, cluster)
    loaded, profile = load_study(study, settings), load_profile(operator)
    scripts = _scripts(loaded, events)
    tried = [Remedy(_in_words(change), change) for change in _listed(changes)]
    for remedy in tried:
        changed_operator(profile, remedy.settings)
    halves = in_turns(progress, 2)
    flawless = yardstick(profile.operator, loaded.file.rules)
    named = [*scripts.items()]
    first_mw = losses_mw(spreading, loaded, named, [profile.operator, flawless], halves[0])
    drills = (_first_drill(loaded, it) for it in scripts.values())
    costly = costliest_first(zip(drills, first_mw[0, :, 0] - first_mw[1, :, 0], strict=True))
    costly = undrilled(loaded, profile.operator, costly)
    if not (tried := tried or remedies(profile.operator, costly)):
        raise refusal(profile.name, "there is no usual remedy for this operator; give --change")
    draws = profile.variants()
    variants = []
    for remedy in tried:
        changed, anew = (
            changed_operator(profile, remedy.settings),
            swaps_model(profile, remedy.settings),
        )
        variants += [
            changed,
            *([changed] * len(draws) if anew else profile.variants(remedy.settings)),
        ]
    second_mw = losses_mw(spreading, loaded, named, draws + variants, halves[1])
    unsettled = leave_out_unsettled(named, [first_mw, second_mw])
    now, best = first_mw[:, :, 0].tolist()
    totals, unknown = second_mw.sum(axis=1).T
    drawn_mw, changed_mw = totals[: len(draws)], totals[len(draws) :].reshape(len(tried), -1)
    rows = [
        ChangeResult(
            change=remedy.name,
            settings=_in_words(remedy.settings),
            expected_loss_mw=float(row[0]),
            removed_loss_mw=float(sum(now) - row[0]),
            removed_interval_mw=interval(drawn_mw - row[1:]),
        )
        for remedy, row in zip(tried, changed_mw, strict=True)
    ]
    unknown_now, unknown_best = first_mw[:, :, 1].sum(axis=1)
    removed = [row.removed_loss_mw for row in rows]
    return WhatIfResult(
        study=loaded.name,
        operator=profile.name,
        events=events,
        expected_loss_mw=sum(now),
        interval_mw=interval(drawn_mw),
        avoidable_loss_mw=sum(now) - sum(best),
        emergency_dispatch=flawless.emergency_dispatch,
        changes=tuple(sorted(rows, key=lambda row: -row.removed_loss_mw)),
        warnings=(
            *loaded.warnings,
            *loaded.warnings_about(profile),
            *(_script_warnings(loaded) if events == "script" else ()),
            *unsettled,
            *cut_off_warnings(sum(now), unknown_now, [unknown_best, *unknown], removed, "MW"),
        ),
    )


def _listed(changes: Any) -> list[Mapping[str, Any]]:
    if isinstance(changes, Mapping):
        return [changes] if changes else []
    listed = [*changes] if isinstance(changes, Iterable) else [changes]
    if not all(isinstance(change, Mapping) for change in listed):
        what = "give a profile's keys as a dict, or a list of such dicts"
        raise refusal("changes", f"{quoted(changes)} cannot be used; {what}")
    return listed


def _script_warnings(study: Study) -> list[str]:
    if study.file.events:
        return study.script_warnings
    return ["The study has no events, so this is its base case. Try --events branches."]


def _scripts(study: Study, kind: str) -> dict[str, Sequence[Event]]:
    if kind == "script":
        return {"the script": sorted(study.file.events, key=lambda event: event.at)}
    return {outage.name: [outage.event] for outage in outages(study, kind, ("script",))}


def _first_drill(study: Study, events: Sequence[Event]) -> str:
    return next(filter(None, (drill_for(study, it) for it in events)), "")


def _in_words(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {json.dumps(value, default=str)}" for key, value in settings.items())
