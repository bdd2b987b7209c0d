"""The data that only an AC flow needs. Their faults are noted, and refuse no DC study."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Literal, TypeVar

import numpy as np

from dtess.grid.formats.corrections import LARGEST_VALUE
from dtess.grid.model import Compensators, Flags, Grid, Shunts, Table, Units, numbers
from dtess.inputs.errors import MOST_PROBLEMS_SHOWN, Problem
from dtess.inputs.words import count, named

Element = Literal["bus", "branch", "unit", "link", "shunt", "compensator"]
Locate = Callable[[Element, int], str]
"""Says where in the source a table's row (from 0) stands."""

_Faults = Iterator[tuple[Element, int, str]]
_T = TypeVar("_T", bound=Table)

_MUST_BE_KNOWN = {
    *("load_mvar", "shunt_mvar", "mvar", "r_pu", "g_pu", "b_pu"),
    *("from_g_pu", "from_b_pu", "to_g_pu", "to_b_pu"),
}
_LOWEST_PU, _HIGHEST_PU = 0.5, 1.5
_NO_UPPER_LIMIT_PU = 2.0
"""What pandapower writes for none."""


def with_ac_checked(grid: Grid, locate: Locate) -> Grid:
    """What names a row that does not exist is taken out, so that the grid can be used."""
    found = [*_unknown_numbers(grid), *_missing_rows(grid), *_set_points(grid), *_tap_ranges(grid)]
    faults = [
        Problem(locate(element, row), what) for element, row, what in found[:MOST_PROBLEMS_SHOWN]
    ]
    buses, banks, others = grid.buses, grid.banks, grid.compensators
    tied = np.where(_beyond(buses.shunt_branch, grid.branches), 0, buses.shunt_branch)
    grid = replace(
        grid,
        buses=replace(buses, shunt_branch=tied),
        banks=_only(banks, np.isin(banks.bus, buses.bus) & ~_beyond(banks.branch, grid.branches)),
        compensators=_only(
            others, np.isin(others.bus, buses.bus) & ~_beyond(others.link, grid.links)
        ),
        ac_faults=(*grid.ac_faults, *faults),
    )
    return _with_bands(_with_taps_in_range(grid.warned_of_ac(*_doubts(grid))))


def _only(table: _T, chosen: Flags) -> _T:
    return replace(table, **{name: values[chosen] for name, values in table.columns().items()})


def _beyond(number: np.ndarray, table: Table) -> Flags:
    return np.asarray((number < 0) | (number > len(table)))


def _rows(chosen: Flags) -> list[int]:
    return [int(row) for row in np.flatnonzero(chosen)]


def _unknown_numbers(grid: Grid) -> _Faults:
    """Also of what is out of service, which may be switched in."""
    tables: dict[Element, Table] = {"bus": grid.buses, "branch": grid.branches, "shunt": grid.banks}
    for element, table in tables.items():
        for name, values in table.columns().items():
            for row in _rows(~(np.abs(values) < LARGEST_VALUE)) if name in _MUST_BE_KNOWN else ():
                what = f"{name} is {values[row]:g}; it must be a number below {LARGEST_VALUE:g}"
                yield element, row, what


def _missing_rows(grid: Grid) -> _Faults:
    buses, banks, others = grid.buses, grid.banks, grid.compensators
    placed: dict[Element, Shunts | Compensators] = {"shunt": banks, "compensator": others}
    for element, table in placed.items():
        for row in _rows(~np.isin(table.bus, buses.bus)):
            yield element, row, f"bus {table.bus[row]} is not in the table of buses"
    references: list[tuple[Element, str, np.ndarray, str, Table]] = [
        ("bus", "shunt_branch", buses.shunt_branch, "branch", grid.branches),
        ("shunt", "branch", banks.branch, "branch", grid.branches),
        ("compensator", "link", others.link, "link", grid.links),
    ]
    for element, name, values, noun, named_table in references:
        for row in _rows(_beyond(values, named_table)):
            size = count(len(named_table), noun)
            yield element, row, f"{name} is {values[row]}, and the grid has {size}"
    for row in _rows(banks.mvar == 0):
        yield "shunt", row, "mvar is 0; a capacitor's is above 0, and a reactor's below"


def _sources(grid: Grid) -> dict[Element, Units | Compensators]:
    return {"unit": grid.units, "compensator": grid.compensators}


def _set_points(grid: Grid) -> _Faults:
    for element, it in _sources(grid).items():
        pu, mvar = it.voltage_pu, it.output_mvar
        for row in _rows(it.in_service & (pu != 0) & ((pu < _LOWEST_PU) | (pu > _HIGHEST_PU))):
            what = f"it must be in per unit, from {_LOWEST_PU} to {_HIGHEST_PU}"
            yield element, row, f"voltage_pu is {pu[row]:g}; {what}"
        for row in _rows(it.in_service & ~(pu > 0) & ~(np.abs(mvar) < LARGEST_VALUE)):
            yield element, row, f"output_mvar is {mvar[row]:g}; without voltage_pu it needs a value"


def _tap_ranges(grid: Grid) -> _Faults:
    it = grid.branches
    given = ~np.isnan([it.min_tap, it.max_tap, it.tap_step])
    for row in _rows(given.sum(axis=0) % len(given) > 0):
        yield "branch", row, "a tap that can be ordered needs min_tap, max_tap and tap_step"
    sound = (it.min_tap > 0) & (it.min_tap <= it.max_tap) & (it.max_tap < LARGEST_VALUE)
    for row in _rows(given.all(axis=0) & ~sound):
        what = "they must be ratios above 0, the lower one first"
        yield "branch", row, f"min_tap is {it.min_tap[row]:g}, max_tap {it.max_tap[row]:g}; {what}"
    for row in _rows(given.all(axis=0) & sound & (it.min_tap < it.max_tap)):
        if not 0 < it.tap_step[row] <= (width := it.max_tap[row] - it.min_tap[row]) + 1e-9:
            what = f"it must be a ratio above 0, and at most the range of {width:g}"
            yield "branch", row, f"tap_step is {it.tap_step[row]:g}; {what}"


def _doubts(grid: Grid) -> Iterator[str]:
    for element, it in _sources(grid).items():
        if crossed := numbers(it.in_service & (it.min_mvar > it.max_mvar + 1e-6)):
            yield f"The reactive limits of {named(element, crossed, 6)} are crossed, and swapped."
    buses, units, others = grid.buses, grid.units, grid.compensators
    if idle := buses.bus[(buses.shunt_branch > 0) & (buses.shunt_mvar == 0)].tolist():
        yield f"There is a shunt_branch but no shunt_mvar at {named('bus', idle, 6)}."
    unset = others.in_service & ~(others.voltage_pu > 0) & (others.output_mvar == 0)
    if unused := numbers(unset & (others.link == 0)):
        yield f"Neither a set point nor Mvar are given for {named('compensator', unused, 6)}."
    bare = grid.links.in_service & ~np.isin(np.arange(len(grid.links)) + 1, others.link)
    if links := numbers(bare):
        yield f"The converters of {named('link', links, 6)} take and give no reactive power."
    held_pu = np.full(len(buses), np.nan)
    holding = units.in_service & (units.voltage_pu > 0)
    held_pu[grid.unit_at[holding]] = units.voltage_pu[holding]
    at_odds = np.abs(held_pu[grid.compensator_at] - others.voltage_pu) > 1e-4
    if where := dict.fromkeys(others.bus[at_odds & others.in_service].tolist()):
        yield (
            f"At {named('bus', where, 6)} a compensator or converter has another set point than "
            "the units. Theirs counts while they run."
        )


def _with_taps_in_range(grid: Grid) -> Grid:
    it = grid.branches
    movable = (it.min_tap > 0) & (it.min_tap < it.max_tap) & (it.tap_step > 0)
    if outside := numbers(movable & ((it.tap < it.min_tap - 1e-4) | (it.tap > it.max_tap + 1e-4))):
        grid = grid.warned_of_ac(
            f"The tap of {named('branch', outside, 6)} stands outside its range, which is widened."
        )
    ranges = np.fmin(it.min_tap, it.tap), np.fmax(it.max_tap, it.tap), it.tap_step
    low, high, step = np.where(movable, ranges, np.nan)
    return replace(grid, branches=replace(it, min_tap=low, max_tap=high, tap_step=step))


def _with_bands(grid: Grid) -> Grid:
    """Files write 0 or a large number for a limit that they do not know."""
    buses = grid.buses
    low = np.where(buses.min_pu == 0, np.nan, buses.min_pu)
    unknown = np.isin(buses.max_pu, (0.0, _NO_UPPER_LIMIT_PU, np.inf))
    high = np.where(unknown, np.nan, buses.max_pu)
    odd = (low > high) | (low < _LOWEST_PU) | (low >= 1.2)
    odd |= (high < _LOWEST_PU) | (high > _NO_UPPER_LIMIT_PU)
    if (shown := odd & buses.in_service).any():
        row = int(shown.argmax())
        grid = grid.warned_of_ac(
            f"The voltage limits of {named('bus', buses.bus[shown].tolist(), 6)}, such as "
            f"{buses.min_pu[row]:g} to {buses.max_pu[row]:g}, are no band in per unit. They count "
            "as not given."
        )
    low, high = np.where(odd, np.nan, (low, high))
    return replace(grid, buses=replace(buses, min_pu=low, max_pu=high))
