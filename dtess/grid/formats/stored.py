"""A grid as plain data, for the store. Numbers survive exactly."""

from typing import Any

from dtess.grid.model import Branches, Buses, Grid, Links, Table, Units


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
