"""Documents as their changes, which `static/shared/changes.js` puts together again."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dtess.training.displays import listed

_SPARSE_BELOW = 0.4
"""If fewer of a list's rows than this share have changed, only they are given."""


class Changes:
    """Follows one document. What `of` leaves out is as it was at the call before."""

    def __init__(self) -> None:
        self._last: dict[str, Any] = {}

    def of(self, document: Mapping[str, Any]) -> dict[str, Any]:
        """An array becomes a whole list, or the `rows` that changed with their `values`."""
        changed: dict[str, Any] = {}
        for key, now in document.items():
            before = self._last.get(key)
            if not isinstance(now, np.ndarray):
                if key not in self._last or now != before:
                    changed[key] = now
            elif (
                before is None
                or len(before) != len(now)
                or len(rows := np.flatnonzero(now != before)) > _SPARSE_BELOW * len(now)
            ):
                changed[key] = listed(now)
            elif rows.size:
                changed[key] = {"rows": rows.tolist(), "values": listed(now[rows])}
        self._last = dict(document)
        return changed
