"""Reliability indices as tables."""

from collections.abc import Sequence
from itertools import pairwise

from dtess.cli.terminal import print_table, say
from dtess.inputs.words import count
from dtess.results.adequacy import AdequacyResult
from dtess.results.adequacy_rows import Added, Contribution, Estimate, amount, year_in_words
from dtess.results.story import percent

_MOST_ROWS = 8
_INDICES = {
    "lolp": "LOLP",
    "lole_h_per_year": "LOLE, hours a year",
    "eens_mwh_per_year": "EENS, MWh a year",
}


def show_adequacy(result: AdequacyResult, everything: bool) -> None:
    _show_system(result)
    most = None if everything else _MOST_ROWS
    if result.level == "composite" and result.eens_mwh_per_year:
        _show_causes(result, most)
    if result.operator:
        _show_added(result.operator, result, most)
    if everything and result.other_peaks:
        say()
        rows = (
            [amount(getattr(it, key)) for key in ("peak_load_mw", *_INDICES)]
            for it in result.other_peaks
        )
        print_table(["Peak, MW", *_INDICES.values()], rows, left=0)
    say()
    if most and max(len(result.buses), len(result.outages)) > most:
        say("--all or --csv gives every bus and outage.", "dim")
    for line in result.assumptions:
        say(line, "dim")


def _show_system(result: AdequacyResult) -> None:
    how = "bounded" if result.rounding_step_mw else "exact"
    how = f"from {count(result.samples, 'sampled state')}" if result.standard_error else how
    say(f"{result.study}: {result.level} adequacy, {how}", "bold")
    if not result.finished:
        say("UNFINISHED: more states are still to come.", "bold red")
    year = year_in_words(result.hours_per_year, result.load_levels, result.peak_load_mw)
    say(f"{year}, with {amount(result.capacity_mw)} MW of units.\n")
    headers, rows = ["", "System"], []
    if result.standard_error:
        headers += ["Standard error", "95% interval"]
    elif result.rounding_step_mw:
        headers += ["Bounds"]
    for key, label in _INDICES.items():
        value, ends = (
            getattr(result, key),
            [getattr(it, key) for it in (result.lower, result.upper)],
        )
        if error := result.standard_error:
            span = " to ".join(map(amount, ends))
            rows.append([label, amount(value), _error(getattr(error, key)), span])
        else:
            rows.append([label, _exact(value), " to ".join(map(_exact, ends))][: len(headers)])
    print_table(headers, rows)


def _show_causes(result: AdequacyResult, most: int | None) -> None:
    shares = (
        f"{percent(it.eens_mwh_per_year / result.eens_mwh_per_year)} with {it.label}"
        for it in result.overlaps
        if it.eens_mwh_per_year
    )
    say(f"\nOf the EENS: {', '.join(shares)}.\n")
    print_table(
        ["Bus", "LOLP", "LOLE, h", "EENS, MWh", "Standard error"],
        (
            [
                str(it.bus),
                *(amount(getattr(it, key)) for key in _INDICES),
                _error(it.standard_error.eens_mwh_per_year),
            ]
            for it in result.buses[:most]
        ),
    )
    _show_contributions("Outage", "MWh gone if it never failed", result.outages[:most])


def _show_added(added: Added, result: AdequacyResult, most: int | None) -> None:
    error_mwh = result.standard_error.eens_mwh_per_year if result.standard_error else 0.0
    rows = {
        "In the states, with time to act": Estimate(result.eens_mwh_per_year, error_mwh),
        "On entering them, if the dispatcher never fails": added.entering_mwh_per_year,
        f"Added by {added.name}": added.dispatcher_mwh_per_year,
        "Total": added.total_mwh_per_year,
    }
    *cells, total = ([k, amount(it.value), _error(it.standard_error)] for k, it in rows.items())
    say()
    print_table(["Energy not supplied", "MWh a year", "Standard error"], cells, footer=total)
    risk = added.avoidable_mw_per_year
    say(
        f"\n{added.name} drops {amount(risk.value)} MW a year (standard error "
        f"{_error(risk.standard_error)}) beyond the {added.emergency_dispatch} dispatch."
    )
    _show_contributions("After", f"MWh added by {added.name}", added.failures[:most])
    whole_mwh = added.dispatcher_mwh_per_year.value
    if sum(it.estimate.value for it in added.failures) > 1.001 * whole_mwh + 1e-12:
        say("After other failures the dispatcher loses less than that dispatch does.", "dim")


def _show_contributions(what: str, measure: str, rows: Sequence[Contribution]) -> None:
    if rows:
        say()
        cells = (
            [it.event, it.where[:28], amount(it.estimate.value), _error(it.estimate.standard_error)]
            for it in rows
        )
        print_table([what, "Where", measure, "Standard error"], cells, left=2)
        if any(a.estimate.value < b.estimate.value for a, b in pairwise(rows)):
            say("These are ranked by the estimate less its error.", "dim")


def _error(value: float) -> str:
    return amount(float(f"{value:.2g}"))


def _exact(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e5 else f"{value:,.6g}"
