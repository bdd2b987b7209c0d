"""A grid as plain data, for the store. Numbers survive exactly."""

import json
from typing import Any

from dtess.grid.model import Branches, Buses, Compensators, Grid, Links, Shunts, Table, Units
from dtess.inputs.errors import Problem

_DESCRIPTIVE = ("station", "area", "solved_mw")
_DYNAMIC = ("inertia_s", "start_h", "black_start")
_OF_AC_ALONE = (
    *("min_pu", "max_pu", "solved_pu", "solved_deg", "shunt_branch"),
    *("from_g_pu", "from_b_pu", "to_g_pu", "to_b_pu", "min_tap", "max_tap", "tap_step"),
    *("r_pu", "g_pu", "b_pu", "load_mvar", "shunt_mvar"),
    *("output_mvar", "min_mvar", "max_mvar", "voltage_pu"),
)


def grid_to_document(grid: Grid) -> dict[str, Any]:
    def plain(table: Table) -> dict[str, Any]:
        return {name: values.tolist() for name, values in table.columns().items()}

    return {
        "name": grid.name,
        "base_mva": grid.base_mva,
        "buses": plain(grid.buses),
        "branches": plain(grid.branches),
        "units": plain(grid.units),
        "merged_buses": list(grid.merged_buses.items()),
        "warnings": grid.warnings,
        "links": plain(grid.links),
        "banks": plain(grid.banks),
        "compensators": plain(grid.compensators),
        "ac_warnings": grid.ac_warnings,
        "ac_faults": [(it.where, it.what) for it in grid.ac_faults],
    }


def grid_from_document(document: dict[str, Any]) -> Grid:
    return Grid(
        name=document["name"],
        base_mva=document["base_mva"],
        buses=Buses.of(**document["buses"]),
        branches=Branches.of(**document["branches"]),
        units=Units.of(**document["units"]),
        merged_buses=dict(document["merged_buses"]),
        warnings=tuple(document["warnings"]),
        links=Links.of(**document.get("links", {"name": []})),
        banks=Shunts.of(**document.get("banks", {"name": []})),
        compensators=Compensators.of(**document.get("compensators", {"name": []})),
        ac_warnings=tuple(document.get("ac_warnings", ())),
        ac_faults=tuple(Problem(*it) for it in document.get("ac_faults", ())),
    )


def differing_parts(
    grid: Grid, document: dict[str, Any], ac: bool = False, dynamic: bool = False
) -> list[str]:
    """Where a stored grid, of any version, differs in anything that a result depends on.

    `dynamic` is for a study with frequency or restoration.
    """
    ignored = _DESCRIPTIVE + _OF_AC_ALONE * (not ac) + _DYNAMIC * (not dynamic)

    def essence(part: Any) -> str:
        if isinstance(part, dict):
            part = {name: cells for name, cells in part.items() if name not in ignored}
        return json.dumps(part)

    now, then = grid_to_document(grid), grid_to_document(grid_from_document(document))
    parts: tuple[str, ...] = ("base_mva", "buses", "branches", "units", "links", "merged_buses")
    parts += ("banks", "compensators") * ac
    return [part for part in parts if essence(now[part]) != essence(then[part])]
