"""Choosing a method by a file's `method` key."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dtess.hra.ahp import Ahp
from dtess.hra.cream import ITEM_NAMES
from dtess.hra.echra import Echra
from dtess.hra.pchra import Pchra
from dtess.hra.result import HraResult, Method
from dtess.hra.slim import Slim
from dtess.hra.tchra import Tchra
from dtess.hra.therp import Therp
from dtess.inputs.bundled import find_file
from dtess.inputs.schema import validate_tagged
from dtess.inputs.toml import overridden, read_toml

METHODS: dict[str, type[Method]] = {
    **{"tchra": Tchra, "pchra": Pchra, "echra": Echra},
    **{"ahp": Ahp, "slim": Slim, "therp": Therp},
}


def evaluate(source: str | Path | Mapping[str, Any] | None = None, **keys: Any) -> HraResult:
    """Work out a file, a bundled example, or the keys of a file. Keywords override keys."""
    warnings: list[str] = []
    if isinstance(source, str | Path):
        path = find_file("hra", source)
        where, document = str(source), read_toml(path, warnings)
    else:
        where, document = "the input", dict(source or {})
    document = overridden(document, keys, ITEM_NAMES)
    result = validate_tagged(METHODS, "method", document, where).evaluate()
    return replace(result, warnings=(*warnings, *result.warnings))
