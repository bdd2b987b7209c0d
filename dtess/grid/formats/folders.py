"""Telling by its files which kind of grid a folder holds."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from dtess.grid.formats.csv_folder import is_grid_table
from dtess.inputs.errors import refusal
from dtess.inputs.tables import names_a_table

Files = Mapping[str, Path]
"""By their names in lower case."""

RTS_GMLC = ("bus", "branch", "gen", "dc_branch")
"""The tables that are read. The last is optional."""
RTS_GMLC_UNREAD = ("reserves", "simulation_objects", "storage", "timeseries_pointers")
_PYPSA = re.compile(
    r"(network|snapshots|investment_periods|scenarios|buses|carriers|generators|loads|lines|links"
    r"|transformers|(line|transformer)_types|storage_units|stores|shunt_impedances|processes"
    r"|global_constraints|shapes|sub_networks)(-.*)?\.csv"
)
"""A time series has its attribute after a hyphen."""
_PYPSA_BRANCHES = ("lines.csv", "transformers.csv", "links.csv")


def files_in(folder: Path) -> Files:
    try:
        found = sorted(folder.iterdir())
        return {it.name.lower(): it for it in found if not it.name.startswith(".") and it.is_file()}
    except OSError as error:
        raise refusal(folder, f"cannot read the folder: {error.strerror}") from None


def holds_rts_gmlc(files: Files) -> bool:
    titles = {path.stem.lower() for path in files.values() if names_a_table(path)}
    return titles >= set(RTS_GMLC[:3]) and "units" not in titles


def holds_pypsa(files: Files) -> bool:
    """Our own tables may have the same names, but no column bus0."""
    if "buses.csv" not in files or "branches.csv" in files:
        return False
    tables = [files[name] for name in _PYPSA_BRANCHES if name in files]
    return any(b"bus0" in _start(path) for path in tables) or (
        not tables and "network.csv" in files
    )


def holds_cgmes(files: Files) -> bool:
    return not holds_own_tables(files) and any(name.endswith((".xml", ".zip")) for name in files)


def holds_own_tables(files: Files) -> bool:
    return any(map(is_grid_table, files.values()))


def stands_for_its_folder(path: Path) -> bool:
    """Whether a file is one of the tables of a grid."""
    of_rts_gmlc = names_a_table(path) and path.stem.lower() in RTS_GMLC[:3]
    return is_grid_table(path) or of_rts_gmlc or path.name.lower() == "network.csv"


def belongs_to_a_grid(path: Path) -> bool:
    """Whether the grid in its folder has a table of this name, or would read one."""
    files = files_in(path.parent) if os.access(path.parent, os.R_OK) else {}
    if holds_rts_gmlc(files) and path.stem.lower() in (*RTS_GMLC, *RTS_GMLC_UNREAD):
        return True
    if _PYPSA.fullmatch(path.name.lower()) and holds_pypsa(files):
        return True
    others = [it for it in files.values() if it != path and is_grid_table(it)]
    return is_grid_table(path) and len(others) > 1


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(4000).replace(b"\0", b"").lower()
    except OSError:
        return b""
