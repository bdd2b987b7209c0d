"""`adequacy`: LOLP, LOLE and EENS."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from dtess.adequacy.composite import composite_indices
from dtess.adequacy.flows import check_is_dc
from dtess.adequacy.generation import generation_indices
from dtess.adequacy.job import System
from dtess.adequacy.recording import AdequacyRecorder, stored_blocks
from dtess.adequacy.sampling import Effort, Sample, effort_of
from dtess.adequacy.year import Year, year_of
from dtess.dispatcher.profiles import OperatorSource, Profile
from dtess.dispatcher.profiles import load_profile as load_operator
from dtess.inputs.errors import advice, refusal
from dtess.inputs.words import quoted
from dtess.outputs.result import plain, typed
from dtess.records.store import DEFAULT_STORE, Record
from dtess.results.adequacy import AdequacyResult
from dtess.study.definition import Settings, Study, StudySource, load_study
from dtess.study.recording import StorePath, stored_profiles, stored_study
from dtess.study.variants import Progress
from dtess.sweeps.flows import with_flow
from dtess.sweeps.workers import check_workers

_LEVELS = ("generation", "composite")


def adequacy(
    study: StudySource,
    operator: OperatorSource | None = None,
    *,
    level: str = "composite",
    load_levels: Iterable[float] | str | None = None,
    load_profile: str | Path | None = None,
    load_step: float | None = None,
    precision: float | None = None,
    samples: int | None = None,
    seed: int = 0,
    settings: Settings | None = None,
    solver: str = "sparse",
    workers: int = 1,
    cluster: str | None = None,
    resume: bool = False,
    store: StorePath = DEFAULT_STORE,
    progress: Progress | None = None,
) -> AdequacyResult:
    """The reliability indices of a year, by default at the study's load for 8,760 hours.

    The "generation" level is exact and leaves out the network. The "composite" level samples
    states until the standard error is within `precision` (0.01) of the EENS, or `samples`
    (100,000) are drawn. With an `operator`, it also gives what they add on entering those states.

    The result is the same with several `workers`, on a Dask `cluster`, and after `resume`.
    """
    if (chosen := str(level).strip().lower()) not in _LEVELS:
        raise refusal("--level", f"{quoted(level)} is unknown; {advice(chosen, _LEVELS)}")
    if isinstance(operator, list | tuple):
        raise refusal("operator", "give one operator, and not a list")
    check_workers(workers)
    effort = effort_of(precision, samples, seed)
    unfit = {"operator": operator, "precision": precision, "samples": samples, "cluster": cluster}
    flags = [f"--{name}" for name, given in unfit.items() if given is not None]
    if chosen == "generation" and (flags := flags + ["--resume"] * resume):
        what = "the generation level is exact and has no network; use --level composite"
        raise refusal(", ".join(flags), what)
    loaded = load_study(study, settings, solver)
    if chosen == "generation":
        # It has no network, and so must not fail for want of an AC solution.
        loaded = with_flow(loaded, "dc")
    else:
        check_is_dc(loaded, "--level composite", "--level generation")
    profiles = [] if operator is None else [load_operator(operator)]
    warnings: list[str] = []
    year = year_of(loaded, load_levels, load_profile, load_step, warnings)
    if chosen == "generation":
        return _generation(loaded, year, warnings, store)
    return _composite(
        loaded, profiles, year, effort, warnings, store, progress, workers, cluster, resume
    )


def repeat_adequacy(
    record: Record, study: Study, store: StorePath, progress: Progress | None
) -> AdequacyResult:
    year = typed(Year, record.inputs["year"])
    if record.inputs["level"] == "generation":
        return _generation(study, year, [], store)
    effort = typed(Effort, record.inputs["effort"])
    return _composite(study, stored_profiles(record), year, effort, [], store, progress)


def stored_adequacy(record: Record) -> AdequacyResult:
    if record.entry.finished:
        return replace(typed(AdequacyResult, record.result["indices"]), id=record.entry.id)
    inputs, profiles = record.inputs, stored_profiles(record)
    system = _system(stored_study(record), profiles, typed(Year, inputs["year"]))
    sample = Sample(system, typed(Effort, inputs["effort"]))
    sample.add(stored_blocks(record))
    if not sample.tally.size:
        what = "it is unfinished, and has no figures yet; give its command again with --resume"
        raise refusal(record.entry.id, what)
    result = _result(sample, profiles, record.result["warnings"])
    return replace(result, id=record.entry.id, finished=False)


def _generation(study: Study, year: Year, warnings: list[str], store: StorePath) -> AdequacyResult:
    recorder = AdequacyRecorder(store, study, [], warnings, level="generation", year=plain(year))
    result = generation_indices(study, year)
    # What there is to say about the base case's flows does not bear on this level.
    note = [study.file.note] if study.file.note else []
    warnings = [*note, *study.reading_warnings, *study.grid.warnings, *warnings, *result.warnings]
    return recorder.finish(replace(result, warnings=tuple(warnings)))


def _composite(
    study: Study,
    profiles: Sequence[Profile],
    year: Year,
    effort: Effort,
    warnings: list[str],
    store: StorePath,
    progress: Progress | None,
    workers: int = 1,
    cluster: str | None = None,
    resume: bool = False,
) -> AdequacyResult:
    sample = Sample(_system(study, profiles, year), effort)
    options = {"level": "composite", "year": plain(year), "effort": plain(effort)}
    recorder = AdequacyRecorder(store, study, profiles, warnings, **options)
    if resume:
        sample.add(recorder.resume())
    try:
        sample.complete(workers, cluster, progress, recorder.begin, recorder.add)
    finally:
        recorder.write()
    return recorder.finish(_result(sample, profiles, recorder.context.warnings))


def _system(study: Study, profiles: Sequence[Profile], year: Year) -> System:
    return System(study, year, [(study, profile.operator) for profile in profiles])


def _result(sample: Sample, profiles: Sequence[Profile], warnings: Sequence[str]) -> AdequacyResult:
    result = composite_indices(sample, profiles[0].name if profiles else None)
    # Each state is dispatched afresh, so the base case's overloads are not in the indices.
    kept = (it for it in warnings if not it.startswith("The base case already overloads"))
    return replace(result, warnings=(*kept, *result.warnings))
