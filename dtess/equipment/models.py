"""Choosing a model by a file's `model` key."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dtess.equipment.reading import Reading, locate
from dtess.equipment.result import EquipmentResult, Model
from dtess.hra.cream import ITEM_NAMES
from dtess.inputs.errors import InputError, Problem
from dtess.inputs.schema import validate_tagged
from dtess.inputs.toml import overridden, read_toml

MODEL_NAMES = (
    *("maintenance", "terminal-box", "secondary-system"),
    *("safety-measures", "forced-outage"),
)

Source = str | Path | Mapping[str, Any]


def _models() -> dict[str, type[Model]]:
    """Imported on first use, which keeps `import dtess` quick."""
    from dtess.equipment.forced_outage.model import ForcedOutage
    from dtess.equipment.maintenance.model import Maintenance
    from dtess.equipment.safety_measures.model import SafetyMeasures
    from dtess.equipment.secondary_system.model import SecondarySystem
    from dtess.equipment.terminal_box.model import TerminalBox

    models = (Maintenance, TerminalBox, SecondarySystem, SafetyMeasures, ForcedOutage)
    return dict(zip(MODEL_NAMES, models, strict=True))


def load_model(
    source: Source,
    folder: Path = Path(),
    warnings: list[str] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    where: str = "the input",
) -> Model:
    """The checked model from a path, a bundled name or a table, with all its data read in.

    Paths in `source` and `settings` start at `folder`, and paths in a file start at that file.
    A setting replaces a key, or with a dotted name part of one. Errors call a table `where`.
    """
    warnings, settings = [] if warnings is None else warnings, settings or {}
    if isinstance(source, Mapping):
        document, home = source, folder
    else:
        path = locate("equipment", source, folder)
        document, home, where = read_toml(path, warnings), path.parent, str(source)
    cleared = overridden(document, dict.fromkeys(settings), ITEM_NAMES)
    reading = Reading(home, warnings, dict.fromkeys(_texts(settings), folder))
    document = overridden(cleared, settings, ITEM_NAMES)
    return validate_tagged(_models(), "model", document, where, reading)


def _texts(value: object) -> Iterator[str]:
    """Everything in nested settings that might be a path."""
    if isinstance(value, str | Path):
        yield str(value)
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def evaluate_with(source: Source, settings: Mapping[str, Any]) -> EquipmentResult:
    warnings: list[str] = []
    model = load_model(source, warnings=warnings, settings=settings)
    try:
        result = model.evaluate()
    except InputError as error:
        name = "the input" if isinstance(source, Mapping) else source
        problems = (Problem(f"{name}, {found.where}", found.what) for found in error.problems)
        raise InputError(*problems) from None
    return replace(result, warnings=tuple(dict.fromkeys((*warnings, *result.warnings))))


def evaluate(source: str | Path | Mapping[str, Any] | None = None, **keys: Any) -> EquipmentResult:
    """Work out a file, a bundled example, or the keys of a file. Keywords replace keys."""
    return evaluate_with({} if source is None else source, keys)
