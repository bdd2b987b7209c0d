"""The base case of an exercise that is being written, which the editor asks about many times."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dtess.grid.model import Grid
from dtess.inputs.caching import Latest
from dtess.study.definition import Study, study_from
from dtess.training.islands import is_dynamic
from dtess.training.suggestions import FEW_ORDERS, LEAST_WINDOW_S, Suggestions
from dtess.web.documents import Document
from dtess.web.editor.library import Library
from dtess.web.editor.words import SOURCE

_DERIVED, _SCALE = 1.5, "conditions.rating_scale"
_TIMELY = {
    "rules.allowable.long": "15min",
    "rules.allowable.short": "10min",
    "rules.allowable.critical": "6min",
    "exercise.duration": "30min",
}
_grids: Latest[Grid] = Latest(3)
_studies: Latest[Study] = Latest(3)


def grid_of(library: Library, case: object) -> Grid:
    def read() -> Grid:
        return library.checked(SOURCE, {"case": case}).grid

    if case not in library.grids():
        return _grids.get((library.folder, repr(case)), read)
    path = library.folder / str(case)
    files = [file.stat() for file in (path, *path.glob("*")) if file.exists()]
    return _grids.get((path, *((it.st_mtime_ns, it.st_size) for it in files)), read)


def without_script(library: Library, document: Mapping[str, Any]) -> Study:
    """Of the keys that bear on the base case and its outages. None of them names a file."""
    grid, briefing = grid_of(library, document.get("case")), document.get("exercise")
    keys = {key: document[key] for key in ("case", "conditions", "rules") if key in document}
    if isinstance(briefing, Mapping) and "duration" in briefing:
        keys["exercise"] = {"duration": briefing["duration"]}
    return _studies.get(
        (grid, json.dumps(keys, sort_keys=True)),
        lambda: study_from(keys, SOURCE, SOURCE, library.folder, grid),
    )


def remedies(study: Study, found: Suggestions) -> list[Document]:
    """What stands in the way of a good exercise, each with the values of fields that may help."""
    base, conditions = study.base, study.file.conditions
    if np.isinf(base.continuous_mw).all() and not conditions.derive_ratings:
        label = f"Rate branches at {_DERIVED:g} times their base flow"
        return [_remedy("The grid has no ratings.", label, {"conditions.derive_ratings": _DERIVED})]
    if base.above_rating.any():
        fault = "The base case is overloaded."
        scale = math.ceil(100 * conditions.rating_scale * base.loading.max()) / 100
        return [
            _remedy(fault, "Clear it by dispatch", {"conditions.dispatch": "secure"}),
            _remedy(fault, f"Scale the ratings by {scale:g}", {_SCALE: scale}),
        ]
    # An exercise in frequency or restoration needs no overload.
    if is_dynamic(base) or any(it.good for it in found.outages):
        return []
    fault = "No outage makes a good exercise."
    if found.outages and not any((it.window_s or 0) >= LEAST_WINDOW_S for it in found.outages):
        return [_remedy(fault, "Let overloads trip in 15, 10 and 6 minutes", _TIMELY)]
    factors = {"Lower": 0.9}
    if any(it.orders is None or it.orders > FEW_ORDERS for it in found.outages):
        factors["Raise"] = 1.1
    scales = {verb: round(by * conditions.rating_scale, 3) for verb, by in factors.items()}
    return [
        _remedy(fault, f"{verb} the ratings by a tenth", {_SCALE: scale})
        for verb, scale in scales.items()
    ]


def refused_base_remedies(study: Study) -> list[Document]:
    if study.file.conditions.dispatch != "secure":
        return []
    values = {"conditions.dispatch": "case"}
    return [_remedy("The base case is refused.", "Keep the dispatch of the case", values)]


def _remedy(fault: str, label: str, values: Mapping[str, object]) -> Document:
    return {"fault": fault, "label": label, "values": values}
