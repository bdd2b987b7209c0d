"""Getting a result to the user in the forms that they asked for."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from dtess.cli.input_tables import check_no_input_table
from dtess.cli.reliability.remedies_view import show_remedies
from dtess.cli.reliability.whatif_view import show_what_if
from dtess.cli.studies.flow_view import show_flow
from dtess.cli.studies.run_view import show_run
from dtess.cli.studies.samples_view import show_samples
from dtess.cli.studies.screen_view import show_screen
from dtess.cli.studies.sweep_view import show_sweep
from dtess.cli.terminal import complain, print_json, say, warn
from dtess.cli.training.assess_view import show_person
from dtess.cli.training.exercise_view import show_exercise
from dtess.cli.worked_view import show_worked
from dtess.inputs.errors import InputError
from dtess.outputs.destinations import plan_outputs
from dtess.outputs.files import PLOT_SUFFIXES
from dtess.outputs.result import Result
from dtess.records.store import DEFAULT_STORE
from dtess.results.flow import FlowResult
from dtess.results.remedies import RemediesResult
from dtess.results.run import RunResult
from dtess.results.samples import SampledResult
from dtess.results.screen import ScreenResult
from dtess.results.sweep import SweepResult
from dtess.results.what_if import WhatIfResult
from dtess.review.people.risk import PersonResult
from dtess.training.debrief import ExerciseResult

_VIEWS: dict[type, Callable[[Any, bool], None]] = {
    FlowResult: show_flow,
    SweepResult: show_sweep,
    ScreenResult: show_screen,
    SampledResult: show_samples,
    WhatIfResult: show_what_if,
    RemediesResult: show_remedies,
    ExerciseResult: show_exercise,
    PersonResult: show_person,
}


@dataclass(frozen=True)
class Delivery:
    """Made before the work starts, so that a bad destination is refused first."""

    json: bool
    everything: bool = False
    csv: Path | None = None
    plot: Path | None = None
    store: Path | None = None
    why: bool = False
    profile: Path | None = None
    """Where `calibrate` saves its result."""

    def __post_init__(self) -> None:
        outputs = (
            (self.profile, (".toml",)),
            (self.csv, (".csv", ".txt")),
            (self.plot, PLOT_SUFFIXES),
        )
        plan_outputs([(path, suffixes) for path, suffixes in outputs if path], self.store)

    def deliver(self, result: Result) -> None:
        """Exits with status 1 if the result has failed events."""
        warn(*getattr(result, "warnings", ()))
        self._write(result)
        if self.json:
            print_json(result.to_dict())
        else:
            if isinstance(result, RunResult):
                show_run(result, self.everything, self.why)
            else:
                _VIEWS.get(type(result), show_worked)(result, self.everything)
            self._say_where(result)
        failures = [
            f"{event.event} failed for {part.operator}: {event.error}"
            for part in (result.operators if isinstance(result, SweepResult) else ())
            for event in part.failed
        ]
        if isinstance(result, ScreenResult):
            failures = [f"{event.event} failed: {event.error}" for event in result.failed]
        if failures:
            complain("error", *failures)
            raise typer.Exit(1)

    def _write(self, result: Any) -> None:
        """If the disk fails here, say what was kept before that."""
        kept = [f"{result.id} is in {self.store}."] if getattr(result, "id", None) else []
        for path, method in ((self.profile, "save"), (self.csv, "to_csv"), (self.plot, "plot")):
            if path:
                try:
                    if method == "to_csv":
                        check_no_input_table(path, result._csv())
                    getattr(result, method)(path)
                except InputError:
                    complain("note", *kept)
                    raise
                kept.append(f"Wrote {path}.")

    def _say_where(self, result: Result) -> None:
        if identifier := getattr(result, "id", None):
            say(f"\nRecorded as {identifier} in {self.store}.", "dim")
            if isinstance(result, SweepResult) and result.events:
                store = f" --store {shlex.quote(str(self.store))}" * (self.store != DEFAULT_STORE)
                event = result.events[0].event
                say(f'See a tree: dtess show {identifier} --event "{event}"{store}', "dim")
        for path in filter(None, (self.csv, self.plot)):
            say(f"Wrote {path}.", "dim")
        if self.profile:
            say(f"Wrote {self.profile}. Use it with --operator.", "dim")
