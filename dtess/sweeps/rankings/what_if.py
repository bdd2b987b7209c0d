"""`whatif`: which change to an operator removes most expected loss."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dtess.dispatcher.flawless import yardstick
from dtess.dispatcher.profiles import OperatorSource, load_profile
from dtess.dispatcher.remedies import Remedy, remedies
from dtess.inputs.errors import refusal
from dtess.results.interval import interval
from dtess.results.what_if import ChangeResult, WhatIfResult
from dtess.simulator.events import Event
from dtess.study.definition import Settings, Study, StudySource, load_study
from dtess.study.outages import outages
from dtess.study.variants import Progress
from dtess.sweeps.spreading import Spreading, in_turns


def whatif(
    study: StudySource,
    operator: OperatorSource = "average",
    *,
    events: str = "branches",
    changes: Sequence[Mapping[str, Any]] = (),
    settings: Settings | None = None,
    workers: int = 1,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> WhatIfResult:
    """Try each change by itself, on the total of a sweep or, with `events="script"`, on a run.

    Each of `changes` sets keys of the profile. Without any, the usual remedies are tried.
    """
    losses_mw = Spreading(workers, cluster).losses_mw
    loaded, profile = load_study(study, settings), load_profile(operator)
    scripts = _scripts(loaded, events)
    tried = [Remedy(_in_words(change), change) for change in changes]
    for remedy in tried:
        profile.changed(remedy.settings)
    halves = in_turns(progress, 2)
    flawless = yardstick(profile.operator, loaded.file.rules)
    now, best = losses_mw(loaded, [*scripts.values()], [profile.operator, flawless], halves[0])
    avoidable = dict(zip(scripts, np.subtract(now, best), strict=True))
    costly = sorted((e for e in scripts if e and avoidable[e] > 1e-3), key=lambda e: -avoidable[e])
    if not (tried := tried or remedies(profile.operator, costly)):
        raise refusal(profile.name, "there is no usual remedy for this operator; give --change")
    draws = profile.variants()
    variants = [
        variant
        for remedy in tried
        for variant in (profile.changed(remedy.settings), *profile.variants(remedy.settings))
    ]
    totals = np.sum(losses_mw(loaded, [*scripts.values()], draws + variants, halves[1]), axis=1)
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
    return WhatIfResult(
        study=loaded.name,
        operator=profile.name,
        events=events,
        expected_loss_mw=sum(now),
        interval_mw=interval(drawn_mw),
        avoidable_loss_mw=sum(now) - sum(best),
        emergency_dispatch=flawless.emergency_dispatch,
        changes=tuple(sorted(rows, key=lambda row: -row.removed_loss_mw)),
        warnings=(*loaded.warnings, *loaded.warnings_about(profile)),
    )


def _scripts(study: Study, kind: str) -> dict[str, Sequence[Event]]:
    """Each script under the name of the outage that a drill for it would have, or ''."""
    if kind != "script":
        return {outage.name: [outage.event] for outage in outages(study, kind, ("script",))}
    events = sorted(study.file.events, key=lambda event: event.at)
    trips = [f"branch {k}" for event in events for k in event.trip_branch]
    trips += [f"unit {k}" for event in events for k in event.trip_unit]
    return {trips[0] if trips else "": events}


def _in_words(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {json.dumps(value, default=str)}" for key, value in settings.items())
