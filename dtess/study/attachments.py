"""A study's `[[equipment]]`, `[[protection]]`, `[[jobs]]` and `[[remedies]]`."""

import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import Field, ValidationInfo, model_validator

from dtess.grid.model import Grid
from dtess.inputs.durations import Span
from dtess.inputs.errors import InputError, Problem
from dtess.inputs.schema import Number, Probability, Section, exactly_one, lookup, plain_name
from dtess.inputs.toml import overridden
from dtess.simulator.references import (
    BranchNumbers,
    BusNumber,
    BusNumbers,
    LinkNumbers,
    UnitNumbers,
)

if TYPE_CHECKING:
    from dtess.equipment.result import EquipmentResult

TABLES = ("equipment", "protection", "jobs")


@lru_cache(maxsize=256)
def _evaluated(model: str) -> "EquipmentResult":
    from dtess.equipment.models import load_model

    return load_model(json.loads(model)).evaluate()


class Attachment(Section):
    name: str = ""
    model: dict[str, Any] | None = None
    """With all its files read in, by `with_models_read`."""

    MODELS: ClassVar[tuple[str, ...]] = ()

    @property
    def kind(self) -> str:
        return str((self.model or {}).get("model", ""))

    @property
    def result(self) -> "EquipmentResult":
        return _evaluated(json.dumps(self.model))

    @model_validator(mode="after")
    def _model_fits(self) -> Self:
        if self.model and self.kind not in self.MODELS:
            raise ValueError(
                f"a {self.kind} model does not go here; use {' or '.join(self.MODELS)}"
            )
        return self


class Equipment(Attachment):
    """Sets the outage rate and the repair time of each of these branches and units."""

    model: dict[str, Any]
    branches: BranchNumbers = ()
    units: UnitNumbers = ()

    MODELS = ("maintenance", "forced-outage")

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if not self.branches + self.units:
            raise ValueError("say which branches or units this model is for")
        return self


class Fallible(Attachment):
    failure_probability: Probability | None = None

    @model_validator(mode="after")
    def _has_a_probability(self) -> Self:
        exactly_one(self, "model", "failure_probability")
        return self

    @property
    def probability(self) -> float:
        return (self.result.failure_probability if self.model else self.failure_probability) or 0.0


class Protection(Fallible):
    """The chance that each breaker of these branches and units fails; of all, if none is named."""

    branches: BranchNumbers = ()
    units: UnitNumbers = ()
    bus: BusNumber | None = None

    MODELS = ("secondary-system", "terminal-box")

    def breakers(self, grid: Grid) -> list[tuple[str, int, int]]:
        """Each as 'branch' or 'unit', its number, and its bus."""
        some = self.branches + self.units
        branches = self.branches if some else range(1, len(grid.branches) + 1)
        units = self.units if some else range(1, len(grid.units) + 1)
        ends = grid.branches.from_bus, grid.branches.to_bus
        places = [("branch", k, int(end[k - 1])) for k in branches for end in ends]
        places += [("unit", k, int(grid.units.bus[k - 1])) for k in units]
        only = None if self.bus is None else grid.buses.bus[grid.bus_at[self.bus]]
        return [place for place in places if only in (None, place[2])]

    @model_validator(mode="after")
    def _has_a_breaker(self, info: ValidationInfo) -> Self:
        if isinstance(info.context, Grid) and not self.breakers(info.context):
            raise ValueError(f"none of these branches and units has a breaker at bus {self.bus}")
        return self


class Job(Fallible):
    """Work whose failed safety measures can trip something."""

    name: Annotated[str, Field(min_length=1, max_length=80)]
    per_year: Annotated[Number, Field(ge=0, le=1e6)]
    trip_share: Probability = 1.0
    repair_time: Span | None = None
    trip_branch: BranchNumbers = ()
    trip_unit: UnitNumbers = ()
    trip_bus: BusNumbers = ()
    trip_link: LinkNumbers = ()

    MODELS = ("safety-measures", "terminal-box")

    @model_validator(mode="after")
    def _trips_something(self) -> Self:
        if not self.trip_branch + self.trip_unit + self.trip_bus + self.trip_link:
            raise ValueError("say what a failure trips, with trip_branch, trip_unit or trip_bus")
        return self


class OwnRemedy(Section):
    name: str
    of: str
    """'operator', or an attachment's name."""
    set: Annotated[dict[str, Any], Field(min_length=1)]


def with_models_read(
    document: Mapping[str, Any],
    folder: Path,
    where: str,
    problems: list[Problem],
    warnings: list[str],
) -> dict[str, Any]:
    """The study with each `model`, and the keys under its `set`, spelled out in full."""

    def read(entry: Any, place: str) -> Any:
        if not isinstance(entry, Mapping) or (source := lookup(entry, "model")) is None:
            return entry
        from dtess.equipment.models import load_model

        settings, model = lookup(entry, "set") or {}, {}
        try:
            if not isinstance(source, str | Path | Mapping) or not isinstance(settings, Mapping):
                raise InputError(
                    Problem("model", "give a name, a path or a table, and as set a table")
                )
            loaded = load_model(source, folder, warnings, settings=settings, where="model")
            _evaluated(json.dumps(model := loaded.model_dump(mode="json")))
        except InputError as error:
            problems.extend(
                Problem(f"{place}: {found.where}", found.what) for found in error.problems
            )
        keys = {
            key: value for key, value in entry.items() if plain_name(key) not in ("model", "set")
        }
        return keys | {"model": model}

    def read_remedy(entry: Any, place: str) -> Any:
        """One that gives an attachment another model, by its name or its path."""
        if not isinstance(entry, Mapping) or str(lookup(entry, "of")).strip() == "operator":
            return entry
        settings = lookup(entry, "set")
        source = lookup(settings, "model") if isinstance(settings, Mapping) else None
        if not isinstance(source, str | Path):
            return entry
        return overridden(entry, {"set.model": read({"model": source}, place)["model"]})

    readers = dict.fromkeys(TABLES, read) | {"remedies": read_remedy}
    return {
        key: [reader(entry, f"{where}, {key}[{k}]") for k, entry in enumerate(value, start=1)]
        if (reader := readers.get(plain_name(key))) and isinstance(value, list | tuple)
        else value
        for key, value in document.items()
    }
