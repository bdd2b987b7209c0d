"""Changes to an operator, ranked by the loss that each removes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dtess.outputs.result import Result
from dtess.results.interval import Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ChangeResult:
    change: str
    settings: str
    expected_loss_mw: float
    removed_loss_mw: float
    removed_interval_mw: Interval | None


@dataclass(frozen=True)
class WhatIfResult(Result):
    study: str
    operator: str
    events: str
    expected_loss_mw: float
    interval_mw: Interval | None
    avoidable_loss_mw: float
    emergency_dispatch: str
    changes: tuple[ChangeResult, ...]
    warnings: tuple[str, ...]

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for change in self.changes:
            row = dict(vars(change))
            if spread := row.pop("removed_interval_mw"):
                row["removed_low_mw"], row["removed_high_mw"] = spread
            rows.append(row)
        return rows

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import bar_ranking

        title = f"{self.study}, {self.operator}: what would lower {self.expected_loss_mw:,.1f} MW"
        removed = {change.change: change.removed_loss_mw for change in self.changes}
        axes = bar_ranking(figure, title, removed, "Expected loss removed, in MW", "{:z,.1f}")
        for place, change in enumerate(self.changes):
            if change.removed_interval_mw:
                axes.plot(change.removed_interval_mw, [place + 0.3] * 2, "|-", color="black", lw=1)
