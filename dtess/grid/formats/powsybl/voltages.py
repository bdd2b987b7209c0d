"""The voltage equipment of a pypowsybl network: set points, shunts, compensators and taps."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

from dtess.grid.formats import reactive
from dtess.grid.formats.draft import Draft, Row
from dtess.grid.formats.powsybl.tables import Tables, where


def limit_cells(source: Any) -> Row:
    limits = {"min_mvar": source.min_q_at_target_p, "max_mvar": source.max_q_at_target_p}
    return {name: mvar if abs(mvar) < 1e9 else math.nan for name, mvar in limits.items()}


def held_pu(draft: Draft, tables: Tables, source: Any, noun: str) -> float:
    """At its own bus, whichever it regulates."""
    bus, kv = tables.number[source.bus_breaker_bus_id], tables.kv(source.voltage_level_id)
    if source.regulated_bus_id == source.bus_id:
        return float(source.target_v / kv)
    if source.connected:
        draft.doubts.note(reactive.REMOTE, noun, source.name)
    if (local_kv := getattr(source, "equivalent_local_target_v", math.nan)) > 0:
        return float(local_kv / kv)
    other = draft.buses[tables.number.get(source.regulated_bus_breaker_bus_id, bus)]
    return float(draft.stored_pu(bus) or source.target_v / other["base_kv"])


def add_shunts(draft: Draft, tables: Tables) -> None:
    """One of several sections, or one that is off, is a shunt for each section."""
    linear = tables.network.get_linear_shunt_compensator_sections()["b_per_section"]
    totals = defaultdict(list)
    for (name, _), siemens in tables.network.get_non_linear_shunt_compensator_sections()[
        "b"
    ].items():
        totals[name].append(siemens)
    for shunt in tables.rows("shunt_compensators"):
        bus, place = tables.number.get(shunt.bus_breaker_bus_id), where("shunt", shunt)
        if bus is None:
            continue
        squared = tables.kv(shunt.voltage_level_id) ** 2
        mw, mvar = (
            0.0 if math.isnan(it) else it * squared * shunt.connected for it in (shunt.g, shunt.b)
        )
        if shunt.max_section_count <= 1 and mvar:
            draft.add_at(bus, place, shunt_mw=mw, shunt_mvar=mvar)
        else:
            steps = [after - before for before, after in pairwise([0.0, *totals[shunt.Index]])]
            if shunt.Index in linear.index:
                steps = [linear[shunt.Index]] * min(shunt.max_section_count, reactive.MOST_STEPS)
            draft.add_at(bus, place, shunt_mw=mw)
            draft.shunt(bus, place, shunt.name, [it * squared for it in steps], mvar)
        if shunt.connected and shunt.voltage_regulation_on:
            draft.doubts.note(reactive.AUTOMATIC_SHUNT, "bus", bus)


def add_compensators(draft: Draft, tables: Tables) -> None:
    for svc in tables.rows("static_var_compensators"):
        if not svc.connected:
            continue
        cells: Row = {}
        if svc.regulating and svc.regulation_mode == "VOLTAGE":
            pu = held_pu(draft, tables, svc, "compensator")
            low, high = (
                it * (pu * tables.kv(svc.voltage_level_id)) ** 2 if abs(it) < 1e9 else math.nan
                for it in (svc.b_min, svc.b_max)
            )
            cells = {"voltage_pu": pu, "min_mvar": low, "max_mvar": high}
            draft.doubts.note(reactive.HELD_LIMITS, "compensator", svc.name)
        elif svc.regulating:
            cells = {"output_mvar": -svc.target_q}
        bus = tables.number[svc.bus_breaker_bus_id]
        draft.compensator(bus, where("static var compensator", svc), name=svc.name, **cells)


def add_converter(draft: Draft, tables: Tables, station: Any) -> None:
    """Of the last link."""
    bus = tables.number[station.bus_breaker_bus_id]
    if hasattr(station, "power_factor"):
        mw = draft.converted_mw(bus)
        cells: Row = {"output_mvar": -abs(reactive.mvar_at(mw, station.power_factor))}
    elif station.voltage_regulator_on:
        cells = {"voltage_pu": held_pu(draft, tables, station, "converter"), **limit_cells(station)}
    else:
        cells = {"output_mvar": station.target_q}
    draft.converter(bus, where("converter", station), **cells)


class TapChangers:
    """Those that change the ratio under load."""

    def __init__(self, network: Any) -> None:
        changers = network.get_ratio_tap_changers(all_attributes=True).itertuples()
        self._changers = {(it.Index, it.side): it for it in changers if it.oltc}
        self._ratios: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
        for step in network.get_ratio_tap_changer_steps(all_attributes=True).itertuples():
            self._ratios[step.Index[0], step.side][step.Index[1]] = step.rho

    def set_range(self, draft: Draft, transformer: str, side: str = "") -> None:
        """Of the last branch."""
        changer, ratios = self._changers.get((transformer, side)), self._ratios[transformer, side]
        if changer is None or changer.tap not in ratios or not min(ratios.values()) > 0:
            return
        branch, number = draft.branches[-1], len(draft.branches)
        taps = sorted(branch["tap"] * ratios[changer.tap] / it for it in ratios.values())
        branch |= (cells := reactive.tap_cells(taps[0], taps[-1], len(taps) - 1))
        if cells and branch["in_service"]:
            if changer.regulating:
                draft.doubts.note(reactive.AUTOMATIC_TAP, "branch", number)
            if any(abs((up - down) / cells["tap_step"] - 1) > 0.01 for down, up in pairwise(taps)):
                draft.doubts.note(reactive.UNEVEN_TAP, "branch", number)
