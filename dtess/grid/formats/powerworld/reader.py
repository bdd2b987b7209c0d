"""An auxiliary file as a grid: powerio's tables, completed from the objects."""

import math
import re
from pathlib import Path
from typing import Any

from dtess.grid.formats import reactive
from dtess.grid.formats.draft import Draft, Row
from dtess.grid.formats.libraries import library
from dtess.grid.formats.powerio_rows import add_bus, unit_cells
from dtess.grid.formats.powerworld.branches import add_branches
from dtess.grid.formats.powerworld.objects import Case, Object, read_objects
from dtess.grid.formats.powerworld.tidy import tidy_copy
from dtess.grid.model import Grid
from dtess.inputs.errors import refusal
from dtess.inputs.text import read_text
from dtess.inputs.words import quoted

LIMIT_MB = 200

_DC_KINDS = ("dctransmissionline", "vscdcline", "mtdcrecord", "mtdcconverter")
_WIND_OR_SUN = re.compile(r"\b(wind|solar|wnd|sun|pv|photovoltaic|wt|ws|w[1-4])\b", re.IGNORECASE)


def read_aux(path: Path) -> Grid:
    draft = Draft(path, "PowerWorld auxiliary file")
    text = read_text(path, LIMIT_MB, draft.warnings)
    case = read_objects(path, text, draft.warnings)
    if not case["bus"]:
        raise refusal(
            path, "this auxiliary file has no buses; in PowerWorld, save the whole case as one"
        )
    for kind in _DC_KINDS:
        for found in case[kind][:1]:
            draft.refuse(
                found.where, "DC lines are not read from .aux; save the case as PSS/E RAW 33"
            )
    _find_base(draft, case, text)
    with library("powerio", path, "PowerWorld data") as powerio:
        net = powerio.parse(tidy_copy(case, draft.base_mva).encode(), format="powerworld").value
        _add_buses(draft, case, net)
        _add_units(draft, case, net)
        _add_loads(draft, case, net)
        add_branches(draft, case, net)
    if scripts := case["script"]:
        draft.leave_out("script", len(scripts))
        draft.warnings.append(
            f"The script on {scripts[0].where} is not run. If it changes the case, run it in "
            "PowerWorld and save the case again."
        )
    draft.leave_out("contingency definition", len(case["contingency"]))
    draft.leave_out("interface", len(case["interface"]))
    draft.lift_placeholder_maxima()
    return draft.finished()


def _find_base(draft: Draft, case: Case, text: str) -> None:
    given = [it.real("MVABase") for it in case["sim_solution_options"] if it.text("MVABase")]
    options = case["sim_solution_options_value"]
    given += [it.real("ValueField") for it in options if it.text("VariableName") == "MVABase"]
    given = given or [float(it) for it in re.findall(r"^// baseMVA (\d+\.?\d*)$", text, re.M)]
    if not given:
        draft.assume("a base of 100 MVA, which is PowerWorld's default")
    elif given[-1] <= 0:
        raise refusal(draft.path, f"the MVA base is {given[-1]:g}; it must be above 0")
    else:
        draft.base_mva = given[-1]


def _add_buses(draft: Draft, case: Case, net: Any) -> None:
    areas = {area.whole("AreaNum"): area.text("AreaName") for area in case["area"]}
    stations = {station.whole("SubNum"): station for station in case["substation"]}
    for found, bus in zip(case["bus"], net.buses, strict=True):
        station = stations.get(found.whole("SubNum"))
        add_bus(
            draft,
            bus,
            found.where,
            name=found.text("BusName"),
            area=areas.get(found.whole("AreaNum")) or found.text("AreaNum"),
            station=station.text("SubName") if station else found.text("SubName"),
            in_service=_is_connected(found),
            shunt_mw=found.real("BusG:1"),
            shunt_mvar=found.real("BusB:1"),
            **_band(found),
            **(
                _place(found, "") or _place(found, ":1") or (_place(station, "") if station else {})
            ),
        )


def _band(bus: Object) -> Row:
    if bus.text("BusVoltLim").upper() != "YES":
        return {}
    return {"min_pu": bus.loose("BusVoltLimLow:1"), "max_pu": bus.loose("BusVoltLimHigh:1")}


def _is_connected(bus: Object) -> bool:
    status = bus.text("BusStatus", "Connected")
    if status.lower() not in ("connected", "closed", "disconnected", "open"):
        raise bus.fault(f"BusStatus is {quoted(status)}; it must be Connected or Disconnected")
    return status.lower() in ("connected", "closed")


def _place(found: Object, suffix: str) -> Row:
    x, y = found.real(f"Longitude{suffix}"), found.real(f"Latitude{suffix}")
    return {"x": x, "y": y} if x or y else {}


def _add_units(draft: Draft, case: Case, net: Any) -> None:
    for found, unit in zip(case["gen"], net.generators, strict=True):
        cells = unit_cells(unit) | {"max_mw": found.real("GenMWMax", math.inf)}
        if found.text("GenAVRAble").upper() == "NO":
            cells["voltage_pu"] = math.nan
        elif unit["in_service"]:
            number, regulated = len(draft.units) + 1, found.loose("GenRegNum")
            cells["voltage_pu"] = draft.held_pu(unit["bus"], regulated, unit["vg"], "unit", number)
            curved = found.text("GenUseCapCurve").upper() == "YES"
            if curved or "power factor" in found.text("GenWindControlMode").lower():
                draft.doubts.note(reactive.CURVE, "unit", number)
        cells["min_mvar"] = found.real("GenMVRMin", math.nan)
        cells["max_mvar"] = found.real("GenMVRMax", math.nan)
        kinds = " ".join(map(found.text, ("GenFuelType", "GenUnitType", "GenUnitType:1")))
        renewable = _WIND_OR_SUN.search(kinds) or found.text("GenWindControlMode", "None") != "None"
        name = f"{unit['bus']} ({found.text('GenID', '1')})"
        draft.unit(unit["bus"], found.where, name=name, dispatchable=not renewable, **cells)


def _add_loads(draft: Draft, case: Case, net: Any) -> None:
    for found, load in zip(case["load"], net.loads, strict=True):
        if not load["in_service"]:
            continue
        bus, where = load["bus"], found.where
        draft.add_at(bus, where, load_mw=load["p"], load_mvar=load["q"])
        draft.add_at(bus, where, shunt_mw=found.real("LoadZMW"), shunt_mvar=-found.real("LoadZMVR"))
        if found.real("LoadIMW") or found.real("LoadIMVR"):
            draft.doubts.note(reactive.CONSTANT_POWER, "bus", bus)
        if found.real("LoadIMW") or found.real("LoadZMW"):
            draft.assume("loads of constant current or admittance are taken at nominal voltage")
        if (mw := found.real("DistMWInput")) and found.text("DistStatus").lower() != "open":
            name = f"distributed generation at {bus} ({found.text('LoadID', '1')})"
            cells = {"output_mw": mw, "max_mw": mw, "output_mvar": found.real("DistMvarInput")}
            draft.unit(bus, where, name=name, dispatchable=False, **cells)
    for found, shunt in zip(case["shunt"], net.shunts, strict=True):
        if shunt["in_service"]:
            draft.add_at(shunt["bus"], "a shunt", shunt_mw=shunt["g"], shunt_mvar=shunt["b"])
            if found.text("SSCMode", "Fixed").lower() not in ("fixed", "bus shunt"):
                draft.doubts.note(reactive.AUTOMATIC_SHUNT, "bus", shunt["bus"])
