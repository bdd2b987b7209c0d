"""The outages that load a branch most."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from dtess.inputs.words import count
from dtess.outputs.canvas import BLUE, ORANGE, RED, ranking_axes, top_of
from dtess.results.screen_rows import ScreenedEvent

_MOST_EVENTS = 15


def draw_screen(
    figure: Figure, study: str, events: Sequence[ScreenedEvent], unlisted: int, failed: int
) -> None:
    shown = events[:_MOST_EVENTS]
    title = f"{study}: highest loading by outage{top_of(len(shown), len(events) + unlisted)}"
    title += f"; {count(failed, 'event')} failed" if failed else ""
    labels = [f"{row.event} ({row.where})" for row in shown]
    axes = ranking_axes(figure, title, labels, "Percent of the continuous rating")
    if not shown:
        words = "No outage overloads or splits the grid."
        axes.text(0.5, 0.5, words, ha="center", transform=axes.transAxes)
        return
    for splits, color, label in ((False, BLUE, "stays whole"), (True, ORANGE, "splits")):
        if rows := {k: row for k, row in enumerate(shown) if row.islanding == splits}:
            widths = [row.max_loading_percent for row in rows.values()]
            bars = axes.barh([*rows], widths, color=color, label=f"the grid {label}")
            words_at_ends = [
                f"{row.max_loading_percent:,.0f}% on branch {row.most_loaded_branch}"
                if row.most_loaded_branch
                else "no rated flow"
                for row in rows.values()
            ]
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            axes.bar_label(bars, words_at_ends, padding=3, fontsize=8, bbox=backing)
    axes.axvline(100, color=RED, linewidth=1, label="rating")
    axes.set_xlim(0, 1.35 * max(shown[0].max_loading_percent, 100))
    figure.legend(loc="outside lower center", ncols=3)
