"""The base case of an exercise that is being written, which the editor asks about many times."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from dtess.grid.model import Grid
from dtess.inputs.caching import Latest
from dtess.study.definition import Study, study_from
from dtess.web.documents import Document
from dtess.web.editor_words import SOURCE
from dtess.web.library import Library

_DERIVED, _TIGHTER = 1.5, 0.9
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


def remedies(study: Study, has_good_outage: bool) -> list[Document]:
    """What stands in the way of a good exercise, each with a change of one field."""
    base, conditions = study.base, study.file.conditions
    if is_unrated(study):
        label = f"Rate branches at {_DERIVED:g} times their base flow"
        return [_remedy("The grid has no ratings.", label, "derive_ratings", _DERIVED)]
    if base.above_rating.any():
        fault = "The base case is overloaded."
        scale = float(np.ceil(100 * conditions.rating_scale * base.loading.max()) / 100)
        return [
            _remedy(fault, "Clear it by dispatch", "dispatch", "secure"),
            _remedy(fault, f"Scale the ratings by {scale:g}", "rating_scale", scale),
        ]
    if has_good_outage:
        return []
    fault, scale = "No outage makes a good exercise.", round(_TIGHTER * conditions.rating_scale, 3)
    return [_remedy(fault, "Lower the ratings by a tenth", "rating_scale", scale)]


def is_unrated(study: Study) -> bool:
    """As the base case's warning has it, for which placeholders are no ratings."""
    return any(line.startswith("The grid has no branch ratings") for line in study.warnings)


def _remedy(fault: str, label: str, condition: str, value: object) -> Document:
    return {"fault": fault, "label": label, "key": f"conditions.{condition}", "value": value}
