"""What several formats' voltage equipment has in common."""

import math
from collections.abc import Iterable
from typing import Any

from dtess.inputs.words import named

REMOTE = "Remote regulation is left out for {}. Each holds the voltage of its own bus."
AUTOMATIC_TAP = "The tap of {} moves only on orders here, and not by itself."
AUTOMATIC_SHUNT = "The shunt at {} switches only on orders here, and not by itself."
UNEVEN_TAP = "Orders move the tap of {} in equal steps and at its present impedance."
CONSTANT_POWER = "The load at {} depends on the voltage in a way that is taken as constant power."
OPEN_ENDED = "The charging of {}, which is open at one end only, is left out."
HELD_LIMITS = "The reactive limits of {} stay as at the set point, also where the voltage moves."
CURVE = "The capability curve of {} is left out: its reactive limits do not move with its output."
FIXED_CONVERTER = "The converters of {} draw a fixed reactive power, estimated from the file."

MOST_STEPS = 100
"""Of one shunt."""
_NOTHING_MVAR = 1e-3


class Doubts:
    """Warnings for AC studies. Each sentence is said once, with all that it holds for."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str], dict[object, None]] = {}

    def note(self, sentence: str, noun: str, *labels: object) -> None:
        if labels:
            self._found.setdefault((sentence, noun), {}).update(dict.fromkeys(labels))

    def warnings(self) -> tuple[str, ...]:
        return tuple(text.format(named(noun, its, 6)) for (text, noun), its in self._found.items())


def shunt_steps(
    name: str, steps_mvar: Iterable[float], present_mvar: float
) -> list[dict[str, Any]]:
    """A row for each step. They come on in order, and the last is split to make up the amount."""
    parts, left = [], present_mvar
    for mvar in filter(None, steps_mvar):
        wanted = left * mvar > 0 and abs(left) > _NOTHING_MVAR
        on_mvar = min(mvar, left, key=abs) * wanted
        parts += [(on_mvar, True), (mvar - on_mvar, False)]
        left -= on_mvar
    parts = [it for it in (*parts, (left, True)) if abs(it[0]) > _NOTHING_MVAR]
    return [
        {"name": f"{name} step {k}" if len(parts) > 1 else name, "mvar": mvar, "in_service": on}
        for k, (mvar, on) in enumerate(parts, start=1)
    ]


def end_cells(near: complex, far: complex, tap: float) -> dict[str, float]:
    """For a branch with these admittances to earth at the ends of its impedance, behind its tap."""
    if near == far:
        return {"g_pu": 2 * near.real, "b_pu": 2 * near.imag}
    near /= tap * tap or 1.0
    return {
        "from_g_pu": near.real,
        "from_b_pu": near.imag,
        "to_g_pu": far.real,
        "to_b_pu": far.imag,
    }


def tap_cells(one_end: float, other_end: float, steps: float) -> dict[str, float]:
    """For a tap that goes from one ratio to the other in so many steps; nothing if that is none."""
    low, high = sorted((one_end, other_end))
    if not (0 < low < high < math.inf and 1 <= steps < math.inf):
        return {}
    return {"min_tap": low, "max_tap": high, "tap_step": (high - low) / steps}


def mvar_at(mw: float, power_factor: float) -> float:
    """With the sign of the factor."""
    if not 0 < abs(power_factor) <= 1:
        return 0.0
    return abs(mw) * math.sqrt(1 - power_factor**2) / power_factor
