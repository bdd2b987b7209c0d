"""The result of the `terminal-box` model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dtess.equipment.result import EquipmentResult
from dtess.equipment.terminal_box.risk_levels import HIGHEST, least_risk
from dtess.outputs.result import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Part:
    name: str
    kind: str
    """Either "node" or "link"."""
    count: int
    failure_probability: float
    """Of one of them."""
    value: float | None
    """None for a node that sends nothing."""


@dataclass(frozen=True)
class FunctionRisk:
    name: str
    risk: float
    level: int
    failure_probability: float | None = None
    value: float | None = None
    """Both are None for a function that is made of others."""


@dataclass(frozen=True, kw_only=True)
class TerminalBoxResult(EquipmentResult):
    risk: float
    level: int
    advice: str
    system_value: float
    human_error: float
    risk_without_human_error: float
    risk_in_good_state: float
    shape: float
    scale_days: float
    state_coefficient: float
    hazard_per_day: float
    parts: tuple[Part, ...]
    functions: tuple[FunctionRisk, ...]

    def _headline(self) -> str:
        return f"Risk {self.risk:.2%}, level {self.level} of {HIGHEST}. {self.advice}"

    def _rows(self) -> list[dict[str, Any]]:
        return [plain(part) for part in self.parts]

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import GRAY, bar_ranking

        risks = {
            **{f"Function: {function.name}": function.risk for function in self.functions[1:]},
            "As it is": self.risk,
            "Without human error": self.risk_without_human_error,
            "With all equipment in good state": self.risk_in_good_state,
        }
        percents = {label: 100 * risk for label, risk in risks.items()}
        axes = bar_ranking(figure, self.title, percents, "Risk in percent", "{:.2f}%")
        figure.set_figheight(figure.get_figheight() + 0.6)
        axes.set_xlim(0, end := max(22, 1.12 * max(percents.values())))
        axes.grid(False)
        starts = [100 * least_risk(level) for level in range(1, HIGHEST + 1)]
        for start in starts[1:]:
            axes.axvline(start, color=GRAY, linewidth=0.5, zorder=0)
        levels = axes.secondary_xaxis("top")
        middles = [
            (start + stop) / 2 for start, stop in zip(starts, [*starts[1:], end], strict=True)
        ]
        levels.set_ticks(middles, [str(level) for level in range(1, HIGHEST + 1)])
        levels.tick_params(length=0)
        levels.set_xlabel("Risk level")
