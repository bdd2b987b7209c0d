"""The look of all plots, and saving them. Importing this imports Matplotlib."""

import io
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter, NullFormatter

from dtess.inputs.words import printable
from dtess.outputs.destinations import check_writable
from dtess.outputs.files import PLOT_SUFFIXES, write_result
from dtess.outputs.fonts import families_for
from dtess.outputs.notices import NOTICES

# Okabe and Ito's colors, which stay apart for color-blind readers.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    *("#0072b2", "#e69f00", "#009e73"),
    *("#d55e00", "#cc79a7", "#56b4e9"),
)
GRAY = "#9aa3ab"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)

_STYLE: Any = {
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "font.size": 9.5,
    "grid.color": "#e3e6e9",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "text.parse_math": False,
}


class Canvas(Figure):
    """A figure that shows itself in a notebook without pyplot."""

    lacking = ""
    """The characters that no installed font has."""

    def rendered(self, suffix: str) -> bytes:
        content, kind = io.BytesIO(), suffix.lower().lstrip(".")
        if self.lacking and kind != "svg":
            NOTICES.warning(
                f"No installed font has {self.lacking[:10]!r}, so the plot shows boxes. Install "
                "one, such as Noto Sans CJK for Chinese, or write an .svg, which keeps the text."
            )
            self.lacking = ""
        with rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            self.savefig(content, format=kind, dpi=130)
        return content.getvalue()

    def _repr_png_(self) -> bytes:
        return self.rendered(".png")


def drawn(draw: Callable[[Figure], None], path: str | Path | None) -> Canvas:
    if path is not None:
        check_writable(Path(path), PLOT_SUFFIXES)
    canvas = _canvas(draw, _STYLE)
    text = "".join(each.get_text() for each in canvas.findobj(Text))
    if not text.isascii():
        families, lacking = families_for(text)
        if families != rcParams["font.family"]:
            canvas = _canvas(draw, _STYLE | {"font.family": families})
        canvas.lacking = lacking
    if path is not None:
        write_result(Path(path), canvas.rendered(Path(path).suffix))
    return canvas


def _canvas(draw: Callable[[Figure], None], style: Any) -> Canvas:
    with rc_context(style):
        canvas = Canvas(figsize=(8, 4.5), layout="constrained")
        draw(canvas)
        for axis in (axis for axes in canvas.axes for axis in (axes.xaxis, axes.yaxis)):
            # Text is never read as mathematics, which a log axis's own labels rely on.
            if isinstance(axis.get_major_formatter(), LogFormatter):
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
    return canvas


def top_of(shown: int, total: int) -> str:
    """For the title of a ranking that leaves some out."""
    return f" (top {shown} of {total:,})" * (total > shown)


def ranking_axes(
    figure: Figure, title: str, labels: Sequence[str], measure: str, row_inches: float = 0.32
) -> Axes:
    """Axes for horizontal bars at 0, 1, 2, ..., from the top down."""
    figure.set_size_inches(8, 1.6 + row_inches * max(len(labels), 2))
    axes = figure.subplots()
    axes.set_yticks(range(len(labels)), [printable(label)[:60] for label in labels])
    axes.set(xlabel=measure, ylim=(max(len(labels), 1) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.12)
    axes.grid(axis="x")
    figure.suptitle(printable(title), fontweight="bold")
    return axes


def curve_axes(figure: Figure, title: str, across: str, up: str) -> Axes:
    axes = figure.subplots()
    axes.set(xlabel=across, ylabel=up)
    axes.grid()
    axes.margins(x=0)
    figure.suptitle(printable(title), fontweight="bold")
    return axes


def mark(axes: Axes, x: float, y: float, label: str) -> None:
    """Point out one place on a curve."""
    axes.plot(x, y, "o", color=RED, clip_on=False, zorder=5)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.annotate(label, (x, y), (8, 10), textcoords="offset points", color=RED, bbox=backing)


def bar_ranking(
    figure: Figure,
    title: str,
    values: dict[str, float],
    measure: str,
    style: str = "{:.3g}",
    errors: dict[str, float] | None = None,
) -> Axes:
    """Labelled bars, the largest on top."""
    labels = sorted(values, key=lambda label: -values[label])[:25]
    axes = ranking_axes(figure, title, labels, measure)
    spans = [errors[label] for label in labels] if errors else None
    axes.barh(range(len(labels)), [values[label] for label in labels], xerr=spans, color=BLUE)
    for row, label in enumerate(labels):
        # Left of a negative bar, its figure would run into the labels.
        end = values[label] + (spans[row] if spans else 0)
        at, figure_text = (max(end, 0), row), style.format(values[label])
        axes.annotate(figure_text, at, (3, 0), textcoords="offset points", va="center", size=8)
    return axes
