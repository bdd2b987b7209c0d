"""The result of screening: the outages that overload or split the grid."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dtess.outputs.result import Result, plain, where_set
from dtess.results.screen_rows import ScreenedEvent
from dtess.results.sweep_rows import FailedEvent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ScreenResult(Result):
    study: str
    screened: int
    """How many outages were computed; the failed ones are not among them."""
    overloading: tuple[int, ...] = field(repr=False)
    """The branches of the outages that cause a new overload, or worsen a standing one."""
    islanding: tuple[int, ...] = field(repr=False)
    """The branches of the outages that split the grid."""
    overloading_count: int
    islanding_count: int
    events: tuple[ScreenedEvent, ...] = field(repr=False)
    """The outages that overload, split or lose load, the highest loading first.

    Under an AC flow also those in trouble with voltages, and the most severe first.
    """
    unlisted: int
    """How many more of those there are than `events` holds."""
    failed: tuple[FailedEvent, ...]
    seconds: float = field(compare=False)
    """From factoring to ranking; without loading, compiling and naming the outages."""
    warnings: tuple[str, ...]
    standing: tuple[int, ...] = ()
    """The branches that the base case overloads. They count only where an outage worsens them."""
    flow: str = where_set("dc")
    low_voltage_count: int | None = where_set(None)
    """Of an AC study: how many outages take a bus below its band, above it, or to a collapse."""
    high_voltage_count: int | None = where_set(None)
    collapse_count: int | None = where_set(None)

    def _rows(self) -> list[dict[str, Any]]:
        return [plain(row) for row in (*self.events, *self.failed)]

    def _draw(self, figure: "Figure") -> None:
        from dtess.results.plots.screen import draw_screen
        from dtess.results.plots.screen_ac import draw_ac_screen

        draw = draw_ac_screen if self.flow == "ac" else draw_screen
        draw(figure, self.study, self.events, self.unlisted, len(self.failed))
