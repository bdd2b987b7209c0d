"""Remedies as a ranked table."""

from collections.abc import Sequence

from dtess.cli.terminal import print_table, say
from dtess.results.adequacy_rows import Estimate, amount, decimals
from dtess.results.remedies import RemediesResult, RemedyResult


def show_remedies(result: RemediesResult, _: bool) -> None:
    say(f"{result.study}, with {result.operator}", "bold")
    risk = (
        f"{amount(result.risk_mw_per_year)} MW, and "
        f"{amount(result.energy_not_supplied_mwh_per_year)} MWh not supplied."
    )
    headers = ["\nArea", "\nRemedy", "Removes\nMW/yr", "\nMWh/yr"]
    if result.ranked_by == "risk":
        say(f"Yearly risk {risk}")
    else:
        added, total = _sampled([result])[0]
        say(f"Each outage by itself, at the study's load all year: a yearly risk of {risk}")
        say(
            f"With overlaps, in {result._loads()}: {total} MWh, "
            f"of which the dispatcher adds {added}."
        )
        headers += ["With overlaps:\ndispatcher's MWh", "\nall MWh"]
    if not result.remedies:
        return
    of_mw = decimals((it.removed_mw_per_year for it in result.remedies), 3, 2)
    of_mwh = decimals((it.removed_mwh_per_year for it in result.remedies), 3, 1)
    say()
    print_table(
        headers,
        (
            (
                r.area,
                r.remedy,
                f"{r.removed_mw_per_year:z,.{of_mw}f}",
                f"{r.removed_mwh_per_year:z,.{of_mwh}f}",
                *sampled,
            )
            for r, sampled in zip(result.remedies, _sampled(result.remedies), strict=True)
        ),
        left=2,
    )
    say()
    say("Each remedy is tried by itself, and what it costs is not counted.", "dim")
    for line in result.assumptions:
        say(line, "dim")


def _sampled(rows: Sequence[RemediesResult | RemedyResult]) -> list[list[str]]:
    """Each figure with two digits of its standard error, unless it is nothing beside the others."""
    found = [[*filter(None, (it.dispatcher_mwh_per_year, it.total_mwh_per_year))] for it in rows]
    most = [decimals((it.value for it in column), 5, 1) for column in zip(*found, strict=True)]
    return [[*map(_with_error, row, most)] for row in found]


def _with_error(it: Estimate, most_decimals: int) -> str:
    places = min(decimals([it.standard_error or it.value], 2, 0), most_decimals)
    return f"{it.value:z,.{places}f} \u00b1 {it.standard_error:,.{places}f}"
