"""A pandapower net from plain tables, so that pandapower never sees a user's file.

It gets a document of our own making, with only numbers and text in its cells.
"""

import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.grid.formats.pandapower.reader import from_pandapower, unusable
from dtess.grid.model import Grid
from dtess.inputs.words import count

_DTYPE = re.compile(r"(?i)(u?int|float)(8|16|32|64)|bool(ean)?|object|string")
_RESULTS = ("res_bus", "res_line", "res_trafo", "res_trafo3w", "res_impedance")
_NOT_NEEDED = re.compile(
    r"_.*|res_.*|.*std_types|line_geodata|.*_cost|measurement|group|protection|output_writer"
    r"|controller|characteristic|user_pf_options"
)


@dataclass(frozen=True)
class PlainTable:
    columns: list[Any]
    index: list[Any]
    rows: list[list[Any]]
    types: dict[str, Any] = field(default_factory=dict)

    def column(self, name: str) -> list[Any]:
        """Empty if there is none of that name."""
        at = self.columns.index(name) if name in self.columns else None
        return [] if at is None else [row[at] for row in self.rows]

    def without(self, name: str) -> "PlainTable":
        kept = [k for k, column in enumerate(self.columns) if column != name]
        rows = [[row[k] for k in kept] for row in self.rows]
        return replace(self, columns=[self.columns[k] for k in kept], rows=rows)


def is_needed(name: str) -> bool:
    return name in _RESULTS or not _NOT_NEEDED.fullmatch(name)


def without_bookkeeping(
    tables: dict[str, PlainTable],
) -> tuple[dict[str, PlainTable], dict[str, Any]]:
    """For the formats that keep a net's single values and its column types in tables too."""
    tables, nothing = dict(tables), PlainTable([], [], [])
    given, types = tables.pop("parameters", nothing), tables.pop("dtypes", nothing)
    if values := given.column("parameter"):
        settings = dict(zip(given.index, values, strict=True))
    else:
        settings = dict(zip(given.columns, given.rows[0], strict=True)) if given.rows else {}
    for name, column, kind in zip(*map(types.column, ("element", "column", "dtype")), strict=False):
        if name in tables:
            tables[name].types[column] = kind
    return tables, {key: it for key, it in settings.items() if isinstance(it, str | int | float)}


def from_tables(
    tables: dict[str, PlainTable], settings: dict[str, Any], path: Path, kind: str
) -> Grid:
    left_out = []
    if "controller" in tables and (
        working := sum(map(bool, tables["controller"].column("in_service")))
    ):
        left_out.append(count(working, "controller"))
    for name in {"trafo", "trafo3w"} & tables.keys():
        # These curves are Python objects.
        if curved := sum(map(bool, tables[name].column("tap_dependent_impedance"))):
            left_out.append(f"how the tap changes the impedance of {count(curved, 'transformer')}")
        tables = tables | {name: tables[name].without("tap_dependent_impedance")}
    content = {key: it for key, it in settings.items() if not _NOT_NEEDED.fullmatch(str(key))}
    for name, table in tables.items():
        if is_needed(name):
            content[name] = _frame(table)
    in_kw = any("p_kw" in table.columns for table in tables.values())
    document = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": content}
    try:
        with quiet_pandapower() as pandapower:
            net = pandapower.from_json_string(json.dumps(document), convert=False)
            # The net was filled into an empty one of today's version, whose marks it still bears.
            unnamed = "1.5" if in_kw else net.format_version
            net["format_version"] = settings.get("format_version", settings.get("version", unnamed))
            net["version"] = settings.get("version", net["format_version"])
            for name in {"gen", "sgen"} - tables.keys() if in_kw else ():
                net[name] = net[name].rename(columns={"p_mw": "p_kw", "q_mvar": "q_kvar"})
            pandapower.convert_format(net, drop_invalid_geodata=True)
    except Exception as error:  # pandapower has no one error type for a damaged net
        raise unusable(path, error) from None
    grid = from_pandapower(net, path.stem, str(path), from_file=True)
    grid = replace(grid, read_as=f"pandapower {kind}", left_out=(*grid.left_out, *left_out))
    grid = grid.warned_of_ac(*(f"The AC flow also leaves out {it}." for it in left_out))
    return grid.warned(*(f"The DC flow leaves out {it}." for it in left_out))


def _frame(table: PlainTable) -> dict[str, Any]:
    types = {name: table.types.get(name) for name in table.columns if isinstance(name, str)}
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": json.dumps({"columns": table.columns, "index": table.index, "data": table.rows}),
        "orient": "split",
        "dtype": {name: kind for name, kind in types.items() if _DTYPE.fullmatch(str(kind))},
    }
