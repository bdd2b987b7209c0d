"""One order of a dispatcher."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from dtess.outputs.result import where_set
from dtess.simulator.state import TOLERANCE_MW

OrderKind = Literal[
    "set_unit",
    "shed_load",
    "restore_load",
    "open_branch",
    "close_branch",
    "set_voltage",
    "set_tap",
    "connect_shunt",
    "disconnect_shunt",
    "start_unit",
    "stop_unit",
    "agc_on",
    "agc_off",
]
VOLTAGE_KINDS = ("set_voltage", "set_tap", "connect_shunt", "disconnect_shunt")
_AMOUNTS = dict.fromkeys(("set_unit", "shed_load", "restore_load"), "mw")
_AMOUNTS |= dict.fromkeys(("set_voltage", "set_tap"), "pu")


class OrderError(ValueError):
    """An order that cannot be carried out, with the reason."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise OrderError(reason)


@dataclass(frozen=True)
class Order:
    """`target` is the number of a unit, bus, branch or shunt. Switching takes no amount."""

    kind: OrderKind
    target: int
    mw: float = 0.0
    pu: float = where_set(0.0)
    """A unit's voltage, or a transformer's ratio."""

    @property
    def switches(self) -> bool:
        """Whether it opens or closes a branch."""
        return self.kind.endswith("_branch")

    @property
    def amount(self) -> str | None:
        """The field that says how much, if it needs one."""
        return _AMOUNTS.get(self.kind)

    def __str__(self) -> str:
        verb, _, noun = self.kind.partition("_")
        if verb == "agc":
            return f"switch AGC {noun} in the island of bus {self.target}"
        if self.amount is None:
            return f"{verb} {noun} {self.target}"
        if self.kind == "set_voltage":
            return f"set the voltage of unit {self.target} to {round(self.pu, 4):g} pu"
        if self.kind == "set_tap":
            return f"set the tap of branch {self.target} to {round(self.pu, 5):g}"
        # A small amount that was given in four decimals keeps them, so that it can be typed in.
        fine = abs(self.mw) < 100 and round(self.mw, 4) == self.mw != round(self.mw, 1)
        amount = f"{self.mw:g}" if fine else f"{self.mw:,.1f}"
        if self.kind == "set_unit":
            return f"set unit {self.target} to {amount} MW"
        return f"{verb} {amount} MW at bus {self.target}"


@contextmanager
def explained(order: Order) -> Iterator[None]:
    """A refusal inside it names the order."""
    try:
        yield
    except OrderError as error:
        raise OrderError(f"cannot {order}: {error}") from None


def within(order: Order, most_mw: float, least_mw: float = 0.0) -> float:
    if not least_mw <= order.mw <= most_mw + TOLERANCE_MW:
        low, high = math.ceil(least_mw * 100) / 100, math.floor(most_mw * 100 + 1e-4) / 100
        raise OrderError(f"the range is {low:,g} to {high:,g} MW")
    return min(order.mw, most_mw)
