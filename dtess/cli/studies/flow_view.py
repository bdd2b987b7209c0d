"""A state's flows as a table."""

from dtess.cli.studies.voltages_view import show_voltages
from dtess.cli.terminal import print_table, say, text
from dtess.inputs.words import count, named
from dtess.results.flow import FlowResult
from dtess.results.flow_rows import BranchFlow
from dtess.results.story import megawatts

_WHOLE_UP_TO = 50
_ROWS_OF_A_LARGE_GRID = 25


def show_flow(result: FlowResult, everything: bool) -> None:
    whole = everything or len(result.branches) <= _WHOLE_UP_TO
    shown = result.branches if whole else result._most_loaded()[:_ROWS_OF_A_LARGE_GRID]
    with_names = any(branch.name for branch in shown)
    is_ac = result.network_losses_mw is not None
    flows = ("Flow MW", "Mvar", "MVA", "Rating MVA") if is_ac else ("Flow MW", "Rating MW")
    digits = 1 if result.load_mw + result.loss_mw >= 100 else 4
    say(
        f"{result.study}: {megawatts(result.load_mw)} served in {count(result.islands, 'island')}",
        "bold",
    )
    say()
    print_table(
        ("Branch", *["Name"] * with_names, "From", "To", *flows, "Loading", "Band"),
        (
            (
                str(branch.id),
                *[branch.name] * with_names,
                str(branch.from_bus),
                str(branch.to_bus),
                f"{round(branch.flow_mw, digits) + 0.0:,.{digits}f}" if branch.closed else "open",
                *(
                    f"{round(it or 0.0, digits) + 0.0:,.{digits}f}" * branch.closed
                    for it in (branch.flow_mvar, branch.flow_mva) * is_ac
                ),
                "-" if branch.continuous_mw is None else f"{branch.continuous_mw:,.{digits}f}",
                _loading(branch),
                text("" if branch.band == "normal" else branch.band, "bold red"),
            )
            for branch in shown
        ),
        left=1 + with_names,
    )
    say()
    if not whole:
        say(f"These are the most loaded of {len(result.branches):,} branches; --all shows all.")
    if is_ac:
        show_voltages(result, everything)
    for link in result.links if everything else result.links[:_ROWS_OF_A_LARGE_GRID]:
        held_back = f" of {megawatts(link.set_mw)}" * (link.flow_mw < link.set_mw - 1e-6)
        doing = f"carries {megawatts(link.flow_mw)}{held_back}" if link.running else "is off"
        say(f"DC link {link.id}, from bus {link.from_bus} to {link.to_bus}, {doing}.")
    overloaded = [branch.id for branch in result.branches if branch.band != "normal"]
    say(f"Overloaded: {named('branch', overloaded)}." if overloaded else "Nothing is overloaded.")
    if result.dead_buses:
        say(f"Without supply: {named('bus', result.dead_buses)}.")
    if result.loss_mw > 1e-6:
        say(f"Load lost: {megawatts(result.loss_mw)}.")
    if collapsed_mw := getattr(result.loss_by_cause_mw, "voltage_collapse", 0.0):
        say(f"The flow had no solution until {megawatts(collapsed_mw)} were lost to collapse.")


def _loading(branch: BranchFlow) -> str:
    return "" if branch.loading_percent is None else f"{branch.loading_percent:.0f}%"
