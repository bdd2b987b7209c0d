"""Buses and units that go and come, under frequency or restoration. Many share one alarm."""

from collections.abc import Iterator, Sequence

import numpy as np

from dtess.grid.model import Flags, Grid
from dtess.inputs.words import named
from dtess.simulator.orders import Order
from dtess.simulator.state import State

_Alarm = tuple[str, str]
_ONE_BY_ONE = 3


def supply_alarms(
    grid: Grid, before: State | None, after: State, orders: Sequence[Order]
) -> Iterator[_Alarm]:
    buses, units = grid.buses.bus, np.arange(1, len(after.unit_on) + 1)
    dark = after.dead & (grid.buses.in_service if before is None else ~before.dead)
    if dark.any() and after.dead.all():
        yield "", "Blackout: all buses are dead, and all units have stopped"
        return
    yield from _of("bus", buses[dark].tolist(), "is dead", "are dead")
    if before is None:
        return
    stopped, failed = units_lost(before, after, orders)
    yield from _of("unit", units[stopped].tolist(), "tripped", "tripped")
    yield from _of("unit", units[failed].tolist(), "failed to start", "failed to start")
    yield from _of(
        "unit", units[after.unit_on & ~before.unit_on].tolist(), "is running", "are running"
    )
    yield from _of(
        "bus", buses[before.dead & ~after.dead].tolist(), "is energized", "are energized"
    )


def units_lost(before: State, after: State, orders: Sequence[Order]) -> tuple[Flags, Flags]:
    """Those that tripped, and those whose start failed, with no order to stop them."""
    unordered = np.ones(len(after.unit_on), bool)
    unordered[[order.target - 1 for order in orders if order.kind == "stop_unit"]] = False
    failed = np.zeros_like(unordered)
    if before.restart and after.restart:
        failed = before.restart.cranking & ~after.restart.cranking & ~after.unit_on
    return before.unit_on & ~after.unit_on & unordered, failed & unordered


def _of(noun: str, which: list[int], one: str, many: str) -> Iterator[_Alarm]:
    if len(which) > _ONE_BY_ONE:
        yield "", f"{named(noun, which, 12).capitalize()} {many}"
    else:
        yield from ((f"{noun} {k}", f"{noun.capitalize()} {k} {one}") for k in which)
