"""`history`, `show` and `repeat`: what a store holds."""

from collections.abc import Callable
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.records.store import DEFAULT_STORE, Entry, Record, list_entries, read_record
from dtess.results.run import RunResult
from dtess.results.samples import SampledResult
from dtess.results.sweep import SweepResult
from dtess.study.recording import stored_profiles, stored_study
from dtess.study.runs import run_study, stored_run
from dtess.study.sampling import sample_study, stored_samples
from dtess.study.variants import Progress
from dtess.sweeps.sweep import repeat_sweep, stored_sweep

Recorded = RunResult | SampledResult | SweepResult

_READERS: dict[str, Callable[[Record], Recorded]] = {
    "run": stored_run,
    "samples": stored_samples,
    "sweep": stored_sweep,
}


def history(*, store: str | Path = DEFAULT_STORE) -> list[Entry]:
    """The store's records, the newest first."""
    return list_entries(Path(store))


def show(id: str, *, store: str | Path = DEFAULT_STORE) -> Recorded:
    """A result as it was recorded. `id` may be shortened, or be "last"."""
    record = read_record(Path(store), id)
    return _READERS[record.entry.kind](record)


def repeat(
    id: str, *, store: str | Path = DEFAULT_STORE, progress: Progress | None = None
) -> Recorded:
    """Compute a record again from its stored inputs, and record the new result beside it."""
    record = read_record(Path(store), id)
    if record.entry.kind not in _READERS:
        raise refusal(
            record.entry.id, "an exercise is played, not computed; see it with 'dtess show'"
        )
    study, profiles = stored_study(record), stored_profiles(record)
    if record.entry.kind == "run":
        return run_study(study, profiles[0], store)
    if record.entry.kind == "samples":
        samples, seed = record.inputs["samples"], record.inputs["seed"]
        return sample_study(study, profiles[0], samples, seed, store, progress)
    return repeat_sweep(record, store, progress)
