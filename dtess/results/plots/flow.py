"""The most loaded branches of a state, and its voltages."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from dtess.inputs.words import named
from dtess.outputs.canvas import BLUE, RED, ranking_axes
from dtess.results.flow_rows import BranchFlow, BusLoad

_MOST_BARS, _MOST_BUSES, _VOLTAGE_INCHES = 20, 30, 3.0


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
        (_carried(branch) if branch.closed else "open")
        + ("" if branch.band == "normal" else f", {branch.band}")
        for branch in branches
    ]
    axes.bar_label(bars, labels, padding=3, fontsize=8, bbox={"color": "white", "pad": 0.5})
    if rated:
        axes.axvline(100, color="black", linewidth=0.8, zorder=0.9)


def add_voltages(figure: Figure, buses: Sequence[BusLoad]) -> None:
    """Below the branches. Of many buses, those nearest to their limits."""
    nearest = sorted(buses, key=lambda bus: bus.room_pu)[:_MOST_BUSES]
    shown = sorted(nearest, key=lambda bus: bus.bus)
    width, height = figure.get_size_inches()
    figure.set_size_inches(width, height + _VOLTAGE_INCHES)
    rows = figure.add_gridspec(2, 1, height_ratios=(height, _VOLTAGE_INCHES))
    figure.axes[0].set_subplotspec(rows[0])
    axes, places = figure.add_subplot(rows[1]), range(len(shown))
    low, high = [bus.min_pu or 0.0 for bus in shown], [bus.max_pu or 0.0 for bus in shown]
    axes.bar(places, [b - a for a, b in zip(low, high, strict=True)], 1.0, low, color="0.92")
    axes.use_sticky_edges = False
    for band, marker in (("normal", "o"), ("low", "v"), ("high", "^")):
        at = [k for k, bus in enumerate(shown) if bus.band == band]
        pu = [shown[k].voltage_pu or 0.0 for k in at]
        axes.scatter(at, pu, marker=marker, color=BLUE if band == "normal" else RED, zorder=3)
    long = any(bus.bus > 99 for bus in shown)
    axes.set_xticks(places, [str(bus.bus) for bus in shown], rotation=90 * long, fontsize=8)
    which = "Bus" if len(shown) == len(buses) else "The buses nearest to their limits"
    axes.set(xlabel=which, ylabel="Voltage in pu, and its band")
    axes.margins(x=0, y=0.08)


def _carried(branch: BranchFlow) -> str:
    if branch.flow_mva is None:
        return f"{abs(branch.flow_mw):,.4g} MW"
    return f"{branch.flow_mva:,.4g} MVA"


def _label(branch: BranchFlow) -> str:
    name = f", {branch.name}" if branch.name else ""
    return f"branch {branch.id} ({branch.from_bus}-{branch.to_bus}{name})"
