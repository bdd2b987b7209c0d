"""`sweep`: an event tree for every outage."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from dtess.dispatcher.profiles import DEFAULT_OPERATOR, OperatorSource, Profile, load_profile
from dtess.inputs.caching import cached_property
from dtess.inputs.errors import refusal
from dtess.inputs.words import count
from dtess.outputs.notices import NOTICES
from dtess.outputs.result import public_fields, typed
from dtess.records.store import DEFAULT_STORE, Record
from dtess.results.run import Context, RunResult, run_result
from dtess.results.sweep import SweepResult, sweep_result
from dtess.results.sweep_rows import OperatorSweep
from dtess.scheduler.tree import TOO_MANY_NODES
from dtess.simulator.changes import changes_between
from dtess.simulator.state import unsettled
from dtess.study.definition import Settings, Study, StudySource, load_study
from dtess.study.recording import (
    StorePath,
    has_changed_rules,
    stored_context,
    stored_profiles,
    stored_study,
)
from dtess.study.variants import Progress
from dtess.sweeps.flows import with_flow
from dtess.sweeps.job import SweepJob
from dtess.sweeps.load_levels import level_warnings, levels_of_a_year, rounding_advice
from dtess.sweeps.recording import SweepRecorder, stored_tally
from dtess.sweeps.scope import Scope, scope_of
from dtess.sweeps.sums import Extent
from dtess.sweeps.workers import Workers, check_place

_MANY_TREES = 10_000


def sweep(
    study: StudySource,
    operator: OperatorSource | Sequence[OperatorSource] = DEFAULT_OPERATOR,
    *,
    events: str | Path = "branches",
    samples: int | None = None,
    seed: int = 0,
    load_levels: Iterable[float] | str | None = None,
    load_profile: str | Path | None = None,
    load_step: float | None = None,
    compare_flows: bool = False,
    settings: Settings | None = None,
    solver: str = "sparse",
    workers: int = 1,
    cluster: str | None = None,
    resume: bool = False,
    store: StorePath = DEFAULT_STORE,
    progress: Progress | None = None,
) -> SweepResult:
    """Trip each of the `events` in place of the study's script.

    `events` is "branches", "units", "jobs", "all" (those three), "pairs" (of branches),
    "corridors" or a CSV list; `samples` draws that many of them. With `load_levels` or a
    `load_profile`, each outage's figures are means over time. With a list of operators, each faces
    every event. An event that cannot be computed is listed under `failed`, and the others go on.

    With `compare_flows` the sweep is one under AC, and each row's `flows` has what DC makes of it.

    The result is the same with several `workers`, on a Dask `cluster`, and after `resume`, which
    goes on with the store's unfinished sweep of the same inputs.
    """
    loaded, profiles = load_study(study, settings, solver), load_profiles(operator)
    if compare_flows:
        loaded = with_flow(loaded, "ac")
    warnings: list[str] = []
    scope = scope_of(loaded, events, warnings).sampled(loaded, samples, seed)
    levels, _ = levels_of_a_year(loaded, load_levels, load_profile, load_step, warnings)
    advice = rounding_advice(levels) if load_profile and not load_step else []
    warnings += advice
    if loaded.file.jobs and scope.events in ("branches", "units"):
        warnings.append("This sweep leaves out the study's jobs; --events all has them.")
    job = SweepJob(
        loaded, profiles, replace(scope, levels=levels, compare_flows=bool(compare_flows))
    )
    check_place(workers, cluster)
    return _compute(job, warnings, store, progress, (workers, cluster), resume, advice)


def load_profiles(operator: OperatorSource | Sequence[OperatorSource]) -> list[Profile]:
    """The profiles, each under a name of its own."""
    sources = operator if isinstance(operator, list | tuple) else [operator]
    if not sources:
        raise refusal("operator", "the list is empty; name at least one")
    profiles: dict[str, Profile] = {}
    for profile in map(load_profile, sources):
        name = profile.name
        while name in profiles:
            name += "'"
        profiles[name] = replace(profile, name=name)
    return list(profiles.values())


def repeat_sweep(
    record: Record, study: Study, store: StorePath, progress: Progress | None
) -> SweepResult:
    job = replace(_stored_job(record), study=study)
    return _compute(job, [], store, progress, (1, None), resume=False)


def stored_sweep(record: Record) -> SweepResult:
    context, remaining = stored_context(record), 0
    if record.entry.finished:
        parts = typed(list[OperatorSweep], record.result["operators"])
    else:
        extent, tally = typed(Extent, record.result["extent"]), stored_tally(record)
        parts = tally.parts(list(record.inputs["operators"]), extent)
        remaining = extent.outages - tally.done
    changed = (
        "This tree was not kept. It is computed under today's rules, and differs from its row."
    )
    afresh = replace(
        context,
        warnings=(*context.warnings, changed),
        dispatches={name: "staged" for name, it in context.models.items() if it == "idac"},
    )
    again = _Again(partial(_stored_job, record), afresh if has_changed_rules(record) else context)
    return sweep_result(context, parts, record.trees, again, record.entry.finished, remaining)


def _compute(
    job: SweepJob,
    warnings: list[str],
    store: StorePath,
    progress: Progress | None,
    place: tuple[int, str | None],
    resume: bool,
    advice: Sequence[str] = (),
) -> SweepResult:
    scope = job.scope
    _forewarn(job, advice)
    warnings += level_warnings(job.study, scope.levels, map(job.base_at, scope.levels))
    if dc := job.under_dc:
        # A base case that DC cannot give is refused now, and not with each outage.
        for level in dc.levels:
            dc.base_at(level)
    base = job.study.base
    load_mw = float(base.load_mw.sum()) + base.losses.total
    load_mw *= math.fsum(level.share * level.scale for level in job.levels)
    population = None if scope.samples is None else len(job.population)
    extent = Extent(len(job.chosen), population, scope.levels, load_mw)
    # After the base cases, so that a dispatch that took long to find travels with the work.
    workers = Workers(job, *place)
    recorder = SweepRecorder(store, job, extent, warnings)
    if resume:
        recorder.resume()
    with workers:
        if place[0] > 1:
            job.bench.compile()
        if not resume:
            recorder.begin()
        left = [number for number in range(job.blocks) if number not in recorder.tally.sums]
        try:
            for block, trees in workers.do(left, job.bench.alone_s):
                recorder.add(block, trees)
                if progress:
                    progress(recorder.tally.done, extent.outages)
        finally:
            recorder.write()
    parts = recorder.tally.parts([profile.name for profile in job.profiles], extent)
    recorder.finish(parts)
    again = _Again(partial(SweepJob, replace(job.study), job.profiles, scope), recorder.context)
    return sweep_result(recorder.context, parts, recorder.trees, again, True, 0)


def _forewarn(job: SweepJob, advice: Sequence[str]) -> None:
    """What may make a user stop the sweep and ask for a smaller one."""
    sizes = {
        "outage": len(job.chosen),
        "load level": len(job.levels),
        "operator": len(job.profiles),
    }
    if (trees := math.prod(sizes.values())) >= _MANY_TREES:
        factors = " x ".join(count(size, noun) for noun, size in sizes.items() if size > 1)
        hint = " --samples N estimates the total from N outages." * (job.scope.samples is None)
        NOTICES.warning(f"This sweep has {count(trees, 'tree')}: {factors}.{hint}")
    for remark in advice:
        NOTICES.warning(remark)


def _stored_job(record: Record) -> SweepJob:
    kept = public_fields(Scope)
    scope = typed(Scope, {name: it for name, it in record.inputs.items() if name in kept})
    return SweepJob(stored_study(record), stored_profiles(record), scope)


@dataclass(frozen=True)
class _Again:
    """Computes a tree that was not kept."""

    job: Callable[[], SweepJob]
    context: Context

    @cached_property
    def _job(self) -> SweepJob:
        return self.job()

    def __call__(self, event: str, operator: str) -> RunResult:
        job, context = self._job, self.context
        if levels := job.scope.levels:
            note = (
                f"This is the tree at {levels[-1]} load, the highest of the sweep's "
                f"{count(len(levels), 'level')}. The sweep's row is the mean over all."
            )
            base = changes_between(unsettled(context.grid), job.base_at(levels[-1]))
            context = replace(context, base=base, warnings=(*context.warnings, note))
        figures, tree = job.tree(event, operator)
        if job.bench.folds and any(node.ending == TOO_MANY_NODES.reason for node in tree.nodes):
            note = "This tree is cut off at max_nodes. The sweep's row may hold more of it."
            context = replace(context, warnings=(*context.warnings, note))
        return run_result(context, operator, figures, tree)
