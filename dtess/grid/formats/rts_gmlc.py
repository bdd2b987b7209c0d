"""The source tables of RTS-GMLC: bus, branch, gen and dc_branch, as CSV files or workbooks."""

import cmath
import math
from pathlib import Path

from dtess.grid.formats.csv_folder import choose_file
from dtess.grid.formats.draft import Draft, Row
from dtess.grid.formats.folders import RTS_GMLC, RTS_GMLC_UNREAD, files_in
from dtess.grid.formats.rts_gmlc_columns import is_published, table_columns
from dtess.grid.model import Grid
from dtess.inputs.errors import InputError, raise_if_any
from dtess.inputs.tables import names_a_table, read_sheet
from dtess.inputs.words import listing, quoted

_NOT_DISPATCHED = ("wind", "solar", "storage")
_LOAD, _REFERENCE, _ISOLATED = ("pq", "1"), ("ref", "slack", "3"), ("isolated", "4")
_BUS_TYPES = (*_LOAD, "pv", "2", *_REFERENCE, *_ISOLATED)
"""By name, or by MATPOWER's number."""


def read_rts_gmlc(folder: Path) -> Grid:
    draft = Draft(folder, "RTS-GMLC tables")
    tables = {title: _rows(draft, title, path) for title, path in _files(draft).items()}
    raise_if_any(draft.problems)
    load_buses = {row["bus"] for row in tables["bus"] if _kind(row.get("kind", "")) in _LOAD}
    for row in tables["bus"]:
        _add_bus(draft, row)
    for row in tables["branch"]:
        draft.branch(**row)
    for row in tables["gen"]:
        _add_unit(draft, row | {"voltage_pu": math.nan} if row["bus"] in load_buses else row)
    for row in tables.get("dc_branch", []):
        _add_link(draft, row)
    return draft.finished()


def _kind(given: str) -> str:
    return given.lower().removesuffix(".0")


def _add_bus(draft: Draft, row: Row) -> None:
    bus, given = row.pop("bus"), row.pop("kind", "PQ")
    if (kind := _kind(given)) not in _BUS_TYPES:
        draft.refuse(row["where"], f"Bus Type is {quoted(given)}; write PQ, PV, Ref or Isolated")
    angle = math.radians(row.pop("angle", 0.0))
    draft.voltages[bus] = cmath.rect(row.pop("magnitude", 1.0), angle)
    in_service = row.get("in_service", True) and kind not in _ISOLATED
    row |= {"reference": kind in _REFERENCE, "in_service": in_service}
    draft.bus(bus, station=row.get("name"), **row)


def _add_unit(draft: Draft, row: Row) -> None:
    fuel = row.pop("fuel", "").lower()
    draft.unit(dispatchable=fuel not in _NOT_DISPATCHED, **row)
    if fuel in _NOT_DISPATCHED:
        draft.assume("wind, sun and storage give their MW Inj, and no time series is read")
    elif not fuel:
        draft.assume(
            "units without a Fuel can be dispatched",
            "A unit without a Fuel can be raised to its PMax MW. Mark Wind, Solar and Storage.",
        )


def _add_link(draft: Draft, row: Row) -> None:
    if (mode := row.pop("mode", "Power")).lower() != "power":
        draft.refuse(row["where"], f"Control Mode is {quoted(mode)}; only Power is read")
    ends, sent_mw = (row.pop("from_bus"), row.pop("to_bus")), row.pop("set_mw")
    ohm, kv = row.pop("ohm", 0.0), row.pop("kv", 0.0)
    if ohm and kv <= 1:
        draft.assume("a DC link without its voltage in kV has no losses")
    current_ka = sent_mw / kv if kv > 1 else 0.0
    loss_mw = ohm * current_ka * current_ka
    if loss_mw > abs(sent_mw):
        draft.refuse(row["where"], "the link would lose more than its MW Load; is R Line in ohms?")
    draft.link(ends, taken_mw=(sent_mw, loss_mw - sent_mw), **row)


def _files(draft: Draft) -> dict[str, Path]:
    found: dict[str, list[Path]] = {}
    for path in files_in(draft.path).values():
        if names_a_table(path) and not path.name.startswith("~"):
            found.setdefault(path.stem.lower(), []).append(path)
    known = (*RTS_GMLC, *RTS_GMLC_UNREAD)
    if others := [it.name for title in found if title not in known for it in found[title]]:
        draft.warnings.append(
            f"{draft.path}: these files are not read as part of the grid: {listing(others)}."
        )
    return {
        title: choose_file(draft.path, title, found[title], draft.warnings)
        for title in RTS_GMLC
        if title in found
    }


def _rows(draft: Draft, title: str, path: Path) -> list[Row]:
    """Without their blank cells."""
    wanted, remarks = table_columns(title), list[str]()
    try:
        sheet = read_sheet(path, [*wanted.values()], remarks)
    except InputError as error:
        draft.problems.extend(error.problems)
        return []
    draft.warnings.extend(it for it in remarks if "columns are not used" not in it)
    if added := [it for it in sheet.unused if not is_published(title, it)]:
        which = listing(quoted(it) if it else "those without a heading" for it in added)
        draft.warnings.append(f"{sheet.origin}: these columns are not used: {which}.")
    columns = {
        ours: sheet.columns[it.name] for ours, it in wanted.items() if it.name in sheet.columns
    }
    return [
        {"where": f"{path.name}, {sheet.origin.row_word} {line}"}
        | {name: cells[row] for name, cells in columns.items() if cells[row] is not None}
        for row, line in enumerate(sheet.lines)
    ]
