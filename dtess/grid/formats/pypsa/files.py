"""From a user's files to a network of the library, which may make no network call."""

import csv
import tempfile
from pathlib import Path
from typing import Any

from dtess.grid.formats.draft import Draft
from dtess.grid.formats.libraries import library
from dtess.grid.formats.pypsa.network import add_network
from dtess.grid.model import Grid
from dtess.inputs.errors import Problem, raise_if_any, refusal
from dtess.inputs.sources import note_read
from dtess.inputs.text import MEGABYTE, read_text
from dtess.inputs.words import quoted

LIMIT_MB = 1000
LOADED_MB = 4000
"""A netCDF file is compressed, and is loaded whole."""

_NETCDF_MARKS = (b"\x89HDF", b"CDF")


def read_pypsa_folder(folder: Path) -> Grid:
    draft = Draft(folder, "PyPSA CSV folder")
    with (
        library("pypsa", folder, "PyPSA data") as pypsa,
        pypsa.option_context("general.allow_network_requests", False),
        tempfile.TemporaryDirectory() as scratch,
    ):
        network = pypsa.Network()
        _copy_tables(draft, network, Path(scratch))
        network.import_from_csv_folder(Path(scratch), encoding="utf-8")
        add_network(draft, network)
    return draft.finished()


def read_netcdf(path: Path) -> Grid:
    draft = Draft(path, "PyPSA netCDF")
    with (
        library("pypsa", path, "PyPSA data") as pypsa,
        pypsa.option_context("general.allow_network_requests", False),
        library("xarray", path, "PyPSA data") as xarray,
    ):
        if not path.is_file() or path.stat().st_size > LIMIT_MB * MEGABYTE:
            raise refusal(path, f"this must be an ordinary file of at most {LIMIT_MB:,} MB")
        note_read(path)
        with path.open("rb") as stream:
            if not stream.read(4).startswith(_NETCDF_MARKS):
                raise refusal(path, "this is not a netCDF file")
        # An absolute path cannot be taken for a URL. Nothing is loaded before its size is known.
        options = {"engine": "netcdf4", "decode_cf": False, "create_default_indexes": False}
        with xarray.open_dataset(path.resolve(), **options) as data:
            if "buses_i" not in data.variables:
                raise refusal(path, "this netCDF file holds no PyPSA network: it has no buses")
            if 8 * sum(it.size for it in data.variables.values()) > LOADED_MB * MEGABYTE:
                what = f"it unpacks to more than {LOADED_MB:,} MB; export only some snapshots"
                raise refusal(path, what)
        network = pypsa.Network()
        network.import_from_netcdf(path.resolve())
        add_network(draft, network)
    return draft.finished()


def _copy_tables(draft: Draft, network: Any, target: Path) -> None:
    """In UTF-8. PyPSA would give its default to a column that it does not find."""
    known = {it.list_name: set(it.defaults.index) for it in network.components.values()}
    known |= {name: set() for name in ("network", "snapshots", "investment_periods", "scenarios")}
    paths = [
        path
        for path in sorted(draft.path.iterdir())
        if path.suffix.lower() == ".csv" and path.stem.lower().partition("-")[0] in known
    ]
    if sum(path.stat().st_size for path in paths) > LIMIT_MB * MEGABYTE:
        raise refusal(
            draft.path, f"the limit is {LIMIT_MB:,} MB in all; export only some snapshots"
        )
    problems = []
    for path in paths:
        text = read_text(path, LIMIT_MB, draft.warnings)
        header = next(csv.reader([text.partition("\n")[0]]), [])
        if len(header) == 1 and (";" in header[0] or "\t" in header[0]):
            what = "PyPSA's tables have commas between cells, and decimal points; save it so"
            problems.append(Problem(str(path), what))
        columns = known.get(path.stem.lower(), set())
        problems.extend(
            Problem(f"{path}, line 1", f"unknown column {quoted(name)}; did you mean '{plain}'?")
            for name in header[1:]
            if (plain := name.strip().lower()) in columns and plain not in header
        )
        (target / path.name.lower()).write_text(text, "utf-8")
    raise_if_any(problems)
