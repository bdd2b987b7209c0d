"""Getting a result to the user in the forms that they asked for."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import typer

from dtess.cli.input_tables import check_no_input_table
from dtess.cli.terminal import complain, print_json, say, warn
from dtess.inputs.errors import InputError
from dtess.inputs.shell import command_line
from dtess.outputs.destinations import plan_outputs
from dtess.outputs.files import PLOT_SUFFIXES, write_result
from dtess.outputs.result import Result
from dtess.records.store import DEFAULT_STORE
from dtess.results.run import RunResult
from dtess.results.sweep import SweepResult

_VIEWS = {
    "FlowResult": "studies.flow_view.show_flow",
    "RunResult": "studies.run_view.show_run",
    "SweepResult": "studies.sweep_view.show_sweep",
    "ScreenResult": "studies.screen_view.show_screen",
    "SampledResult": "studies.samples_view.show_samples",
    "AdequacyResult": "studies.adequacy_view.show_adequacy",
    "WhatIfResult": "reliability.whatif_view.show_what_if",
    "RemediesResult": "reliability.remedies_view.show_remedies",
    "ExerciseResult": "training.exercise_view.show_exercise",
    "PersonResult": "training.assess_view.show_person",
    "ClassResult": "records.class_view.show_class",
}
"""By name, so that a command imports only its own."""


def _view(result: Result) -> Any:
    path = _VIEWS.get(type(result).__name__, "worked_view.show_worked")
    module, _, function = path.rpartition(".")
    return getattr(import_module(f"dtess.cli.{module}"), function)


def _failures(result: Result) -> list[str]:
    if isinstance(result, SweepResult):
        return [
            f"{event.event} failed for {part.operator}: {event.error}"
            for part in result.operators
            for event in part.failed
        ]
    from dtess.results.adequacy import AdequacyResult
    from dtess.results.screen import ScreenResult

    if isinstance(result, AdequacyResult):
        return [*{f"the state with {it.out} out failed: {it.error}": 0 for it in result.failed}]
    failed = result.failed if isinstance(result, ScreenResult) else ()
    return [f"{event.event} failed: {event.error}" for event in failed]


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
            _view(result)(result, self.everything, *[self.why] * isinstance(result, RunResult))
            self._say_where(result)
        if failures := _failures(result):
            complain("error", *failures)
            raise typer.Exit(1)

    def _write(self, result: Any) -> None:
        """If the disk fails here, say what was kept before that."""
        kept = [f"{result.id} is in {self.store}."] if getattr(result, "id", None) else []
        for path, method in ((self.profile, "save"), (self.csv, "to_csv"), (self.plot, "plot")):
            if path:
                try:
                    if method == "to_csv":
                        check_no_input_table(path, table := result._csv())
                        write_result(path, table)
                    else:
                        getattr(result, method)(path)
                except InputError:
                    complain("note", *kept)
                    raise
                kept.append(f"Wrote {path}.")

    def _say_where(self, result: Result) -> None:
        if identifier := getattr(result, "id", None):
            say(f"\nRecorded as {identifier} in {self.store}.", "dim")
            if isinstance(result, SweepResult) and result.events:
                store = ["--store", str(self.store)] * (self.store != DEFAULT_STORE)
                words = ["dtess", "show", identifier, "--event", result.events[0].event, *store]
                say(f"See a tree: {command_line(*words)}", "dim")
        for path in filter(None, (self.csv, self.plot)):
            say(f"Wrote {path}.", "dim")
        if self.profile:
            say(f"Wrote {self.profile}. Use it with --operator.", "dim")
