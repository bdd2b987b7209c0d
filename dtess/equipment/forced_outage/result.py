"""The result of the `forced-outage` model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from dtess.equipment.forced_outage.hidden_markov import Days
from dtess.equipment.lifetime_fit import Floats
from dtess.equipment.result import EquipmentResult
from dtess.inputs.words import printable
from dtess.outputs.result import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class CauseResult:
    cause: str
    human_error: float
    repairs_per_year: float
    forced_outage_rate: float
    share_of_time: float
    log_likelihood: float | None
    """Of the record, if this cause held throughout. None without a record, as is the next."""
    posterior: float | None


@dataclass(frozen=True)
class RecordResult:
    first_day: str
    last_day: str
    days: int
    outage_days: int
    log_likelihood: float
    """Under the chain that moves between causes."""
    cause_shares: tuple[float, ...]
    """Under that chain, the expected share of the record's days for each cause."""
    likeliest_cause: str
    conclusive: bool
    verdict: str
    _out: Days
    _causes: Floats


@dataclass(frozen=True)
class SimulationResult:
    days: int
    runs: int
    seed: int
    forced_outage_rate: float
    standard_error: float
    causes: tuple[int, ...]
    """For each day of the first run, the number of its cause, from 1."""
    outage_days: tuple[int, ...]
    """The days of the first run, from 1, on which the equipment is out."""


@dataclass(frozen=True, kw_only=True)
class ForcedOutageResult(EquipmentResult):
    forced_outage_rate: float
    base_forced_outage_rate: float
    base_repairs_per_year: float
    causes: tuple[CauseResult, ...]
    transitions: tuple[tuple[float, ...], ...]
    record: RecordResult | None
    simulation: SimulationResult

    def _headline(self) -> str:
        return (
            f"Forced outage rate {self.forced_outage_rate:.5g}, against "
            f"{self.base_forced_outage_rate:.5g} without human error"
        )

    def _rows(self) -> list[dict[str, Any]]:
        return [plain(cause) for cause in self.causes]

    def _shown_rows(self) -> list[dict[str, Any]]:
        short = {"repairs_per_year": "repairs a year", "forced_outage_rate": "outage rate"}
        return [
            {short.get(key, key): value for key, value in row.items() if value is not None}
            for row in self._rows()
        ]

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import GRAY, SERIES

        figure.set_size_inches(8, 7 if self.record else 5)
        figure.suptitle(self.title, fontweight="bold")
        rates, run, *record = figure.subplots(3 if self.record else 2)
        names = [printable(cause.cause)[:40] for cause in self.causes]
        places = range(len(names))
        bars = rates.barh(places, [cause.forced_outage_rate for cause in self.causes], color=SERIES)
        rates.bar_label(bars, fmt="{:.4g}", padding=3, fontsize=8)
        rates.axvline(self.base_forced_outage_rate, color=GRAY, linestyle="--")
        rates.set_yticks(places, names)
        rates.set(title="Forced outage rate (dashed: without human error)", xmargin=0.12)
        rates.invert_yaxis()
        days = np.arange(1, self.simulation.days + 1)
        causes = np.eye(len(names))[np.array(self.simulation.causes) - 1]
        _timeline(run, days, causes, np.isin(days, self.simulation.outage_days))
        run.set(title="One simulated run: its causes, and outage days in black", xlabel="Day")
        run.set_yticks([])
        if self.record:
            dates = np.datetime64(self.record.first_day) + np.arange(self.record.days)
            _timeline(record[0], dates, self.record._causes, self.record._out)
            record[0].set(title="The record: each cause's probability, and outage days in black")
            record[0].set_yticks([0, 0.5, 1])


def _timeline(axes: "Axes", days: Any, causes: Floats, out: Days) -> None:
    from dtess.outputs.canvas import SERIES

    axes.stackplot(days, causes.T, colors=SERIES, step="mid", linewidth=0)
    axes.vlines(days[out], 1.04, 1.25, color="black", linewidth=0.8)
    axes.margins(0)
    axes.set_ylim(0, 1.25)
