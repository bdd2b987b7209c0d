"""The outages that DC flows misjudge, with their loss under either flow."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from dtess.inputs.words import count, printable
from dtess.outputs.canvas import BLUE, ORANGE, ranking_axes
from dtess.results.sweep_rows import OperatorSweep, misjudged

_MOST_EVENTS = 15


def draw_flows(
    figure: Figure, study: str, operators: Sequence[OperatorSweep], remaining: int | None
) -> None:
    """Of the first operator. `remaining` is None for a sweep that is finished."""
    part = operators[0]
    assert part.flows
    shown, wrong = misjudged(part)[:_MOST_EVENTS], part.flows.misjudged
    title = f"{study}: DC misjudges {wrong:,} of {count(wrong + part.flows.agrees, 'outage')}"
    title += f" (top {len(shown)})" * (wrong > len(shown))
    title += f"; {len(part.failed):,} more failed" * bool(part.failed)
    title += "" if remaining is None else f"\nUnfinished: {count(remaining, 'outage')} to go"
    labels = [f"{row.event} ({row.where})" for row, _ in shown]
    measure = f"Expected loss in MW with {printable(part.operator)}"
    measure += f", mean over {count(len(part.levels), 'load level')}" if part.levels else ""
    axes = ranking_axes(figure, title, labels, measure, 0.45)
    if not shown:
        axes.text(0.5, 0.5, "DC and AC agree.", ha="center", transform=axes.transAxes)
        axes.set_xlim(0, 1)
        return
    dc = [(it.dc_expected_loss_mw, it.dc_trouble) for _, it in shown]
    ac = [(row.expected_loss_mw, it.ac_trouble) for row, it in shown]
    for name, found, offset, color in (("DC", dc, -0.2, BLUE), ("AC", ac, 0.2, ORANGE)):
        places = np.arange(len(shown)) + offset
        bars = axes.barh(places, [mw for mw, _ in found], 0.36, color=color, label=name)
        words = [f"{name} {mw:,.1f}: {', '.join(seen) or 'no trouble'}" for mw, seen in found]
        axes.bar_label(bars, words, padding=3, fontsize=8)
    axes.set_xlim(0, 2.0 * max(1.0, *(mw for mw, _ in dc + ac)))
    figure.legend(loc="outside lower center", ncols=2)
