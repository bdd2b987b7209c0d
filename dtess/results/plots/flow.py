"""The most loaded branches of a state."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from dtess.inputs.words import named
from dtess.outputs.canvas import BLUE, RED, ranking_axes
from dtess.results.flow_rows import BranchFlow

_MOST_BARS = 20


def draw_flow(
    figure: Figure, study: str, ranked: Sequence[BranchFlow], opened: Sequence[int]
) -> None:
    branches = ranked[:_MOST_BARS]
    rated = all(branch.loading_percent is not None for branch in branches)
    without = f", without {named('branch', opened, 4)}" if opened else ""
    axes = ranking_axes(
        figure,
        f"{study}: the most loaded branches{without}",
        [_label(branch) for branch in branches],
        "Flow in % of the continuous rating" if rated else "Flow in MW",
    )
    bars = axes.barh(
        range(len(branches)),
        [(branch.loading_percent or 0) if rated else abs(branch.flow_mw) for branch in branches],
        color=[BLUE if branch.band == "normal" else RED for branch in branches],
    )
    labels = [
        (f"{abs(branch.flow_mw):,.4g} MW" if branch.closed else "open")
        + ("" if branch.band == "normal" else f", {branch.band}")
        for branch in branches
    ]
    axes.bar_label(bars, labels, padding=3, fontsize=8, bbox={"color": "white", "pad": 0.5})
    if rated:
        axes.axvline(100, color="black", linewidth=0.8, zorder=0.9)


def _label(branch: BranchFlow) -> str:
    name = f", {branch.name}" if branch.name else ""
    return f"branch {branch.id} ({branch.from_bus}-{branch.to_bus}{name})"
