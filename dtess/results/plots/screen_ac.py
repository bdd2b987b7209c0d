"""The worst outages under an AC flow, with their loadings and voltages side by side."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from dtess.inputs.words import printable
from dtess.outputs.canvas import BLUE, GRAY, PURPLE, RED, top_of
from dtess.results.screen_rows import ScreenedEvent

_MOST_EVENTS = 15


def draw_ac_screen(
    figure: Figure, study: str, events: Sequence[ScreenedEvent], unlisted: int, failed: int
) -> None:
    shown = events[:_MOST_EVENTS]
    title = f"{study}: loading and voltages by outage{top_of(len(shown), len(events) + unlisted)}"
    title += f"; {failed:,} not settled" if failed else ""
    figure.set_size_inches(10, 1.8 + 0.36 * max(len(shown), 2))
    figure.suptitle(printable(title), fontweight="bold")
    loadings, voltages = figure.subplots(1, 2, sharey=True)
    loadings.set_yticks(range(len(shown)), [*map(_label, shown)])
    loadings.set(
        xlabel="Highest MVA in percent of the rating", ylim=(max(len(shown), 1) - 0.4, -0.6)
    )
    voltages.set(xlabel="Lowest and highest voltage in pu")
    for axes in (loadings, voltages):
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="x")
    if not shown:
        loadings.text(
            0.5, 0.5, "No outage causes trouble.", ha="center", transform=loadings.transAxes
        )
        return
    widths = [row.max_loading_percent for row in shown]
    colors = [BLUE if row.overloaded_count else GRAY for row in shown]
    words = [
        f"{row.max_loading_percent:,.0f}% on {row.most_loaded_branch}"
        if row.most_loaded_branch
        else "no rated flow"
        for row in shown
    ]
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    bars = loadings.barh(range(len(shown)), widths, color=colors)
    loadings.bar_label(bars, words, padding=3, fontsize=8, bbox=backing)
    loadings.axvline(100, color=RED, linewidth=1)
    loadings.set_xlim(0, 1.5 * max(*widths, 100))
    for k, row in enumerate(shown):
        if row.lowest_pu is None or row.highest_pu is None:
            continue
        voltages.plot([row.lowest_pu, row.highest_pu], [k, k], color=GRAY)
        for pu, bus, outside, color, side in (
            (row.lowest_pu, row.lowest_bus, row.low_bus_count, RED, -1),
            (row.highest_pu, row.highest_bus, row.high_bus_count, PURPLE, 1),
        ):
            label = f"{'below' if side < 0 else 'above'} its band" if outside else "within limits"
            voltages.plot(pu, k, "o", color=color if outside else GRAY, label=label)
            if outside:
                place = {"ha": "right" if side < 0 else "left", "va": "center", "size": 8}
                voltages.annotate(
                    f"bus {bus}", (pu, k), (6 * side, 0), textcoords="offset points", **place
                )
    voltages.margins(x=0.3)
    handles, labels = voltages.get_legend_handles_labels()
    if marks := dict(zip(labels, handles, strict=True)):
        figure.legend(marks.values(), marks.keys(), loc="outside lower center", ncols=3)


def _label(row: ScreenedEvent) -> str:
    label = printable(f"{row.event} ({row.where})")[:50]
    if row.collapse:
        return f"{label}\nafter a collapse that costs {row.loss_mw:,.0f} MW"
    return label + ", splits" * row.islanding
