"""`flow` and `run`: one state, and one event tree."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, overload

from dtess.cascade.stages import idle_stages
from dtess.cascade.unfolding import unfolded
from dtess.dispatcher.profiles import DEFAULT_OPERATOR, OperatorSource, Profile, load_profile
from dtess.outputs.result import plain, typed
from dtess.records.store import DEFAULT_STORE, Record
from dtess.results.flow import FlowResult, flow_result
from dtess.results.run import RunResult, run_result
from dtess.results.samples import SampledResult
from dtess.results.tree import Figures, Tree
from dtess.study.definition import Settings, Study, StudySource, load_study
from dtess.study.recording import Recorder, StorePath, stored_context
from dtess.study.sampling import sample_study
from dtess.study.variants import Progress, script_interval_mw

Numbers = int | Sequence[int]


def flow(
    study: StudySource,
    *,
    trip_branch: Numbers = (),
    trip_unit: Numbers = (),
    trip_bus: Numbers = (),
    trip_link: Numbers = (),
    settings: Settings | None = None,
    solver: str = "sparse",
) -> FlowResult:
    """The base case, or the moment after the given trips, before protection acts."""
    loaded = load_study(study, settings, solver)
    tripped = loaded.tripping(
        trip_branch=trip_branch, trip_unit=trip_unit, trip_bus=trip_bus, trip_link=trip_link
    )
    state, warnings = loaded.base, loaded.warnings
    if tripped is not loaded:
        state = loaded.simulator.apply(state, tripped.file.events)
        if state.swing:
            warnings += ("A flow comes before any relay, so it shows no frequency. A run does.",)
    return flow_result(loaded.name, loaded.grid, loaded.file.rules, state, warnings)


@overload
def run(
    study: StudySource, operator: OperatorSource = ..., *, samples: int, **options: Any
) -> SampledResult: ...
@overload
def run(
    study: StudySource, operator: OperatorSource = ..., *, samples: None = None, **options: Any
) -> RunResult: ...
def run(  # type: ignore[misc]
    study: StudySource,
    operator: OperatorSource = DEFAULT_OPERATOR,
    *,
    trip_branch: Numbers = (),
    trip_unit: Numbers = (),
    trip_bus: Numbers = (),
    trip_link: Numbers = (),
    samples: int | None = None,
    seed: int = 0,
    settings: Settings | None = None,
    solver: str = "sparse",
    store: StorePath = DEFAULT_STORE,
    progress: Progress | None = None,
) -> RunResult | SampledResult:
    """The event tree of the study's script, or of the given trips in its place.

    With `samples`, the operator plays that many times instead, drawing its choices and times.
    """
    loaded = load_study(study, settings, solver)
    loaded = loaded.tripping(
        trip_branch=trip_branch, trip_unit=trip_unit, trip_bus=trip_bus, trip_link=trip_link
    )
    if samples is None:
        return run_study(loaded, load_profile(operator), store)
    return sample_study(loaded, load_profile(operator), samples, seed, store, progress)


def run_study(study: Study, profile: Profile, store: StorePath) -> RunResult:
    recorder = Recorder(store, study, [profile], study.script_warnings)
    cascade = study.cascade(profile.operator)
    figures, tree = unfolded(cascade)
    tree = replace(tree, stages=idle_stages(cascade))
    interval_mw = script_interval_mw(study, profile)
    context = recorder.record(
        "run",
        {profile.name: figures.expected_loss_mw},
        {"figures": plain(figures), "interval_mw": interval_mw},
        {("", profile.name): tree.packed()},
    )
    return run_result(context, profile.name, figures, tree, interval_mw)


def stored_run(record: Record) -> RunResult:
    (operator,) = record.inputs["operators"]
    tree = Tree.unpacked(record.trees.get(("", operator), b""))
    figures, ends = typed(Figures, record.result["figures"]), record.result["interval_mw"]
    return run_result(stored_context(record), operator, figures, tree, ends and tuple(ends))
