"""One moment of a network's time series."""

import math
from typing import Any

from dtess.grid.formats.draft import Draft

_RESULTS = {"Generator": "p", "StorageUnit": "p", "Store": "p", "Link": "p0", "Line": "p0"}


class Snapshot:
    """The one with the highest load, among those that have results if any has."""

    def __init__(self, draft: Draft, network: Any, electric: set[str]) -> None:
        self.network = network
        loads = network.c.loads.static
        drawn = network.get_switchable_as_dense("Load", "p_set") * -loads["sign"]
        total = drawn.loc[:, loads["bus"].isin(electric) & loads["active"]].sum(axis=1)
        moved: Any = sum(
            network.c[kind].dynamic[name].reindex(network.snapshots).abs().sum(axis=1)
            for kind, name in _RESULTS.items()
        )
        solved = moved > 0
        self.solved = bool(solved.any())
        self.at = (total[solved] if self.solved else total).idxmax()
        if len(total) > 1:
            label = " ".join(map(str, self.at)) if isinstance(self.at, tuple) else str(self.at)
            draft.assume(
                f"snapshot {label}",
                f"Of {len(total):,} snapshots, {label} is read, which has the highest load"
                f"{' of those with results' * (self.solved and not all(solved))}. "
                "For another, export the network with only that one.",
            )

    @property
    def step_min(self) -> float:
        """The length of a snapshot, which ramp limits refer to."""
        times = self.network.snapshots.get_level_values(-1)
        if len(times) < 2 or times.dtype.kind != "M":
            return 60.0
        return abs(float((times[1] - times[0]).total_seconds())) / 60 or 60.0

    def rows(self, kind: str) -> list[Any]:
        """Named tuples with the name as `Index`, and each series at its value of the moment."""
        component = self.network.c[kind]
        frame = component.static.copy()
        for name, series in component.dynamic.items():
            if name not in frame:
                frame[name] = math.nan
            if not series.empty and self.at in series.index:
                values = series.loc[self.at].reindex(frame.index)
                frame[name] = values.where(values.notna(), frame[name])
        if self.network.has_periods and "build_year" in frame:
            frame["active"] = component.get_active_assets(self.at[0])
        for name in ("p_nom", "s_nom"):
            if name in frame:
                # Without an optimization, the optimal capacity is 0 throughout.
                built = frame[f"{name}_extendable"] & self._optimized
                frame[f"{name}_built"] = frame[f"{name}_opt"].where(built, frame[name])
        return list(frame.itertuples())

    @property
    def _optimized(self) -> bool:
        static = self.network.c.generators.static, self.network.c.lines.static
        return bool(static[0]["p_nom_opt"].any() or static[1]["s_nom_opt"].any())

    def mw(self, row: Any, result: str = "p") -> float:
        """The result if the network has results, and else the set point."""
        value = float(getattr(row, result) if self.solved else row.p_set)
        return 0.0 if math.isnan(value) else value
