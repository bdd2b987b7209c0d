"""Changes to an operator as a ranked table."""

from dtess.cli.terminal import print_table, say
from dtess.results.story import between, megawatts
from dtess.results.what_if import WhatIfResult


def show_what_if(result: WhatIfResult, _: bool) -> None:
    scope = "the study's script" if result.events == "script" else f"a sweep of {result.events}"
    say(f"{result.study}, with {result.operator}, over {scope}", "bold")
    say(
        f"Expected loss {megawatts(result.expected_loss_mw)}, of which "
        f"{megawatts(result.avoidable_loss_mw)} is avoidable with the "
        f"{result.emergency_dispatch} dispatch."
    )
    if result.interval_mw:
        say(f"Over the profile's ranges: {between(result.interval_mw)} (90% interval).")
    say()
    ranged = result.interval_mw is not None
    print_table(
        ("Change", "Removes", *["90% interval"] * ranged, "Leaves", "Sets"),
        (
            (
                row.change,
                megawatts(row.removed_loss_mw),
                *([between(row.removed_interval_mw)] if row.removed_interval_mw else []),
                megawatts(row.expected_loss_mw),
                "" if row.settings == row.change else row.settings,
            )
            for row in result.changes
        ),
        prose=True,
    )
    say()
    say("Each change is tried by itself, so the figures do not add up.", "dim")
