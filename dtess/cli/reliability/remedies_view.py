"""Remedies as a ranked table."""

from dtess.cli.terminal import print_table, say
from dtess.results.remedies import RemediesResult
from dtess.results.story import megawatts


def show_remedies(result: RemediesResult, _: bool) -> None:
    say(f"{result.study}, with {result.operator}", "bold")
    say(
        f"Yearly risk {megawatts(result.risk_mw_per_year)}, and "
        f"{result.energy_not_supplied_mwh_per_year:,.0f} MWh not supplied."
    )
    say()
    print_table(
        ("\nArea", "\nRemedy", "Removes\nMW/yr", "\nMWh/yr"),
        (
            (r.area, r.remedy, f"{r.removed_mw_per_year:z,.2f}", f"{r.removed_mwh_per_year:z,.1f}")
            for r in result.remedies
        ),
        left=2,
    )
    say()
    say("Each remedy is tried by itself, and what it costs is not counted.", "dim")
    for line in result.assumptions:
        say(line, "dim")
