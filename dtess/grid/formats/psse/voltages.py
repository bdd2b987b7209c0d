"""The voltage equipment of a RAW file: set points, switched shunts, taps and converters' Mvar."""

import math
from typing import Any

from dtess.grid.formats import reactive
from dtess.grid.formats.draft import Draft, Row
from dtess.grid.formats.psse.records import Line, Raw

_CONTINUOUS = 2
_USUAL_MVAR_PER_MW = 0.5
"""What a line-commutated converter draws, if its data do not tell."""


def wind_cells(mode: int, mw: float, power_factor: float) -> Row:
    """By WMOD: limits that follow from the power factor, or a fixed output at it."""
    mvar = reactive.mvar_at(mw, power_factor)
    if mode == 2:
        return {"min_mvar": -abs(mvar), "max_mvar": abs(mvar)}
    return {"output_mvar": mvar, "voltage_pu": math.nan} if mode == 3 else {}


def add_switched_shunt(draft: Draft, raw: Raw, line: Line, shunt: Any) -> None:
    """A shunt for each step, or a compensator for one that holds a voltage without steps."""
    newer, bus = raw.version >= 35, shunt["bus"]
    mode, high_pu, low_pu = (
        line.loose(1 + newer, 1),
        line.loose(4 + newer, 1),
        line.loose(5 + newer, 1),
    )
    name, steps = f"switched shunt {bus}" + f" ({line.text(1, '1')})" * newer, list[float]()
    for block in range(8):
        at = 13 + 3 * block if newer else 10 + 2 * block
        if not newer or line.loose(at - 1, 1):
            number = min(line.loose(at), reactive.MOST_STEPS)
            steps += [line.loose(at + 1)] * int(number) if number > 0 else []
    if mode == _CONTINUOUS and any(steps):
        pu, stored_pu = (low_pu + high_pu) / 2, draft.stored_pu(bus)
        if stored_pu and low_pu < high_pu:
            pu = min(max(stored_pu, low_pu), high_pu)
        pu = draft.held_pu(bus, line.loose(6 + newer), pu, "the compensator at bus", bus)
        low, high = (sum(side(it, 0.0) for it in steps) * pu**2 for side in (min, max))
        draft.compensator(bus, line.where, name=name, voltage_pu=pu, min_mvar=low, max_mvar=high)
        draft.doubts.note(reactive.HELD_LIMITS, "compensator", name)
        return
    draft.shunt(bus, line.where, name, steps, shunt["b"])
    if mode:
        draft.doubts.note(reactive.AUTOMATIC_SHUNT, "bus", bus)


def set_tap_range(draft: Draft, line: Line, table_at: int, control_at: int) -> None:
    """Of the last branch, from its winding's line. Without a control mode, limits are defaults."""
    mode, present, branch = line.loose(control_at), line.loose(0, 1), draft.branches[-1]
    if abs(mode) in (1, 2) and present:
        ends = (line.loose(table_at - back) / present * (branch["tap"] or 1) for back in (5, 4))
        branch |= reactive.tap_cells(next(ends), next(ends), line.loose(table_at - 1, 33) - 1)
    if mode in (1, 2, 4) and branch["in_service"]:
        draft.doubts.note(reactive.AUTOMATIC_TAP, "branch", len(draft.branches))


def add_commutated(draft: Draft, end: Line, current_ka: float) -> None:
    """The Mvar that a converter of the last link draws, by the equations of a six-pulse bridge."""
    bus, bridges, tap = end.whole(0), end.loose(1), end.loose(8, 1)
    mw = draft.converted_mw(bus)
    valve_kv = (draft.stored_pu(bus) or 1.0) * end.loose(6) * end.loose(7, 1) / (tap or 1)
    idle_kv, per_mw = bridges * 3 * math.sqrt(2) / math.pi * valve_kv, _USUAL_MVAR_PER_MW
    if current_ka > 0 and idle_kv > 0:
        drop_kv = bridges * 3 * end.loose(5) * current_ka / math.pi
        first, last = ((mw / current_ka + it) / idle_kv for it in (drop_kv, -drop_kv))
        if 0.5 < last < first <= 1:
            start, stop = 2 * math.acos(first), 2 * math.acos(last)
            per_mw = stop - start + math.sin(start) - math.sin(stop)
            per_mw /= math.cos(start) - math.cos(stop)
        elif 0.5 < last == first <= 1:
            per_mw = reactive.mvar_at(1.0, first)
    draft.converter(bus, end.where, output_mvar=-mw * per_mw)
    if mw and draft.links[-1].get("in_service", True):
        draft.doubts.note(reactive.FIXED_CONVERTER, "link", len(draft.links))


def add_voltage_source(draft: Draft, end: Line) -> None:
    """A converter of the last link holds a voltage, or else a power factor."""
    bus, limits = end.whole(0), {"max_mvar": end.loose(11, 9999), "min_mvar": end.loose(12, -9999)}
    if end.loose(2, 1) == 1:
        pu = draft.held_pu(bus, end.loose(13), end.loose(4, 1), "the converter at bus", bus)
        draft.converter(bus, end.where, voltage_pu=pu, **limits)
    else:
        mw = draft.converted_mw(bus)
        draft.converter(bus, end.where, output_mvar=reactive.mvar_at(mw, end.loose(4, 1)))


def add_facts_shunt(draft: Draft, line: Line, link: int = 0) -> None:
    """The part of a FACTS device that holds the voltage at its sending end."""
    if most_mva := line.loose(7, 9999):
        bus, name = line.whole(1), line.text(0)
        remote = 0 if line.whole(2) else line.loose(19)
        pu = draft.held_pu(bus, remote, line.loose(6, 1), "FACTS device", name)
        limits = {"min_mvar": -most_mva * pu, "max_mvar": most_mva * pu}
        draft.compensator(bus, line.where, name=name, voltage_pu=pu, link=link, **limits)
        draft.doubts.note(reactive.HELD_LIMITS, "compensator", name)
