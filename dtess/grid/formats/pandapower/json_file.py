"""pandapower's JSON files, read as plain data. The format can name any class to import and call."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from dtess.grid.formats.pandapower.plain_net import PlainTable, from_tables, without_bookkeeping
from dtess.grid.model import Grid
from dtess.inputs.errors import InputError, refusal
from dtess.inputs.text import read_text
from dtess.inputs.words import quoted

LIMIT_MB = 200

_USUAL_PACKAGES = ("pandapower", "pandas", "numpy", "networkx", "geopandas", "shapely", "geojson")
_PLAIN_TYPES = ("tuple", "set", "frozenset", "complex", "int", "float", "bool")


def read_pandapower_json(path: Path) -> Grid:
    warnings: list[str] = []
    text = read_text(path, LIMIT_MB, warnings)
    try:
        tables, settings = _content(_loads(text, path), path)
    except InputError:
        raise
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
        raise refusal(path, "a table of this net is damaged; write it again with to_json") from None
    return from_tables(tables, settings, path, "JSON").warned(*warnings)


def _loads(text: str, where: object) -> Any:
    def refuse_code(item: dict[str, Any]) -> dict[str, Any]:
        module, kind = str(item.get("_module", "pandas")), str(item.get("_class"))
        usual = module.split(".")[0] in _USUAL_PACKAGES and kind != "function"
        if not usual and not (module == "builtins" and kind in _PLAIN_TYPES):
            raise refusal(
                where,
                f"it names the Python object {quoted(f'{module}.{kind}')}, and files are read as "
                "data only; remove such objects, or pass the loaded net to dtess in Python",
            )
        return item

    try:
        return json.loads(text, object_hook=refuse_code)
    except json.JSONDecodeError as error:
        place = f"{where}, line {error.lineno}, column {error.colno}"
        raise refusal(place, f"this is not valid JSON: {error.msg}") from None


def _content(document: Any, path: Path) -> tuple[dict[str, PlainTable], dict[str, Any]]:
    """The net's tables, and its single values."""
    is_net = isinstance(document, dict) and document.get("_class") == "pandapowerNet"
    content = document.get("_object") if is_net else document
    if is_net and isinstance(content, str):
        content = _loads(content, path)
    if not isinstance(content, dict) or not isinstance(buses := content.get("bus"), dict):
        raise refusal(path, "this is not a pandapower net; write one with pandapower.to_json")
    if not _is_table(buses):
        if not isinstance(buses.get("vn_kv"), dict):
            raise refusal(path, "this is not a pandapower net; write one with pandapower.to_json")
        # Before version 1.6, each table stood bare, column by column.
        bare = {name: it for name, it in content.items() if isinstance(it, dict)}
        tables, settings = without_bookkeeping({name: _by_columns(it) for name, it in bare.items()})
        single = {key: it for key, it in content.items() if isinstance(it, str | int | float)}
        return tables, single | settings
    tables, settings = {}, {}
    for name, value in content.items():
        if _is_table(value):
            tables[name] = _table(value, f"{path}, table {name}")
        elif not isinstance(cell := _plain_cell(value), dict | list) and cell is not None:
            settings[name] = cell
    return tables, settings


def _is_table(value: object) -> bool:
    return isinstance(value, dict) and value.get("_class") in ("DataFrame", "GeoDataFrame")


def _table(table: dict[str, Any], where: str) -> PlainTable:
    content = _loads(table["_object"], where)
    if "features" in content:
        return _of_points(content["features"])
    if table.get("orient") != "split":
        return replace(_by_columns(content), types=table.get("dtype", {}))
    columns, index, rows = (_plain_cell(content[key]) for key in ("columns", "index", "data"))
    return PlainTable(columns, index, rows, table.get("dtype", {}))


def _by_columns(content: dict[str, Any]) -> PlainTable:
    columns, labels = list(content), list(next(iter(content.values()), ()))
    rows = [[_plain_cell(content[column].get(label)) for column in columns] for label in labels]
    return PlainTable(columns, [int(it) if it.isdecimal() else it for it in labels], rows)


def _of_points(features: list[Any]) -> PlainTable:
    """Places in GeoJSON, as the table that pandapower has for them."""
    points = [it for it in features if (it.get("geometry") or {}).get("type") == "Point"]
    rows = [_plain_cell(it["geometry"]["coordinates"][:2]) for it in points]
    return PlainTable(["x", "y"], [int(it["id"]) for it in points], rows)


def _plain_cell(cell: Any) -> Any:
    """The cell without objects: a NumPy number becomes a number, any other object a blank."""
    if isinstance(cell, list):
        return [_plain_cell(item) for item in cell]
    if not isinstance(cell, dict):
        return cell
    if "_module" not in cell:
        return {key: _plain_cell(item) for key, item in cell.items()}
    if cell["_module"] == "numpy" and re.match("u?int|float", str(cell.get("_class"))):
        return float(cell["_object"])
    return None
