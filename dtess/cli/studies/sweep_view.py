"""A sweep as a ranked table, with its operators side by side."""

from collections import defaultdict

from dtess.cli.studies.run_view import failings
from dtess.cli.studies.sweep_flows_view import show_flows
from dtess.cli.terminal import print_table, say
from dtess.inputs.words import count, listing
from dtess.results.story import between, megawatts, percent
from dtess.results.sweep import SweepResult
from dtess.results.sweep_rows import EventResult, OperatorSweep, Windows, side_by_side

_MOST_ROWS = 20
_MOST_LEVELS = 24
_NOTHING_MW = 0.0005


def show_sweep(result: SweepResult, everything: bool) -> None:
    ranked = side_by_side(result.operators)
    costly = [pair for pair in ranked if pair[0].expected_loss_mw >= _NOTHING_MW]
    shown = ranked if everything else costly[:_MOST_ROWS]
    _show_heading(result, len(costly), len(ranked))
    say()
    rated = any(part.risk_mw_per_year is not None for part in result.operators)
    width, with_hz = 2 + rated, any(part.lowest_frequency_hz for part in result.operators)
    headers, footer = ["\n\nOutage", "\n\nWhere"], ["Total", ""]
    for part in result.operators:
        headers += [f"{part.operator}\nexpected\nMW", "\navoidable\nMW", "\nrisk\nMW/yr"][:width]
        totals = (part.total_expected_loss_mw, part.total_avoidable_loss_mw, part.risk_mw_per_year)
        lacking = bool(part.failed or result.remaining)
        footer += [">= " * lacking + _figure(totals[0]), *map(_figure, totals[1:width])]
        headers += ["\nlowest\nHz"] * with_hz
        footer += [_figure(part.lowest_frequency_hz)] * with_hz
    print_table(
        headers,
        (
            [
                worst.event,
                worst.where[:28],
                *(it for row in rows for it in _cells(row, width, with_hz)),
            ]
            for worst, rows in shown
        ),
        left=2,
        footer=footer,
    )
    say()
    _show_levels(result, everything)
    for part in result.operators:
        _show_verdict(part, result.remaining)
    if result.windows and result.windows.tripping:
        say(_time_left(result.windows, bool(result.levels)))
    if len(shown) < len(costly):
        say(f"The table has the top {len(shown)} and the total has all; see --all or --csv.", "dim")
    say(f"Avoidable: the loss beyond that of a dispatcher who never fails, {_by(result)}.", "dim")
    if result.comparison:
        say(result.comparison, "dim")
    if rated:
        for line in result.assumptions:
            say(line, "dim")
    unrated = sum(worst.outages_per_year is None for worst, _ in costly)
    if not rated:
        say("There is no yearly risk, since the rates of these outages are not known.", "dim")
    elif unrated:
        say(f"The yearly risk leaves out {count(unrated, 'outage')} without a rate.", "dim")
    for part in result.operators:
        show_flows(part, everything)


def _time_left(windows: Windows, at_levels: bool) -> str:
    assumed, by_rating = windows.on_assumed_ratings, windows.tripping - windows.on_voltages
    by_rating -= windows.on_frequency
    ratings = "are the file's or the study's"
    if assumed:
        ratings = "are assumed" + f" for {assumed:,} of them" * (assumed < by_rating)
    what, why = "trip a branch", f"The emergency ratings behind that {ratings}."
    if windows.on_voltages:
        what = "trip a branch or shed load on voltage"
        why = f"A voltage comes first in {windows.on_voltages:,}."
        why += f" The emergency ratings behind the others {ratings}." * bool(by_rating)
    if windows.on_frequency:
        what += " or make frequency relays act"
        why = f"The frequency comes first in {windows.on_frequency:,}." + f" {why}" * (
            windows.on_frequency < windows.tripping
        )
    return (
        f"Outages that would {what}{' at the highest load' * at_levels}: "
        f"{windows.no_time:,} at once, {windows.minutes:,} within the hour and {windows.hours:,} "
        f"later. {why}"
    )


def _by(result: SweepResult) -> str:
    users = defaultdict(list)
    for part in result.operators:
        users[part.emergency_dispatch].append(part.operator)
    return "with " + " and ".join(
        f"the {dispatch} dispatch" + f" for {listing(names)}" * (len(users) > 1)
        for dispatch, names in users.items()
    )


def _show_heading(result: SweepResult, costly: int, listed: int) -> None:
    done = count(result._done, "sampled outage" if result.estimate else "outage")
    at_least = "at least " * (bool(result.unlisted) and costly == listed)
    say(f"{result.study}: {at_least}{costly:,} of {done} cost load", "bold")
    if not result.finished:
        size = result._done + result.remaining
        say(f"UNFINISHED: {result.remaining:,} of {size:,} are still to come.", "bold red")
    if levels := result.levels:
        span = " to ".join(dict.fromkeys(_level(levels[k].load_level) for k in (0, -1)))
        say(f"Figures are means over {count(len(levels), 'load level')}, {span}.")


def _show_levels(result: SweepResult, everything: bool) -> None:
    parts = [part for part in result.operators if part.levels]
    if not parts:
        return
    if len(parts[0].levels) > _MOST_LEVELS and not everything:
        say("--all or --json gives the total at each load level.", "dim")
        return
    print_table(
        ["\nLoad", "Share\nof time", *(f"{part.operator}\ntotal MW" for part in parts)],
        (
            [
                _level(levels[0].load_level),
                percent(levels[0].time_share),
                *(_figure(level.total_expected_loss_mw) for level in levels),
            ]
            for levels in zip(*(part.levels for part in parts), strict=True)
        ),
        left=0,
    )
    say()


def _level(scale: float) -> str:
    return f"{scale * 100:.4g}%"


def _cells(row: EventResult | None, width: int, with_hz: bool) -> list[str]:
    if row is None:
        return ["failed", *[""] * (width + with_hz - 1)]
    figures = (row.expected_loss_mw, row.avoidable_loss_mw, row.risk_mw_per_year)[:width]
    return [*map(_figure, (*figures, *[row.lowest_frequency_hz] * with_hz))]


def _figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3f}" if _NOTHING_MW <= abs(value) < 0.005 else f"{round(value, 2) + 0.0:,.2f}"


def _show_verdict(part: OperatorSweep, remaining: int) -> None:
    expected, avoidable = part.total_expected_loss_mw, part.total_avoidable_loss_mw
    is_open = part.total_expected_loss_upper_mw - expected >= max(0.05, expected / 1000)
    if avoidable <= -_NOTHING_MW:
        say(
            f"{part.operator} loses {megawatts(-avoidable)} less than a dispatcher who never "
            "fails: here a trip costs less than shedding load to prevent it"
            + (", or its cost falls beyond a cut-off." if is_open else ".")
        )
    elif expected >= _NOTHING_MW:
        share = percent(avoidable / expected if avoidable >= _NOTHING_MW else 0.0)
        causes = failings(part.avoidable_by_cause_mw)
        say(f"{part.operator}: {share} of the loss is down to the dispatcher.")
        if causes:
            say(f"  {causes}")
    if energy_mwh := part.energy_not_supplied_mwh_per_year:
        say(f"  {energy_mwh:,.0f} MWh a year are not supplied")
    if part.interval_mw:
        say(f"  {between(part.interval_mw)} in total over the profile's ranges (90% interval)")
    if estimate := part.estimate:
        say(
            f"{part.operator}: all {estimate.population:,} outages would total about "
            f"{megawatts(estimate.total_expected_loss_mw)} "
            f"({between(estimate.confidence_interval_mw)} with 95% confidence)."
        )
    if part.failed or is_open:
        why = f"{count(len(part.failed), 'outage')} failed" if part.failed else "cut-off sequences"
        why = f"{count(remaining, 'outage')} to come" if remaining else why
        upper = megawatts(part.total_expected_loss_upper_mw)
        say(f"{part.operator}: the total could be up to {upper} ({why}).", "yellow")
