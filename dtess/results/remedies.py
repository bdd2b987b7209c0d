"""Remedies across dispatchers, maintenance and protection, ranked by the risk that each removes."""

from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

from dtess.outputs.files import csv_bytes
from dtess.outputs.result import Result, plain, public_fields
from dtess.results.adequacy_rows import Estimate, amount, decimals, year_in_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLED = ("dispatcher_mwh_per_year", "total_mwh_per_year")


@dataclass(frozen=True)
class RemedyResult:
    area: str
    """'dispatchers', 'maintenance', 'protection' or 'safety measures'."""
    remedy: str
    removed_mw_per_year: float
    removed_mwh_per_year: float
    dispatcher_mwh_per_year: Estimate | None = None
    """With overlapping outages: what it removes of the energy that the dispatcher adds."""
    total_mwh_per_year: Estimate | None = None
    """And of all energy that is not supplied."""


@dataclass(frozen=True)
class RemediesResult(Result):
    study: str
    operator: str
    risk_mw_per_year: float
    energy_not_supplied_mwh_per_year: float
    remedies: tuple[RemedyResult, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    ranked_by: str = "risk"
    dispatcher_mwh_per_year: Estimate | None = None
    """As things stand, if the ranking counts overlapping outages; as is the next."""
    total_mwh_per_year: Estimate | None = None
    hours_per_year: float | None = None
    """With the next two, the loads of those figures. The others are at the study's load."""
    load_levels: int | None = None
    peak_load_mw: float | None = None

    def _loads(self) -> str:
        return year_in_words(
            self.hours_per_year or 0, self.load_levels or 1, self.peak_load_mw or 0
        )

    def _rows(self) -> list[dict[str, Any]]:
        rows = [plain(remedy) for remedy in self.remedies]
        for row, key in product(rows, _SAMPLED):
            if found := row.pop(key):
                row |= {key: found["value"], f"{key}_standard_error": found["standard_error"]}
        return rows

    def _csv(self) -> bytes:
        if self.remedies:
            return super()._csv()
        columns = [name for name in public_fields(RemedyResult) if name not in _SAMPLED]
        if self.ranked_by != "risk":
            columns += map("".join, product(_SAMPLED, ("", "_standard_error")))
        return csv_bytes([], columns)

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import bar_ranking

        if self.ranked_by != "risk":
            key = f"{self.ranked_by}_mwh_per_year"
            what = "that the dispatcher adds" if self.ranked_by == "dispatcher" else "not supplied"
            now = getattr(self, key)
            title = f"{self.study}, {self.operator}: {amount(now.value)} MWh a year {what}"
            found = {f"{it.area}: {it.remedy}": getattr(it, key) for it in self.remedies}
            removed = {label: it.value for label, it in found.items()}
            errors = {label: it.standard_error for label, it in found.items()}
            measure = "Energy removed, in MWh a year, with its standard error"
            measure += f"\n{self._loads()}"
            bar_ranking(figure, title, removed, measure, _style(removed), errors)
            return
        title = (
            f"{self.study}, {self.operator}: remedies for {amount(self.risk_mw_per_year)} MW a year"
        )
        removed = {f"{row.area}: {row.remedy}": row.removed_mw_per_year for row in self.remedies}
        bar_ranking(figure, title, removed, "Yearly risk removed, in MW a year", _style(removed))


def _style(values: dict[str, float]) -> str:
    return f"{{:z,.{decimals(values.values(), 3, 1)}f}}"
