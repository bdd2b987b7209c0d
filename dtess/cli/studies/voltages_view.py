"""An AC state's voltages as a table."""

from collections import defaultdict

from dtess.cli.terminal import print_table, say, text
from dtess.inputs.words import named
from dtess.results.flow import FlowResult
from dtess.results.flow_rows import BusLoad, UnitOutput
from dtess.results.story import megawatts

_WHOLE_UP_TO = 50
_ROWS_OF_A_LARGE_GRID = 15


def show_voltages(result: FlowResult, everything: bool) -> None:
    live = [bus for bus in result.buses if not bus.dead]
    whole = everything or len(live) <= _WHOLE_UP_TO
    shown = live if whole else sorted(live, key=lambda bus: bus.room_pu)[:_ROWS_OF_A_LARGE_GRID]
    units: dict[int, list[UnitOutput]] = defaultdict(list)
    for unit in result.units:
        units[unit.bus] += [unit] * unit.running
    print_table(
        (
            "Bus",
            "Voltage pu",
            "Angle",
            "Load MW",
            "Load Mvar",
            "Units Mvar",
            "Reserve Mvar",
            "Band",
        ),
        (
            (
                str(bus.bus),
                f"{bus.voltage_pu:.4f}",
                f"{round(bus.angle_deg or 0.0, 1) + 0.0:.1f}",
                *(_figure(it) for it in (bus.load_mw, bus.load_mvar)),
                *_of_units(bus, units[bus.bus]),
                text("" if bus.band == "normal" else bus.band or "", "bold red"),
            )
            for bus in shown
        ),
    )
    say()
    if not whole:
        say(f"These are nearest to their limits of {len(live):,} buses; --all shows all.")
    shunts = result.shunts or ()
    for shunt in shunts if everything or len(shunts) <= _ROWS_OF_A_LARGE_GRID else ():
        kind, verb = ("reactor", "takes") if shunt.rated_mvar < 0 else ("capacitor", "gives")
        doing = f"{verb} {_figure(abs(shunt.output_mvar))} Mvar" if shunt.connected else "is off"
        what = f"{kind} of {abs(shunt.rated_mvar):g} Mvar at bus {shunt.bus}"
        say(f"Shunt {shunt.id}, a {what}, {doing}.")
    say(f"The network loses {megawatts(result.network_losses_mw or 0.0)}.")
    outside = {side: [it.bus for it in live if it.band == side] for side in ("low", "high")}
    for side, buses in outside.items():
        if buses:
            say(f"{side.capitalize()} voltage: {named('bus', buses)}.")
    if not any(outside.values()):
        say("All voltages are within their bands.")


def _figure(value: float | None) -> str:
    digits = 3 if value and abs(value) < 0.5 else 1
    return f"{round(value or 0.0, digits) + 0.0:,.{digits}f}"


def _of_units(bus: BusLoad, units: list[UnitOutput]) -> tuple[str, str]:
    holding = [unit.reserve_mvar for unit in units if unit.set_pu]
    reserve = "no limit" if None in holding else _figure(round(sum(it or 0.0 for it in holding), 4))
    given = _figure(sum(unit.output_mvar or 0.0 for unit in units) + (bus.slack_mvar or 0.0))
    return given * bool(units or bus.slack_mvar) + " at limit" * bool(
        bus.at_reactive_limit
    ), reserve * bool(holding)
