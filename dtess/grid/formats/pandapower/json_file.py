"""pandapower's JSON files, cut down to plain tables before pandapower sees them.

The format can name any class for pandapower to import and call. So we hand over a document of
our own making that holds only tables of plain cells, numbers and text.
"""

import json
import re
from pathlib import Path
from typing import Any

from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.grid.formats.pandapower.reader import from_pandapower
from dtess.grid.model import Grid
from dtess.inputs.errors import InputError, refusal
from dtess.inputs.text import read_text
from dtess.inputs.words import quoted

LIMIT_MB = 200

_USUAL_PACKAGES = ("pandapower", "pandas", "numpy", "networkx", "geopandas", "shapely", "geojson")
_PLAIN_TYPES = ("tuple", "set", "frozenset", "complex", "int", "float", "bool")
_DTYPE = re.compile(r"(?i)(u?int|float)(8|16|32|64)|bool(ean)?|object|string")


def read_pandapower_json(path: Path) -> Grid:
    warnings: list[str] = []
    text = read_text(path, LIMIT_MB, warnings)
    try:
        document = _plain_net(_loads(text, path), path)
        with quiet_pandapower() as pandapower:
            net = pandapower.from_json_string(json.dumps(document), convert=True)
    except InputError:
        raise
    except Exception as error:  # pandapower has no one error type for a damaged file
        raise refusal(path, f"pandapower cannot read this net: {error!r}") from None
    return from_pandapower(net, path.stem, str(path)).warned(*warnings)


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


def _plain_net(document: Any, path: Path) -> dict[str, Any]:
    is_net = isinstance(document, dict) and document.get("_class") == "pandapowerNet"
    content = document.get("_object") if is_net else document
    if is_net and isinstance(content, str):
        content = _loads(content, path)
    if not isinstance(content, dict) or not _is_table(content.get("bus")):
        raise refusal(path, "this is not a pandapower net; write one with pandapower.to_json")
    plain = {}
    for name, value in content.items():
        if name.startswith(("_", "res_")):
            continue
        if _is_table(value):
            plain[name] = _plain_table(value, f"{path}, table {name}")
        elif not isinstance(cell := _plain_cell(value), dict | list) and cell is not None:
            plain[name] = cell
    return {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": plain}


def _is_table(value: object) -> bool:
    return isinstance(value, dict) and value.get("_class") == "DataFrame"


def _plain_table(table: dict[str, Any], where: str) -> dict[str, Any]:
    content = _loads(table["_object"], where)
    if table.get("orient") == "split":
        columns, index, rows = content["columns"], content["index"], content["data"]
    else:
        columns, index = list(content), list(next(iter(content.values()), ()))
        rows = [[content[column][label] for column in columns] for label in index]
        index = [int(label) if label.isdecimal() else label for label in index]
    cells = [[_plain_cell(cell) for cell in row] for row in rows]
    types = table.get("dtype", {})
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": json.dumps(
            {
                "columns": [_plain_cell(column) for column in columns],
                "index": [_plain_cell(label) for label in index],
                "data": cells,
            }
        ),
        "orient": "split",
        "dtype": {name: types[name] for name in columns if _DTYPE.fullmatch(str(types.get(name)))},
    }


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
