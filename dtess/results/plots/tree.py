"""An event tree from left to right, with each sequence's probability and loss."""

import textwrap
from collections.abc import Sequence

from matplotlib.figure import Figure

from dtess.inputs.durations import format_duration
from dtess.inputs.words import printable
from dtess.outputs.canvas import GRAY, GREEN, ORANGE, RED
from dtess.results.story import happening, megawatts, outcome, percent
from dtess.results.tree import Figures, TreeNode, outline

_MOST_NODES = 26


def draw_tree(
    figure: Figure, subject: str, note: str, figures: Figures, nodes: Sequence[TreeNode]
) -> None:
    shown = outline(nodes, _MOST_NODES)
    places: dict[int, tuple[int, int]] = {}
    leaves: list[TreeNode] = []

    def place(node: TreeNode, depth: int) -> None:
        places[node.id] = (depth, len(leaves))
        if not shown.children[node.id]:
            leaves.append(node)
        for child in shown.children[node.id]:
            place(child, depth + 1)

    place(nodes[0], 0)
    columns = 1 + max(depth for depth, _ in places.values())
    figure.set_size_inches(2.8 + 2.05 * max(columns, 2), 1.0 + 0.92 * len(leaves))
    axes = figure.subplots()
    axes.set(xlim=(-0.05, columns + 1.35), ylim=(len(leaves) - 0.65, -0.85))
    axes.set_axis_off()
    for number, (depth, row) in places.items():
        node = nodes[number]
        line = {"linewidth": 0.7 + 4.3 * node.probability, "color": GRAY, "solid_capstyle": "butt"}
        start = row if node.parent is None else places[node.parent][1]
        axes.plot([depth, depth, depth + 1], [start, row, row], **line)  # type: ignore[arg-type]
        text = textwrap.fill(printable(happening(node)), 33, max_lines=4, placeholder=" ...")
        axes.text(depth + 0.05, row - 0.07, text, va="bottom", fontsize=7.5)
        chance = f", {percent(node.branch_probability)}" if node.branch_probability < 1 else ""
        when = format_duration(node.time_s) + chance
        axes.text(depth + 0.05, row + 0.08, when, va="top", fontsize=7.5, color="#555555")
    for row, node in enumerate(leaves):
        share = node.loss_mw / (figures.worst_loss_mw or 1.0)
        color = GREEN if node.loss_mw < 1e-6 else ORANGE if share < 0.5 else RED
        axes.plot([places[node.id][0] + 1, columns], [row, row], ":", color=GRAY, linewidth=0.8)
        axes.plot(columns, row, "o", color=color if node.ending else GRAY, markersize=9)
        end = outcome(node) if node.ending else "goes on"
        axes.text(columns + 0.08, row, f"{percent(node.probability)}\n{end}", va="center")
    part = "" if len(places) == len(nodes) else f" ({len(places)} of {len(nodes):,} nodes)"
    title = f"{subject}: {megawatts(figures.expected_loss_mw)} expected loss"
    figure.supxlabel(printable(note)[:160], fontsize=8)
    figure.suptitle(printable(title + part), fontweight="bold")
