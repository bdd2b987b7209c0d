"""The `maintenance` model: how often to maintain, when maintenance itself can go wrong."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from dtess.equipment.human_error import HumanError
from dtess.equipment.lifetime import Lifetime
from dtess.equipment.maintenance.renewal import SHORTEST_PERIOD, Policy
from dtess.equipment.reading import PositiveSpan
from dtess.equipment.result import EquipmentResult, Model
from dtess.inputs.durations import HOUR_S, YEAR_S, Span, format_span
from dtess.inputs.schema import Probability

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _hours(seconds: float | None) -> float | None:
    return None if seconds is None else seconds / HOUR_S


def _figures(policy: Policy, period_s: float | None) -> dict[str, Any]:
    cycle = policy.cycle(period_s)
    outages = cycle.service_failures + cycle.maintenance_failures
    return {
        "period_h": _hours(period_s),
        "availability": 1 - cycle.unavailability,
        "downtime_h_per_year": cycle.unavailability * YEAR_S / HOUR_S,
        "outages_per_year": outages * YEAR_S / cycle.length_s,
    }


@dataclass(frozen=True, kw_only=True)
class MaintenanceResult(EquipmentResult):
    human_error: float
    mean_life_h: float
    period_h: float | None
    """The period that the figures are for: the given one, or else the best. None for never."""
    availability: float
    downtime_h_per_year: float
    maintenance_outages_per_year: float
    """The part of `outages_per_year` that maintenance causes."""
    best_period_h: float | None
    best_availability: float
    availability_without_maintenance: float
    break_even_human_error: float | None
    """Above this no period pays. None if none pays even without errors."""
    break_even_human_error_at_period: float | None
    _policy: Policy

    def _planned_h(self) -> float:
        return self.downtime_h_per_year - (self.outages_per_year or 0.0) * (self.repair_h or 0.0)

    def _headline(self) -> str:
        if self.best_period_h is None:
            return f"No period beats running to failure: availability {self.best_availability:.7f}"
        best = format_span(self.best_period_h * HOUR_S)
        return f"Best period: {best}, for an availability of {self.best_availability:.7f}"

    def _periods_h(self) -> dict[str, float]:
        """The best period, and the given one if there is one."""
        given = None if self.period_h == self.best_period_h else self.period_h
        periods = {"Given period": given, "Best period": self.best_period_h}
        return {name: hours for name, hours in periods.items() if hours}

    def _shown_rows(self) -> list[dict[str, Any]]:
        periods_s = {name: hours * HOUR_S for name, hours in self._periods_h().items()}
        return [
            {
                "policy": name,
                "period": format_span(period_s) if period_s else None,
                "availability": f"{figures['availability']:.7f}",
                "hours down a year": figures["downtime_h_per_year"],
                "outages a year": figures["outages_per_year"],
            }
            for name, period_s in {**periods_s, "Run to failure": None}.items()
            for figures in [_figures(self._policy, period_s)]
        ]

    def _rows(self) -> list[dict[str, Any]]:
        marked = [*self._periods_h().values(), self.mean_life_h / 5]
        hours = np.geomspace(min(marked) / 8, max(3 * self.mean_life_h, 2 * max(marked)), 150)
        return [_figures(self._policy, period_h * HOUR_S) for period_h in hours.tolist()]

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import BLUE, GRAY, curve_axes, mark

        axes = curve_axes(figure, self.title, "Maintenance period in days", "Hours down a year")
        days, down = np.array(
            [(row["period_h"] / 24, row["downtime_h_per_year"]) for row in self._rows()]
        ).T
        without = _figures(self._policy, None)["downtime_h_per_year"]
        axes.semilogx(days, down, color=BLUE, label=f"Human error {self.human_error:.3g}")
        axes.axhline(without, color=GRAY, linestyle="--", label="Run to failure")
        top = 2 * without
        for name, hours in self._periods_h().items():
            height = _figures(self._policy, hours * HOUR_S)["downtime_h_per_year"]
            mark(axes, hours / 24, height, name.removesuffix(" period"))
            top = max(top, 1.2 * height)
        axes.set_ylim(0, min(top, 1.2 * max(down.max(), without)))
        axes.xaxis.set_major_formatter("{x:,g}")
        axes.legend(loc="lower right")


class Maintenance(Model):
    lifetime: Lifetime
    human_error: HumanError
    damage_share: Probability
    repair_time: PositiveSpan
    damage_repair_time: PositiveSpan | None = None
    maintenance_time: Span = 0.0
    period: PositiveSpan | None = None

    def evaluate(self) -> MaintenanceResult:
        life, error = self.lifetime.distribution(), self.human_error.probability
        repairs_s = self.repair_time, self.damage_repair_time or self.repair_time
        policy = Policy(life, error, self.damage_share, *repairs_s, self.maintenance_time)
        best_s = policy.best_period_s()
        period_s = self.period or best_s
        cycle = policy.cycle(period_s)
        outages = cycle.service_failures + cycle.maintenance_failures
        limit, limit_at_period = policy.break_even(), period_s and policy.break_even(period_s)
        working = [
            f"Lifetime: {life}. Mean life {format_span(life.mean_s)}.",
            f"Human error {self.human_error}: a visit leaves the equipment as new with "
            f"{1 - error:.4g}, as it was with {error * (1 - self.damage_share):.4g}, and damaged "
            f"with {error * self.damage_share:.4g}.",
            _verdict("Maintenance", limit),
        ]
        if period_s and limit:
            working.append(_verdict(f"A period of {format_span(period_s)}", limit_at_period))
        warnings = [*life.warnings, *self.human_error.warnings]
        if best_s and best_s < 1.01 * SHORTEST_PERIOD * life.mean_s:
            warnings.append(
                "Maintenance costs next to nothing here, so the best period is simply the "
                "shortest that was tried. Give a maintenance_time."
            )
        return MaintenanceResult(
            title="Maintenance: what each period costs",
            working=tuple(working),
            warnings=tuple(warnings),
            model="maintenance",
            **_figures(policy, period_s),
            repair_h=cycle.repair_s / outages / HOUR_S if outages else self.repair_time / HOUR_S,
            human_error=error,
            mean_life_h=life.mean_s / HOUR_S,
            maintenance_outages_per_year=cycle.maintenance_failures * YEAR_S / cycle.length_s,
            best_period_h=_hours(best_s),
            best_availability=1 - policy.cycle(best_s).unavailability,
            availability_without_maintenance=1 - policy.cycle(None).unavailability,
            break_even_human_error=limit,
            break_even_human_error_at_period=limit_at_period,
            _policy=policy,
        )


def _verdict(what: str, limit: float | None) -> str:
    if limit is None:
        return f"{what} does not pay even without errors: on balance it saves no downtime."
    if limit == 1:
        return f"{what} can pay at any error probability, if only by a little."
    return f"{what} stops paying above an error probability of {limit:.3g}."
