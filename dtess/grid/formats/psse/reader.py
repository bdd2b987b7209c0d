"""A RAW file as a grid: powerio's tables, completed from the records."""

import math
from pathlib import Path
from typing import Any

from dtess.grid.formats import reactive
from dtess.grid.formats.draft import Draft
from dtess.grid.formats.libraries import library
from dtess.grid.formats.powerio_rows import add_bus, unit_cells
from dtess.grid.formats.psse.branches import add_branches
from dtess.grid.formats.psse.converters import add_converters
from dtess.grid.formats.psse.records import Raw, cut
from dtess.grid.formats.psse.substations import Stations, apply_substations
from dtess.grid.formats.psse.tidy import name_the_line, tidy_copy
from dtess.grid.formats.psse.voltages import add_switched_shunt, wind_cells
from dtess.grid.formats.repeats import Repeats
from dtess.grid.model import Grid
from dtess.inputs.errors import refusal
from dtess.inputs.text import read_text
from dtess.inputs.words import named

LIMIT_MB = 200

_ID_AT = {
    **{"LOAD": 1, "FIXED SHUNT": 1, "GENERATOR": 1, "INDUCTION MACHINE": 1},
    **{"BRANCH": 2, "SYSTEM SWITCHING DEVICE": 2, "TRANSFORMER": 3},
}
"""The field that follows a record's buses."""


def read_raw(path: Path) -> Grid:
    warnings: list[str] = []
    raw = cut(path, read_text(path, LIMIT_MB, warnings))
    if not raw.sections["BUS"]:
        raise refusal(path, "this RAW file has no buses")
    warnings += _repeated_ids(raw)
    stations = apply_substations(raw)
    draft = Draft(path, f"PSS/E RAW {raw.version}", raw.base_mva)
    draft.warnings.extend(warnings)
    with library("powerio", path, "PSS/E RAW") as powerio:
        try:
            net = powerio.parse(tidy_copy(raw).encode(), format="psse").value
        except powerio.PowerIOError as error:
            name_the_line(raw, str(error))
            raise
        _add_buses(draft, raw, net, stations)
        _add_units(draft, raw, net)
        _add_loads(draft, raw, net)
        add_branches(draft, raw, net, stations)
        add_converters(draft, raw, net)
    if devices := [
        it for it in raw.lines("GNE") if it.text(1)[:1].isalpha() and it.text(2).isdigit()
    ]:
        draft.leave_out("user-written GNE device", len(devices))
        which = named("GNE device", [line.text(0) for line in devices], 6)
        draft.warnings.append(f"The model of {which} is not in the file, so it is left out.")
    draft.lift_placeholder_maxima()
    return draft.finished()


def _repeated_ids(raw: Raw) -> list[str]:
    repeats = Repeats()
    for section, id_at in _ID_AT.items():
        for line in raw.lines(section):
            buses = [bus for at in range(id_at) if (bus := line.text(at).lstrip("-0"))]
            name = line.text(id_at, "1")
            label = f"{section.lower()} {'-'.join(buses)} ({name})"
            repeats.note((section, *sorted(buses), name.upper()), label, line.number)
    return repeats.warnings("Each of them counts")


def _add_buses(draft: Draft, raw: Raw, net: Any, stations: Stations) -> None:
    areas = {line.whole(0): line.text(4) for line in raw.lines("AREA")}
    for line, bus in zip(raw.lines("BUS"), net.buses, strict=True):
        area = areas.get(line.whole(4, 1)) or line.text(4)
        place = stations.places.get(bus["id"], {})
        band = {"max_pu": line.loose(9, math.nan), "min_pu": line.loose(10, math.nan)}
        add_bus(draft, bus, line.where, name=line.text(1), area=area, **place, **band)
    if stations.split:
        which = named("bus", dict.fromkeys(stations.split), 6)
        draft.assume(
            f"open switches split {which}",
            f"Open switches part the equipment of {which}. The further sections have new numbers, "
            f"from {net.buses[-len(stations.split)]['id']}.",
        )


def _add_units(draft: Draft, raw: Raw, net: Any) -> None:
    shift = raw.version >= 35
    load_buses = {bus["id"] for bus in net.buses if bus["kind"] == "PQ"}
    at_load_buses = []
    for line, unit in zip(raw.lines("GENERATOR"), net.generators, strict=True):
        cells = unit_cells(unit) | {"max_mw": line.real(16 + shift, math.inf)}
        cells |= {"max_mvar": line.real(4, math.nan), "min_mvar": line.real(5, math.nan)}
        if unit["bus"] in load_buses:
            cells["voltage_pu"] = math.nan
            at_load_buses.extend([len(draft.units) + 1] * (unit["in_service"] and unit["pg"] != 0))
        elif unit["in_service"]:
            number = len(draft.units) + 1
            cells["voltage_pu"] = draft.held_pu(
                unit["bus"], line.loose(7), unit["vg"], "unit", number
            )
        renewable = line.whole(26 + 2 * shift)
        cells |= wind_cells(renewable, unit["pg"], line.loose(27 + 2 * shift, 1))
        name = f"{unit['bus']} ({line.text(1, '1')})"
        draft.unit(unit["bus"], line.where, name=name, dispatchable=not renewable, **cells)
    if at_load_buses:
        draft.assume(
            "machines at load buses run",
            f"The bus of {named('unit', at_load_buses, 6)} has type 1, a load bus. "
            "Such a unit counts as running all the same.",
        )


def _add_loads(draft: Draft, raw: Raw, net: Any) -> None:
    """powerio adds up a load's parts, which an AC flow needs apart."""
    for line in raw.lines("LOAD"):
        if not line.whole(2, 1):
            continue
        bus, (mw, mvar, current_mw, current_mvar) = line.whole(0), map(line.real, range(5, 9))
        draft.add_at(bus, line.where, load_mw=mw + current_mw, load_mvar=mvar + current_mvar)
        draft.add_at(bus, line.where, shunt_mw=line.real(9), shunt_mvar=line.real(10))
        if current_mw or current_mvar:
            draft.doubts.note(reactive.CONSTANT_POWER, "bus", bus)
        if current_mw or line.real(9):
            draft.assume("loads of constant current or admittance are taken at nominal voltage")
        if raw.version >= 34 and line.whole(16) and (line.real(14) or line.real(15)):
            name = f"distributed generation at {bus} ({line.text(1, '1')})"
            _add_infeed(draft, bus, line.where, name, line.real(14), line.real(15))
    for line in raw.lines("INDUCTION MACHINE"):
        if not line.whole(2, 1):
            continue
        bus, mw = line.whole(0), line.real(13)
        draft.assume("induction machines run at their set points, without losses or Mvar")
        draft.doubts.note("The Mvar of the induction machine at {} are left out.", "bus", bus)
        if mw < 0:
            name = f"induction machine {bus} ({line.text(1, '1')})"
            _add_infeed(draft, bus, line.where, name, -mw, 0.0)
        else:
            draft.add_at(bus, line.where, load_mw=mw)
    shunts, fixed = net.shunts, len(raw.sections["FIXED SHUNT"])
    for shunt in shunts[:fixed]:
        if shunt["in_service"]:
            draft.add_at(shunt["bus"], "a shunt", shunt_mw=shunt["g"], shunt_mvar=shunt["b"])
    for line, shunt in zip(raw.lines("SWITCHED SHUNT"), shunts[fixed:], strict=True):
        if shunt["in_service"]:
            add_switched_shunt(draft, raw, line, shunt)


def _add_infeed(draft: Draft, bus: int, where: str, name: str, mw: float, mvar: float) -> None:
    draft.unit(bus, where, name=name, output_mw=mw, max_mw=mw, output_mvar=mvar, dispatchable=False)
