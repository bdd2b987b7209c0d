"""Where unserved energy falls and what causes it; or how it grows with the load."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dtess.inputs.words import printable
from dtess.outputs.canvas import BLUE, GRAY, ORANGE, RED, curve_axes
from dtess.results.adequacy_rows import Added, AtBus, AtPeak, Contribution, Indices, amount

_MOST_BARS = 12
_LEAST_SHOWN_H = 1e-12

_Bar = tuple[str, float, float]


def _title(study: str, of: Indices) -> str:
    return (
        f"{study}: LOLE {amount(of.lole_h_per_year)} h, "
        f"EENS {amount(of.eens_mwh_per_year)} MWh a year"
    )


def draw_curve(
    figure: Figure, study: str, own: Indices, peak_mw: float, peaks: Sequence[AtPeak]
) -> None:
    axes = curve_axes(figure, _title(study, own), "Peak load in MW", "LOLE in hours a year")
    axes.set_title("Generation alone", fontsize=8)
    if shown := [it for it in peaks if it.lole_h_per_year > _LEAST_SHOWN_H]:
        points = [it.peak_load_mw for it in shown], [it.lole_h_per_year for it in shown]
        axes.semilogy(*points, ".-", color=BLUE)
    else:
        axes.text(0.5, 0.5, "No load is lost.", ha="center", transform=axes.transAxes)
    if own.lole_h_per_year > _LEAST_SHOWN_H:
        point = peak_mw, own.lole_h_per_year
        axes.plot(*point, "o", color=RED)
        axes.annotate(f"{amount(peak_mw)} MW", point, (8, -14), "data", "offset points", color=RED)


def draw_rankings(
    figure: Figure,
    study: str,
    own: Indices,
    buses: Sequence[AtBus],
    outages: Sequence[Contribution],
    added: Added | None,
) -> None:
    at_buses = [
        (f"bus {it.bus}", it.eens_mwh_per_year, it.standard_error.eens_mwh_per_year)
        for it in buses
        if it.eens_mwh_per_year
    ]
    panels = [
        ("EENS by bus", at_buses, GRAY),
        ("EENS gone if it never failed", _bars(outages), BLUE),
    ]
    if added:
        energy = amount(added.dispatcher_mwh_per_year.value)
        panels.append(
            (f"{added.name} adds {energy} MWh, by failure", _bars(added.failures), ORANGE)
        )
    figure.set_size_inches(1 + 3.6 * len(panels), 4.6)
    figure.suptitle(printable(_title(study, own)), fontweight="bold")
    figure.supxlabel("MWh a year, with 95% intervals", fontsize=9.5)
    for k, panel in enumerate(panels, start=1):
        _draw_bars(figure.add_subplot(1, len(panels), k), *panel)


def _bars(rows: Sequence[Contribution]) -> list[_Bar]:
    return [(it.event, it.eens_mwh_per_year, it.standard_error_mwh_per_year) for it in rows]


def _draw_bars(axes: Axes, title: str, bars: list[_Bar], color: str) -> None:
    shown = bars[:_MOST_BARS]
    axes.set_title(printable(title), fontsize=9.5)
    axes.set_yticks(range(len(shown)), [printable(label)[:28] for label, _, _ in shown])
    axes.set_ylim(max(len(shown), 4) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter(lambda value, _: amount(value))
    if shown:
        errors = [1.96 * error for _, _, error in shown]
        values = [value for _, value, _ in shown]
        axes.barh(range(len(shown)), values, xerr=errors, color=color, error_kw={"lw": 0.8})
    else:
        axes.text(0.5, 0.5, "Nothing in the sample.", ha="center", transform=axes.transAxes)
    axes.set_xlim(left=0)
