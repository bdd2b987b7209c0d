"""Remedies as a ranked table."""

from dtess.cli.terminal import print_table, say
from dtess.results.remedies import RemediesResult, RemedyResult
from dtess.results.story import megawatts


def show_remedies(result: RemediesResult, _: bool) -> None:
    say(f"{result.study}, with {result.operator}", "bold")
    say(
        f"Yearly risk {megawatts(result.risk_mw_per_year)}, and "
        f"{result.energy_not_supplied_mwh_per_year:,.0f} MWh not supplied."
    )
    headers = ["\nArea", "\nRemedy", "Removes\nMW/yr", "\nMWh/yr"]
    if result.ranked_by != "risk":
        added, total = _sampled(result)
        say(f"With overlaps {total} MWh, of which the dispatcher adds {added}.")
        headers += ["With overlaps:\ndispatcher's MWh", "\nall MWh"]
    if not result.remedies:
        return
    say()
    print_table(
        headers,
        (
            (
                r.area,
                r.remedy,
                f"{r.removed_mw_per_year:z,.2f}",
                f"{r.removed_mwh_per_year:z,.1f}",
                *_sampled(r),
            )
            for r in result.remedies
        ),
        left=2,
    )
    say()
    say("Each remedy is tried by itself, and what it costs is not counted.", "dim")
    for line in result.assumptions:
        say(line, "dim")


def _sampled(it: RemediesResult | RemedyResult) -> list[str]:
    """Each with its standard error."""
    found = filter(None, (it.dispatcher_mwh_per_year, it.total_mwh_per_year))
    return [f"{each.value:z,.1f} \u00b1 {each.standard_error:,.1f}" for each in found]
