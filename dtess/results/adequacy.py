"""The reliability indices of a system, of its buses, and what is behind them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dtess.outputs.result import Result, plain
from dtess.results.adequacy_rows import (
    Added,
    AtBus,
    AtPeak,
    Contribution,
    FailedState,
    Indices,
    Overlap,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class AdequacyResult(Indices, Result):
    """Its own indices are the system's, with a dispatcher who never fails and has time."""

    id: str | None = None
    study: str
    level: str
    hours_per_year: float
    load_levels: int
    peak_load_mw: float
    capacity_mw: float
    lower: Indices
    upper: Indices
    """The ends of 95% intervals; at the generation level, sure bounds on the rounding."""
    standard_error: Indices | None = None
    rounding_step_mw: float = 0.0
    """0 if no capacity was rounded."""
    samples: int = 0
    precise: bool = True
    """Whether the sample reached its precision."""
    finished: bool = True
    buses: tuple[AtBus, ...] = field(default=(), repr=False)
    outages: tuple[Contribution, ...] = field(default=(), repr=False)
    """The EENS that would go if each never failed. These do not add up to the whole."""
    overlaps: tuple[Overlap, ...] = ()
    operator: Added | None = None
    other_peaks: tuple[AtPeak, ...] = field(default=(), repr=False)
    without_data: tuple[str, ...] = field(default=(), repr=False)
    """What was taken never to fail, for want of a rate or a repair time."""
    failed_count: int = 0
    failed: tuple[FailedState, ...] = ()
    """The first of the states that could not be computed."""
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    def _rows(self) -> list[dict[str, Any]]:
        rows = [_indices("system", self.study, self, self.standard_error)]
        rows += [_indices("bus", f"bus {it.bus}", it, it.standard_error) for it in self.buses]
        rows += [
            _indices("other peak", f"{it.peak_load_mw:.6g} MW", it, None) for it in self.other_peaks
        ]
        energies = [("if it never failed", it.event, it.estimate) for it in self.outages]
        energies += [("overlap", it.label, it.estimate) for it in self.overlaps]
        if added := self.operator:
            energies += [
                ("on entering", "never failing", added.entering_mwh_per_year),
                ("added by the dispatcher", added.name, added.dispatcher_mwh_per_year),
                ("total", added.name, added.total_mwh_per_year),
                *(("dispatcher, by failure", it.event, it.estimate) for it in added.failures),
            ]
        return rows + [
            dict.fromkeys(rows[0])
            | {"kind": kind, "name": name, "eens_mwh_per_year": it.value}
            | {"eens_mwh_per_year_standard_error": it.standard_error}
            for kind, name, it in energies
        ]

    def _draw(self, figure: "Figure") -> None:
        from dtess.results.plots.adequacy import draw_curve, draw_rankings

        if self.level == "generation":
            draw_curve(figure, self.study, self, self.peak_load_mw, self.other_peaks)
        else:
            name = self.study + " (unfinished)" * (not self.finished)
            draw_rankings(figure, name, self, self.buses, self.outages, self.operator)


def _indices(kind: str, name: str, of: Indices, error: Indices | None) -> dict[str, Any]:
    keys = plain(Indices(of.lolp, of.lole_h_per_year, of.eens_mwh_per_year))
    errors = {f"{key}_standard_error": error and getattr(error, key) for key in keys}
    return {"kind": kind, "name": name, **keys, **errors}
