"""Finding the reader for whatever a user names as a grid."""

import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from dtess.grid.formats import folders
from dtess.grid.formats.csv_folder import FILE_NAMES, read_csv_folder
from dtess.grid.formats.pandapower.networks import networks, read_network
from dtess.grid.model import Grid
from dtess.inputs.bundled import bundled
from dtess.inputs.errors import InputError, Problem, nearest, refusal
from dtess.inputs.text import exists, typo_hint

Reader = Callable[[Path], Grid]


@dataclass(frozen=True)
class Format:
    """A kind of grid that is a file with one of the `suffixes`, or a folder that `holds` it."""

    name: str
    suffixes: tuple[str, ...]
    read: Reader
    holds: Callable[[folders.Files], bool] | None = None


def _later(module: str, reader: str) -> Reader:
    """Imported at its first use, so that no command starts slower for it."""

    def read(path: Path) -> Grid:
        found: Reader = getattr(import_module(f"dtess.grid.formats.{module}"), reader)
        return found(path)

    return read


def _read_excel(path: Path) -> Grid:
    from dtess.grid.formats.pandapower.table_files import read_pandapower_excel
    from dtess.grid.formats.workbook import is_grid_workbook, read_workbook

    return read_workbook(path) if is_grid_workbook(path) else read_pandapower_excel(path)


def _read_archive(path: Path) -> Grid:
    """As the folder that it unpacks to, or as the one grid file in it."""
    from dtess.grid.formats.archives import SUFFIXES as PACKED
    from dtess.grid.formats.archives import unpack

    with tempfile.TemporaryDirectory() as scratch:
        unpack(path, Path(scratch))
        files = folders.files_in(Path(scratch))
        known = (SUFFIXES.keys() | REFUSED.keys()) - set(PACKED)
        grids = [it for it in files.values() if it.suffix.lower() in known]
        several = any(each.holds and each.holds(files) for each in FORMATS)
        try:
            if len(grids) == 1 and (not several or len(files) == 1 or grids[0].suffix == ".xml"):
                grid = _read_path(grids[0])
            elif several:
                grid = _read_path(Path(scratch))
            else:
                raise refusal(path, f"the archive holds {len(grids)} grid files; it must hold one")
        except InputError as error:
            moved = (
                Problem(it.where.replace(scratch, str(path)), it.what) for it in error.problems
            )
            raise InputError(*moved) from None
    warnings = tuple(warning.replace(scratch, str(path)) for warning in grid.warnings)
    name = path.stem if path.suffix.lower() == ".zip" else Path(path.stem).stem
    return replace(grid, name=name, warnings=warnings)


FORMATS = (
    Format("MATPOWER", (".m", ".mat"), _later("matpower.reader", "read_matpower")),
    Format("pandapower", (".json",), _later("pandapower.json_file", "read_pandapower_json")),
    Format(
        "pandapower's SQLite",
        (".db", ".sqlite", ".sqlite3"),
        _later("pandapower.table_files", "read_pandapower_sqlite"),
    ),
    Format("a workbook", (".xlsx", ".xlsm"), _read_excel),
    Format("PSS/E", (".raw",), _later("psse.reader", "read_raw")),
    Format("PowerWorld", (".aux",), _later("powerworld.reader", "read_aux")),
    Format("UCTE", (".uct", ".ucte"), _later("powsybl.files", "read_ucte")),
    Format("XIIDM or CGMES", (".xiidm", ".iidm", ".xml"), _later("powsybl.files", "read_xml")),
    Format("PyPSA", (".nc",), _later("pypsa.files", "read_netcdf")),
    Format("an archive of any of these", (".zip", ".gz", ".bz2"), _read_archive),
    Format("RTS-GMLC", (), _later("rts_gmlc", "read_rts_gmlc"), folders.holds_rts_gmlc),
    Format("PyPSA", (), _later("pypsa.files", "read_pypsa_folder"), folders.holds_pypsa),
    Format("CGMES", (), _later("powsybl.files", "read_cgmes"), folders.holds_cgmes),
    Format("our own tables", (), read_csv_folder, folders.holds_own_tables),
)
SUFFIXES = {suffix: each for each in FORMATS for suffix in each.suffixes}

_AS_RAW = "save it there as PSS/E RAW version 33"
REFUSED = {
    **dict.fromkeys(
        (".p", ".pkl", ".pickle"),
        "a pickle can run code, so it is not read; if you trust it, convert it in Python: "
        "pandapower.to_json(pandapower.from_pickle(FILE), 'grid.json')",
    ),
    **dict.fromkeys(
        (".h5", ".hdf5"),
        "PyPSA's HDF5 files can hold pickles, so they are not read; if you trust it, convert it "
        "in Python: pypsa.Network(FILE).export_to_netcdf('grid.nc')",
    ),
    ".pwb": f"PowerWorld's binary format is not read; open it in PowerWorld and {_AS_RAW} or .aux",
    ".sav": f"this binary format is not read; open it in PSS/E or PSLF and {_AS_RAW}",
    ".rawx": f"RAWX is not read; open it in PSS/E and {_AS_RAW}",
    ".epc": f"PSLF's format is not read; open it in PSLF or PowerWorld and {_AS_RAW}",
    **dict.fromkeys(
        (".pfd", ".dgs"), "PowerFactory's formats are not read; export CGMES or PSS/E RAW from it"
    ),
    **dict.fromkeys(
        (".jiidm", ".biidm"),
        "of PowSyBl's formats XIIDM is read; convert it in Python: "
        "pypowsybl.network.load(FILE).save('grid.xiidm')",
    ),
}
"""Kinds of file that people have and that are not read, each with its way out."""
_PANDAPOWER = "pandapower:"


def read_grid(source: str, folder: Path = Path(), other_names: Iterable[str] = ()) -> Grid:
    """A bundled grid, a file or folder (relative to `folder`), or a pandapower network.

    `other_names` are names that the caller would have taken too, to suggest for a typo.
    """
    grids = bundled("grid")
    if source.lower() in grids:
        grid = read_csv_folder(grids[source.lower()])
        if exists(folder / source / FILE_NAMES[0]):
            return grid.warned(f"This is the bundled {source}. For your folder, write ./{source}")
        return grid
    path = folder / source
    if not exists(path):
        path = folder / source.replace("\\", "/")
    if source and exists(path):
        return _read_path(path)
    name = source.removeprefix(_PANDAPOWER)
    if path.suffix or "/" in name:
        raise refusal(path, f"there is no such file{typo_hint(path)}")
    if name in networks():
        return read_network(name)
    match = nearest(name, [*grids, *other_names, *networks()])
    hint = f"; did you mean '{match}'?" if match else typo_hint(path) or "; see 'dtess list'"
    raise refusal(source or '""', f"this is neither a file nor a bundled name{hint}")


def _read_path(path: Path) -> Grid:
    suffix = path.suffix.lower()
    if path.is_dir():
        files = folders.files_in(path)
        held = (each.read for each in FORMATS if each.holds and each.holds(files))
        return next(held, read_csv_folder)(path)
    if folders.stands_for_its_folder(path) and not _is_whole_workbook(path):
        return _read_path(path.parent)
    if known := SUFFIXES.get(suffix):
        return known.read(path)
    kinds = ", ".join(f"{it.name} ({', '.join(it.suffixes)})" for it in FORMATS if it.suffixes)
    raise refusal(
        path,
        REFUSED.get(suffix)
        or f"this kind of file is not supported; a study ends in .toml, and a grid is {kinds}, "
        f"or a folder with {', '.join(FILE_NAMES)} or the files of CGMES, PyPSA or RTS-GMLC",
    )


def _is_whole_workbook(path: Path) -> bool:
    """Such as lines.xlsx, named like one table but with no others beside it."""
    tables = filter(folders.stands_for_its_folder, folders.files_in(path.parent).values())
    return path.suffix.lower() in SUFFIXES and len(list(tables)) == 1
