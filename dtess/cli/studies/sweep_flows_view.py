"""The outages of a sweep that DC flows misjudge, as a table."""

from dtess.cli.terminal import print_table, say
from dtess.inputs.words import count
from dtess.results.story import megawatts
from dtess.results.sweep_flows import VERDICTS
from dtess.results.sweep_rows import OperatorSweep, misjudged

_MOST_ROWS = 20


def show_flows(part: OperatorSweep, everything: bool) -> None:
    if not (totals := part.flows):
        return
    size = count(totals.misjudged + totals.agrees, "outage")
    say(f"\nDC misjudges {totals.misjudged:,} of {size} for {part.operator}", "bold")
    say(
        f"It misses trouble in {totals.missed:,}, sees false trouble in {totals.false_alarm:,}, "
        f"and is far off the loss in {totals.loss_differs:,} more. Its total is "
        f"{megawatts(totals.dc_total_expected_loss_mw)}, against "
        f"{megawatts(part.total_expected_loss_mw)} under AC."
    )
    if not (shown := misjudged(part)[: None if everything else _MOST_ROWS]):
        return
    say()
    print_table(
        ["Outage", "Where", "DC", "DC shows", "AC shows", "DC MW", "AC MW"],
        (
            [
                row.event,
                row.where[:28],
                VERDICTS[it.verdict],
                *(", ".join(seen) or "-" for seen in (it.dc_trouble, it.ac_trouble)),
                *(f"{mw:,.2f}" for mw in (it.dc_expected_loss_mw, row.expected_loss_mw)),
            ]
            for row, it in shown
        ),
        left=5,
    )
    if len(shown) < totals.misjudged:
        say(
            f"The table has the top {len(shown):,}"
            + "; see --all or --csv" * (not everything)
            + ".",
            "dim",
        )
