"""Numbers of branches, units, links and buses in a study, checked against its grid.

The grid is pydantic's validation context, so these faults are reported with all the others.
"""

from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

from dtess.grid.model import Grid
from dtess.inputs.schema import OneOrMany, Whole
from dtess.inputs.words import plural


def _within(noun: str, number: int, size: int) -> int:
    if not 1 <= number <= size:
        has = f"{plural(noun)} 1 to {size}" if size else "none"
        raise ValueError(f"there is no {noun} {number}; the grid has {has}")
    return number


def _branch(number: int, info: ValidationInfo) -> int:
    grid = info.context
    return _within("branch", number, len(grid.branches)) if isinstance(grid, Grid) else number


def _unit(number: int, info: ValidationInfo) -> int:
    grid = info.context
    return _within("unit", number, len(grid.units)) if isinstance(grid, Grid) else number


def _link(number: int, info: ValidationInfo) -> int:
    grid = info.context
    return _within("link", number, len(grid.links)) if isinstance(grid, Grid) else number


def _shunt(number: int, info: ValidationInfo) -> int:
    grid = info.context
    return _within("shunt", number, len(grid.shunts)) if isinstance(grid, Grid) else number


def _bus(number: int, info: ValidationInfo) -> int:
    if isinstance(grid := info.context, Grid) and number not in grid.bus_at:
        closest = min(grid.bus_at, key=lambda bus: abs(bus - number))
        raise ValueError(f"there is no bus {number}; the nearest number is {closest}")
    return number


CHECKS = {"branch": _branch, "unit": _unit, "link": _link, "bus": _bus}

BranchNumber = Annotated[Whole, AfterValidator(_branch)]
UnitNumber = Annotated[Whole, AfterValidator(_unit)]
BusNumber = Annotated[Whole, AfterValidator(_bus)]
ShuntNumbers = Annotated[tuple[Annotated[Whole, AfterValidator(_shunt)], ...], OneOrMany]
BranchNumbers = Annotated[tuple[BranchNumber, ...], OneOrMany]
UnitNumbers = Annotated[tuple[UnitNumber, ...], OneOrMany]
BusNumbers = Annotated[tuple[BusNumber, ...], OneOrMany]
LinkNumbers = Annotated[tuple[Annotated[Whole, AfterValidator(_link)], ...], OneOrMany]
