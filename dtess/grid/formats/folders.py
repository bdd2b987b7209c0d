"""Telling by its files which kind of grid a folder holds."""

from collections.abc import Mapping
from pathlib import Path

from dtess.grid.formats.csv_folder import is_grid_table
from dtess.inputs.errors import refusal

Files = Mapping[str, Path]
"""By their names in lower case."""

_RTS_GMLC = ("bus.csv", "branch.csv", "gen.csv")
_PYPSA_BRANCHES = ("lines.csv", "transformers.csv", "links.csv")


def files_in(folder: Path) -> Files:
    try:
        found = sorted(folder.iterdir())
        return {it.name.lower(): it for it in found if not it.name.startswith(".") and it.is_file()}
    except OSError as error:
        raise refusal(folder, f"cannot read the folder: {error.strerror}") from None


def holds_rts_gmlc(files: Files) -> bool:
    return all(name in files for name in _RTS_GMLC) and "units.csv" not in files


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
    return is_grid_table(path) or path.name.lower() in (*_RTS_GMLC, "network.csv")


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(4000).replace(b"\0", b"").lower()
    except OSError:
        return b""
