"""Putting runs and sweeps into the store with their full inputs, and getting them back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dtess.dispatcher.flawless import yardstick
from dtess.dispatcher.profiles import Profile, profile_from
from dtess.grid.formats.stored import grid_from_document, grid_to_document
from dtess.inputs.errors import refusal
from dtess.inputs.schema import validate
from dtess.records.database import check_store
from dtess.records.store import Record, Trees, add_record, new_entry
from dtess.results.run import Context
from dtess.simulator.changes import changes_between
from dtess.simulator.settings import Rules
from dtess.simulator.state import unsettled
from dtess.study.definition import Study, StudyFile
from dtess.study.reliability import assumptions
from dtess.version import RULES_EDITION

StorePath = str | Path | None
"""The store's file, or None to record nothing."""


class Recorder:
    """Made before the work starts, so that an unusable store is refused first."""

    def __init__(
        self,
        store: StorePath,
        study: Study,
        profiles: Sequence[Profile],
        warnings: Sequence[str] = (),
        **options: object,
    ) -> None:
        self._path = None if store is None else Path(store)
        if self._path:
            check_store(self._path)
        self._inputs = {
            "study": study.file.model_dump(mode="json"),
            "solver": study.solver,
            "rules_edition": study.edition,
            "operators": {profile.name: profile.document() for profile in profiles},
            **options,
        }
        warnings = (
            *study.warnings,
            *warnings,
            *(line for p in profiles for line in study.warnings_about(p)),
        )
        base, rules = changes_between(unsettled(study.grid), study.base), study.file.rules
        dispatches = {
            p.name: yardstick(p.operator, study.file.rules).emergency_dispatch for p in profiles
        }
        self.context = Context(
            None,
            study.name,
            study.file.note,
            warnings,
            study.grid,
            base,
            assumptions(rules.restoration_time, planned=rules.planned_restoration),
            dispatches,
            _models(self._inputs),
            study.file.rules,
        )

    @property
    def facts(self) -> dict[str, Any]:
        """What a stored result needs of its context."""
        context = self.context
        return {
            "warnings": context.warnings,
            "base": context.base,
            "dispatches": context.dispatches,
        }

    def record(
        self, kind: str, headline: dict[str, float], result: Mapping[str, Any], trees: Trees
    ) -> Context:
        """Store the result, and return the context with its new id."""
        context = self.context
        if self._path is None:
            return context
        entry = new_entry(kind, context.study, headline)
        whole = {**result, **self.facts}
        grid = grid_to_document(context.grid)
        add_record(self._path, Record(entry, grid, self._inputs, whole, trees))
        return replace(context, id=entry.id)


def stored_context(record: Record) -> Context:
    grid, result = grid_from_document(record.grid), record.result
    rules = Rules.model_validate(record.inputs["study"]["rules"])
    return Context(
        record.entry.id,
        record.entry.study,
        record.inputs["study"]["note"],
        tuple(result["warnings"]),
        grid,
        result["base"],
        assumptions(rules.restoration_time, edition_of(record) > 1, rules.planned_restoration),
        result.get("dispatches", {}),
        _models(record.inputs),
        rules,
    )


def edition_of(record: Record) -> int:
    """Of the rules that the record was made under. The first did not name itself."""
    return int(record.inputs.get("rules_edition", 1))


def has_changed_rules(record: Record) -> bool:
    """Whether today's rules would give it another result. Those of `fixed` and `echra` stand."""
    return edition_of(record) != RULES_EDITION and "idac" in _models(record.inputs).values()


def _models(inputs: Mapping[str, Any]) -> dict[str, str]:
    return {name: keys["model"] for name, keys in inputs["operators"].items() if keys}


def stored_study(record: Record) -> Study:
    grid = grid_from_document(record.grid)
    file = validate(StudyFile, record.inputs["study"], record.entry.id, grid)
    return Study(record.entry.study, grid, file, record.inputs["solver"])


def stored_profiles(record: Record) -> list[Profile]:
    profiles = []
    for name, document in record.inputs["operators"].items():
        if document is None:
            what = f"its operator '{name}' was Python code, which a store does not keep"
            raise refusal(record.entry.id, what)
        profiles.append(profile_from(document, name, record.entry.id))
    return profiles
