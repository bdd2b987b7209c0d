"""A tree's nodes in words."""

from collections.abc import Sequence

from dtess.inputs.durations import format_duration
from dtess.inputs.words import count, named
from dtess.results.tree import TreeNode
from dtess.simulator.events import tripping
from dtess.simulator.orders import Order

_ENDINGS = {
    "min_probability": "too unlikely to follow",
    "max_nodes": "cut off at the node limit",
    "horizon": "cut off at the horizon",
    "split": "stopped at the system split",
    "unsettled": "not settled by the solver",
}


def percent(probability: float) -> str:
    if 0 < probability < 1e-5:
        return f"{probability:.1e}"
    if 0.9995 < probability < 1 - 1e-12:
        return ">99.9%"
    return f"{100 * probability:.3g}%"


def megawatts(mw: float) -> str:
    """One decimal, or two digits for an amount that would otherwise read as nothing."""
    return f"{mw:.2g} MW" if 1e-6 < abs(mw) < 0.95 else f"{round(mw, 1) + 0.0:,.1f} MW"


def between(interval_mw: tuple[float, float]) -> str:
    return f"{megawatts(interval_mw[0]).removesuffix(' MW')} to {megawatts(interval_mw[1])}"


def orders_in_words(orders: Sequence[Order]) -> str:
    units = [order for order in orders if order.kind == "set_unit"]
    sheds = [order for order in orders if order.kind == "shed_load"]
    parts = [f"moves {count(len(units), 'unit')}"] if units else []
    if sheds:
        buses = named("bus", (order.target for order in sheds), 4)
        parts.append(f"sheds {megawatts(sum(order.mw for order in sheds))} at {buses}")
    if len(voltages := [order for order in orders if order.kind == "set_voltage"]) > 2:
        parts.append(f"sets the voltages of {named('unit', (it.target for it in voltages), 6)}")
    told = ("set_unit", "shed_load", *["set_voltage"] * (len(voltages) > 2))
    others = (order for order in orders if order.kind not in told)
    return ", ".join([*parts, *(str(order).replace(" ", "s ", 1) for order in others)])


def happening(node: TreeNode) -> str:
    """What was done and what tripped."""
    parts = [node.what + (f": {orders_in_words(node.orders)}" if node.orders else "")]
    where = f" at {named('bus', node.shed_buses, 6)}" * bool(node.shed_buses)
    if node.relayed_mw > 1e-6:
        parts.append(f"under-voltage relays shed {megawatts(node.relayed_mw)}{where}")
    if node.frequency_shed_mw > 1e-6:
        parts.append(f"under-frequency relays shed {megawatts(node.frequency_shed_mw)}")
    if node.stopped_units:
        parts.append(tripping("unit", node.stopped_units))
    if node.tripped:
        parts.append(tripping("branch", node.tripped))
    if node.collapsed_mw > 1e-6:
        parts.append(f"the voltage collapses, and {megawatts(node.collapsed_mw)} are lost{where}")
    if node.newly_dead_buses and node.ending != "collapse":
        verb = "goes" if len(node.newly_dead_buses) == 1 else "go"
        parts.append(f"{named('bus', node.newly_dead_buses, 8)} {verb} dark")
    return "; ".join(parts)


def danger(node: TreeNode) -> str:
    """The overloads and low voltages that the node leaves, if any."""
    if node.window_s is None:
        return ""
    until = (
        "until protection acts" if node.sagging or node.lowest_frequency_hz else "to the next trip"
    )
    left = f"{format_duration(node.window_s)} {until}" if node.window_s else "no time"
    loading = node.max_loading_percent
    worst = f" (up to {loading:.{2 if loading < 101 else 0}f}%)" if loading > 100 else ""
    parts = [f"{named('branch', node.overloaded, 8)} overloaded{worst}"] if node.overloaded else []
    if node.sagging:
        parts.append(
            f"{named('bus', node.sagging, 8)} low (down to {node.lowest_voltage_pu:.3f} pu)"
        )
    drifting = "the frequency is out of range" if node.lowest_frequency_hz else ""
    return ", ".join([*(parts or [drifting or "the voltage is running away"]), left])


def outcome(node: TreeNode) -> str:
    """How the node's sequence ends."""
    lost = f"{megawatts(node.loss_mw)} lost" if node.loss_mw > 1e-6 else "no load lost"
    ending = node.ending or ""
    return f"{_ENDINGS.get(ending, ending)}, {lost}{' so far' if node.cut_off else ''}"
