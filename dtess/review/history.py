"""`history`, `show` and `repeat`: what a store holds."""

from dataclasses import replace
from pathlib import Path

from dtess.adequacy.indices import repeat_adequacy
from dtess.inputs.errors import refusal
from dtess.outputs.destinations import may_write
from dtess.records.classes import class_named
from dtess.records.store import DEFAULT_STORE, Entry, list_entries
from dtess.review.classes import ClassResult, class_result
from dtess.review.lookup import Computed, find
from dtess.study.recording import has_changed_rules, stored_profiles, stored_study
from dtess.study.runs import run_study
from dtess.study.sampling import sample_study
from dtess.study.variants import Progress
from dtess.sweeps.sweep import repeat_sweep
from dtess.training.debrief import ExerciseResult


def history(*, store: str | Path = DEFAULT_STORE) -> list[Entry]:
    """The store's records, the newest first."""
    return list_entries(Path(store))


def show(id: str, *, store: str | Path = DEFAULT_STORE) -> Computed | ExerciseResult | ClassResult:
    """A result as it was recorded, or a class. `id` may be shortened, or be "last".

    An exercise that was not finished is judged as if no more orders had come.
    """
    if group := class_named(Path(store), id):
        return class_result(Path(store), group.id)
    return find(store, id).result


def repeat(
    id: str, *, store: str | Path = DEFAULT_STORE, progress: Progress | None = None
) -> Computed:
    """Compute a record again from its stored inputs, and record the new result beside it."""
    record = find(store, id).record
    if record.entry.kind == "exercise":
        raise refusal(
            record.entry.id, "an exercise is played, not computed; see it with 'dtess show'"
        )
    study, profiles = stored_study(record), stored_profiles(record)
    if has_changed_rules(record):
        changed = f"{record.entry.id} was made under earlier rules for idac, so its result differs."
        study = replace(study, reading_warnings=(changed,))
    target = store if may_write(Path(store)) else None
    if target is None:
        unrecorded = f"{store} cannot be written to, so this result is not recorded."
        study = replace(study, reading_warnings=(*study.reading_warnings, unrecorded))
    if record.entry.kind == "run":
        return run_study(study, profiles[0], target)
    if record.entry.kind == "samples":
        samples, seed = record.inputs["samples"], record.inputs["seed"]
        return sample_study(study, profiles[0], samples, seed, target, progress)
    if record.entry.kind == "adequacy":
        return repeat_adequacy(record, study, target, progress)
    return repeat_sweep(record, study, target, progress)
