"""A screening as counts and a table of the worst outages."""

from collections.abc import Sequence

from dtess.cli.terminal import print_table, say
from dtess.inputs.words import count, named
from dtess.results.screen import ScreenResult
from dtess.results.screen_rows import ScreenedEvent
from dtess.screening.outcomes import WORSENED

_MOST_ROWS = 20


def show_screen(result: ScreenResult, everything: bool) -> None:
    failed = f"; {len(result.failed):,} more failed" if result.failed else ""
    say(
        f"{result.study}: {count(result.screened, 'outage')} screened, "
        f"{result.overloading_count:,} overloading, {result.islanding_count:,} islanding{failed}",
        "bold",
    )
    if is_ac := result.flow == "ac":
        say(
            f"Voltages: {result.low_voltage_count:,} low, {result.high_voltage_count:,} high, "
            f"{result.collapse_count:,} collapsing. Loadings are in MVA."
        )
    if result.standing:
        say(
            f"The base case overloads {named('branch', result.standing)}. That counts only where "
            f"an outage adds more than {WORSENED:.0%} of the rating."
        )
    shown = result.events if everything else result.events[:_MOST_ROWS]
    if shown and is_ac:
        _show_with_voltages(shown)
    elif shown:
        say()
        headers = ["\nOutage", "\nWhere", "Highest\nloading", "On\nbranch", "Branches\noverloaded"]
        print_table(
            [*headers, "Splits\nthe grid", "Lost at\nonce, MW"],
            (
                [
                    row.event,
                    row.where[:28],
                    f"{row.max_loading_percent:,.1f}%" if row.most_loaded_branch else "-",
                    str(row.most_loaded_branch or "-"),
                    f"{row.overloaded_count:,}",
                    "yes" if row.islanding else "",
                    f"{row.loss_mw:,.2f}" if row.loss_mw >= 0.005 else "",
                ]
                for row in shown
            ),
            left=2,
        )
        say()
    if len(shown) < (harmful := len(result.events) + result.unlisted):
        more = f"the top {len(result.events):,}" if result.unlisted else "all"
        hint = "" if everything else f"; --all or --csv gives {more}"
        say(f"The table has the top {len(shown):,} of {harmful:,}{hint}.", "dim")
    say(f"Screened in {result.seconds:,.2f} s. 'dtess sweep' follows the cascades.", "dim")


def _show_with_voltages(rows: Sequence[ScreenedEvent]) -> None:
    say()
    headers = ["\nOutage", "\nWhere", "Highest\nloading", "On\nbranch", "Over-\nloads"]
    headers += ["Lowest\npu", "At\nbus", "Highest\npu", "At\nbus", "Buses\nout"]
    print_table(
        [*headers, "Lost\nMW", "\nGrid"],
        (
            [
                row.event,
                row.where[:28],
                f"{row.max_loading_percent:,.1f}%" if row.most_loaded_branch else "-",
                str(row.most_loaded_branch or "-"),
                f"{row.overloaded_count:,}",
                *_voltage(row.lowest_pu, row.lowest_bus, row.low_bus_count),
                *_voltage(row.highest_pu, row.highest_bus, row.high_bus_count),
                f"{(row.low_bus_count or 0) + (row.high_bus_count or 0):,}",
                f"{row.loss_mw:,.2f}" if row.loss_mw >= 0.005 else "",
                "collapses" if row.collapse else "splits" * row.islanding,
            ]
            for row in rows
        ),
        left=2,
    )
    say()
    after = " Where the grid collapses, the figures are those after it has shed enough to stand."
    say("! marks a voltage outside its band." + after * any(row.collapse for row in rows), "dim")


def _voltage(pu: float | None, bus: int | None, outside: int | None) -> tuple[str, str]:
    return ("-", "-") if pu is None else (f"{'!' * bool(outside)}{pu:.3f}", str(bus))
