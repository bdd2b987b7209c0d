"""A grid as plain data, for the store. Numbers survive exactly."""

import json
from typing import Any

from dtess.grid.model import Branches, Buses, Grid, Links, Table, Units

_DESCRIPTIVE = ("station", "area", "solved_mw")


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
    )


def differing_parts(grid: Grid, document: dict[str, Any]) -> list[str]:
    """Where a stored grid, of any version, differs in anything that a result depends on."""

    def essence(part: Any) -> str:
        if isinstance(part, dict):
            part = {name: cells for name, cells in part.items() if name not in _DESCRIPTIVE}
        return json.dumps(part)

    now, then = grid_to_document(grid), grid_to_document(grid_from_document(document))
    parts = ("base_mva", "buses", "branches", "units", "links", "merged_buses")
    return [part for part in parts if essence(now[part]) != essence(then[part])]
