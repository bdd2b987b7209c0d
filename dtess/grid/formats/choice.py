"""Finding the reader for whatever a user names as a grid."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from dtess.grid.formats.csv_folder import FILE_NAMES, read_csv_folder
from dtess.grid.formats.matpower.reader import read_matpower
from dtess.grid.formats.pandapower.json_file import read_pandapower_json
from dtess.grid.formats.pandapower.networks import networks, read_network
from dtess.grid.model import Grid
from dtess.inputs.bundled import bundled
from dtess.inputs.errors import nearest, refusal
from dtess.inputs.text import exists, typo_hint


@dataclass(frozen=True)
class Format:
    """A kind of grid that is one file."""

    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Path], Grid]


FORMATS = (
    Format("MATPOWER", (".m", ".mat"), read_matpower),
    Format("pandapower", (".json",), read_pandapower_json),
)
SUFFIXES = {suffix: each for each in FORMATS for suffix in each.suffixes}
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
    if path.is_dir():
        return read_csv_folder(path)
    if path.name.lower() in FILE_NAMES:
        return read_csv_folder(path.parent)
    if known := SUFFIXES.get(path.suffix.lower()):
        return known.read(path)
    kinds = ", ".join(f"{each.name} ({', '.join(each.suffixes)})" for each in FORMATS)
    raise refusal(
        path,
        f"this kind of file is not supported; a study ends in .toml, and a grid is {kinds} "
        f"or a folder with {', '.join(FILE_NAMES)}",
    )
