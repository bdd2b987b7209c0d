"""Permanent and temporary limits, in amperes, MVA or MW, as three ratings in MW."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from dtess.grid.formats.corrections import is_placeholder
from dtess.grid.formats.draft import Draft, Row

_PERMANENT = -1
_NO_LIMIT = 1e7


class Ratings:
    def __init__(self, draft: Draft, network: Any) -> None:
        self._draft = draft
        self._limits: dict[tuple[str, str], list[tuple[str, int, float]]] = defaultdict(list)
        frame = network.get_loading_limits(all_attributes=True)
        frame = frame[frame["selected"] & (frame["value"] > 0) & (frame["value"] < _NO_LIMIT)]
        marked = is_placeholder(frame["value"].to_numpy(np.float64))
        if marked.any():
            value = f"{frame['value'][marked].iloc[0]:,g}"
            draft.assume(
                f"a limit such as {value} is none",
                f"A limit such as {value} is a placeholder. It counts as not given.",
            )
        for (element, side, kind, seconds, _), value in frame["value"][~marked].items():
            self._limits[element, side].append((kind, seconds, value))

    def of(self, element: str, kv_at: dict[str, float], rated_mva: float = math.nan) -> Row:
        """The strictest over the given sides. A side's lowest temporary limit is its LTE, and
        its highest the STE. `rated_mva` serves where there is no permanent limit."""
        permanent, lowest, highest = list[float](), list[float](), list[float]()
        for side, kv in kv_at.items():
            temporary: dict[str, list[float]] = defaultdict(list)
            for kind, seconds, value in self._limits.get((element, side), ()):
                mw = value * math.sqrt(3) * kv / 1000 if kind == "CURRENT" else value
                (permanent if seconds == _PERMANENT else temporary[kind]).append(mw)
                if kind == "CURRENT":
                    self._draft.assume("limits in amperes are MW at nominal voltage")
            lowest.extend(map(min, temporary.values()))
            highest.extend(map(max, temporary.values()))
        if not permanent and rated_mva > 0:
            permanent.append(rated_mva)
            self._draft.assume("a transformer without a limit is rated at its rated power")
        if lowest:
            self._draft.assume(
                "temporary limits are the emergency ratings",
                "The lowest temporary limit of a branch is its LTE, and the highest its STE. How "
                "long they may last comes from rules.allowable, and not from the file.",
            )
        return {
            "continuous_mw": min(permanent, default=0.0),
            "lte_mw": min(lowest, default=0.0),
            "ste_mw": min(highest, default=0.0),
        }
