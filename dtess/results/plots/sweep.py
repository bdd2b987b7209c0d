"""The costliest events of a sweep, with the part that is down to the dispatcher."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from dtess.inputs.words import count, printable
from dtess.outputs.canvas import GRAY, SERIES, ranking_axes, top_of
from dtess.results.sweep_rows import OperatorSweep, side_by_side

_MOST_EVENTS = 15


def draw_sweep(
    figure: Figure, study: str, note: str, operators: Sequence[OperatorSweep], remaining: int | None
) -> None:
    """`remaining` is None for a sweep that is finished."""
    costly = [pair for pair in side_by_side(operators) if pair[0].expected_loss_mw > 1e-6]
    shown, first = costly[:_MOST_EVENTS], operators[0]
    size = first._done + (remaining or 0)
    failed = len({event.event for part in operators for event in part.failed})
    title = f"{study}: expected load loss by outage"
    among = size if first.unlisted else len(costly)
    title += top_of(len(shown), among)
    title += f"; {count(failed, 'event')} failed" if failed else ""
    labels = [f"{row.event} ({row.where})" for row, _ in shown]
    title += "" if remaining is None else f"\nUnfinished: {count(remaining, 'outage')} to go"
    measure = "Expected loss in MW"
    measure += f", mean over {count(len(first.levels), 'load level')}" if first.levels else ""
    measure += f", in a sample of {count(size, 'outage')}" if first.estimate else ""
    axes = ranking_axes(figure, title, labels, measure, 0.14 + 0.22 * len(operators))
    axes.set_title(printable(note)[:110], fontsize=8)
    if not shown:
        words = "No outage costs load" + ("." if remaining is None else " so far.")
        axes.text(0.5, 0.5, words, ha="center", transform=axes.transAxes)
        axes.set_xlim(0, 1)
        return
    height = 0.8 / len(operators)
    handles = []
    for k, part in enumerate(operators):
        rows = [rows[k] for _, rows in shown]
        expected = np.array([row.expected_loss_mw if row else np.nan for row in rows])
        avoidable = np.array([max(row.avoidable_loss_mw, 0) if row else 0 for row in rows])
        places = np.arange(len(rows)) - 0.4 + (k + 0.5) * height
        bars = axes.barh(places, expected, 0.9 * height, color=SERIES[k % len(SERIES)])
        floor = axes.barh(places, expected - avoidable, 0.9 * height, color=GRAY)
        axes.bar_label(bars, fmt="{:,.1f}", padding=3, fontsize=8)
        if len(operators) > 1:
            for place in places:
                axes.annotate(str(k + 1), (0, place), (2, -2.5), "data", "offset points", size=7)
        number = f"{k + 1}. " if len(operators) > 1 else ""
        handles.append((bars, f"{number}down to {printable(part.operator)}"))
    handles.insert(0, (floor, "lost even if the dispatcher never fails"))
    figure.legend(*zip(*handles, strict=True), loc="outside lower center", ncols=3)
