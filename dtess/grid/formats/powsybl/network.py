"""A pypowsybl network as a grid: its buses, what feeds and draws at them, and its DC links."""

import cmath
import math
from typing import Any

from dtess.grid.formats import reactive
from dtess.grid.formats.draft import Draft, Row
from dtess.grid.formats.powsybl import voltages
from dtess.grid.formats.powsybl.branches import add_branches
from dtess.grid.formats.powsybl.tables import Tables, where
from dtess.inputs.errors import refusal
from dtess.inputs.words import listing

_EXTERNAL = ("EquivalentInjection", "ExternalNetworkInjection")


def add_network(draft: Draft, network: Any, places: dict[str, Any]) -> None:
    """`places` are the substations' coordinates, if the network lacks them."""
    tables = Tables(network, by_name=draft.read_as == "CGMES")
    if len(network.get_voltage_source_converters()) or len(network.get_dc_nodes()):
        raise refusal(draft.path, "a DC grid with nodes of its own is not read; export HVDC lines")
    _add_buses(draft, tables, places or tables.extension("substationPosition"))
    _add_loads(draft, tables)
    _add_units(draft, tables)
    add_branches(draft, tables)
    _add_links(draft, tables)
    voltages.add_compensators(draft, tables)
    _check_set_points(draft)
    draft.lift_placeholder_maxima()


def _add_buses(draft: Draft, tables: Tables, places: dict[str, Any]) -> None:
    stations = {station.Index: station for station in tables.rows("substations")}
    regions = tables.property("CGMES.regionName")
    names = {area.Index: area.name for area in tables.rows("areas")}
    members = tables.network.get_areas_voltage_levels()["voltage_level_id"]
    areas = {level: names[area] for area, level in members.items()}
    for number, bus in enumerate(tables.buses, start=1):
        level = tables.levels[bus.voltage_level_id]
        cells: Row = {"station": level.name, "area": areas.get(level.Index)}
        if station := stations.get(level.substation_id):
            area = cells["area"] or regions.get(station.Index) or station.country
            cells = {"station": station.name, "area": area}
        if place := places.get(level.substation_id):
            cells |= {"x": place.longitude, "y": place.latitude}
        cells |= {"name": bus.name, "base_kv": level.nominal_v, "in_service": bus.bus_id != ""}
        cells["min_pu"] = level.low_voltage_limit / level.nominal_v
        cells["max_pu"] = level.high_voltage_limit / level.nominal_v
        draft.bus(number, where("bus", bus), **cells)
        if math.isfinite(bus.v_mag + bus.v_angle):
            draft.voltages[number] = cmath.rect(
                bus.v_mag / level.nominal_v, math.radians(bus.v_angle)
            )


def _given(set_point: float, solved: float) -> float:
    return solved if math.isnan(set_point) else set_point


def _add_loads(draft: Draft, tables: Tables) -> None:
    for load in tables.rows("loads"):
        if load.connected:
            mw, mvar = _given(load.p0, load.p), _given(load.q0, load.q)
            bus = tables.number[load.bus_breaker_bus_id]
            draft.add_at(bus, where("load", load), load_mw=mw, load_mvar=_given(mvar, 0.0))
    voltages.add_shunts(draft, tables)
    # What a state estimator could not assign to any equipment
    first = {bus.bus_id: tables.number[bus.Index] for bus in reversed(tables.buses)}
    for bus in tables.rows("buses"):
        mw, mvar = _given(bus.fictitious_p0, 0.0), _given(bus.fictitious_q0, 0.0)
        if mw or mvar:
            draft.add_at(first[bus.Index], where("bus", bus), load_mw=mw, load_mvar=mvar)


def _add_units(draft: Draft, tables: Tables) -> None:
    classes, priorities = (
        tables.property("CGMES.originalClass"),
        tables.extension("referencePriorities"),
    )
    slack_buses = {row.bus_id for row in tables.extension("slackTerminal").values()}
    for unit in tables.rows("generators"):
        bus, holds = tables.number[unit.bus_breaker_bus_id], unit.voltage_regulator_on
        draft.unit(
            bus,
            where("generator", unit),
            dispatchable=unit.energy_source not in ("WIND", "SOLAR"),
            external=classes.get(unit.Index) in _EXTERNAL,
            voltage_pu=voltages.held_pu(draft, tables, unit, "generator") if holds else math.nan,
            **_unit_cells(unit),
        )
        if holds and unit.connected and unit.reactive_limits_kind == "CURVE":
            draft.doubts.note(reactive.CURVE, "generator", unit.name)
        first = unit.Index in priorities and priorities[unit.Index].priority == 1
        if unit.connected and (first or unit.bus_id in slack_buses):
            draft.buses[bus]["reference"] = True
    for battery in tables.rows("batteries"):
        bus = tables.number[battery.bus_breaker_bus_id]
        draft.unit(bus, where("battery", battery), dispatchable=False, **_unit_cells(battery))
        draft.assume("batteries cannot be raised")


def _unit_cells(unit: Any) -> Row:
    return {
        **{"name": unit.name, "in_service": unit.connected, "max_mw": unit.max_p},
        **{
            "output_mw": _given(unit.target_p, -unit.p),
            "min_mw": unit.min_p * (unit.min_p > -9999),
        },
        "output_mvar": _given(_given(unit.target_q, -unit.q), 0.0),
        **voltages.limit_cells(unit),
    }


def _add_links(draft: Draft, tables: Tables) -> None:
    """The set point is what the rectifier takes from its AC bus."""
    kinds = ("lcc_converter_stations", "vsc_converter_stations")
    stations = {station.Index: station for kind in kinds for station in tables.rows(kind)}
    droops = tables.extension("hvdcAngleDroopActivePowerControl")
    for line in tables.rows("hvdc_lines"):
        rectifier, inverter = (
            stations[line.converter_station1_id],
            stations[line.converter_station2_id],
        )
        if line.converters_mode == "SIDE_1_INVERTER_SIDE_2_RECTIFIER":
            rectifier, inverter = inverter, rectifier
        working = rectifier.connected and inverter.connected
        dc_mw = line.target_p * (1 - rectifier.loss_factor / 100)
        fed_mw = (dc_mw - line.r * (dc_mw / line.nominal_v) ** 2) * (1 - inverter.loss_factor / 100)
        ends = (
            tables.number[rectifier.bus_breaker_bus_id],
            tables.number[inverter.bus_breaker_bus_id],
        )
        place = where("HVDC line", line)
        draft.link(ends, place, (line.target_p, -fed_mw), name=line.name, in_service=working)
        voltages.add_converter(draft, tables, rectifier)
        voltages.add_converter(draft, tables, inverter)
        if working and line.Index in droops and droops[line.Index].enabled:
            draft.assume(
                "DC links hold their set points",
                f"HVDC line {line.name} follows the angle between its ends, like an AC line. "
                "Here such a link holds its set point.",
            )


def _check_set_points(draft: Draft) -> None:
    """A model of equipment alone has none."""
    lacking = [
        row["where"]
        for rows, column in ((draft.buses.values(), "load_mw"), (draft.units, "output_mw"))
        for row in rows
        if row.get("in_service", True) and math.isnan(row.get(column, 0.0))
    ]
    if lacking:
        remedy = "add the SSH file" if draft.read_as == "CGMES" else "export a case with set points"
        raise refusal(draft.path, f"no MW are given for {listing(lacking, 3)}; {remedy}")
