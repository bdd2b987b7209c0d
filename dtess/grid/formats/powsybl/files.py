"""From a user's files to a network of the library, which sees only checked copies."""

import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dtess.grid.formats.archives import LIMIT_MB as ARCHIVE_MB
from dtess.grid.formats.archives import MOST_FILES, UNPACKED_MB, Unpacker
from dtess.grid.formats.draft import Draft
from dtess.grid.formats.libraries import library
from dtess.grid.formats.powsybl.network import add_network
from dtess.grid.formats.powsybl.tables import Tables
from dtess.grid.formats.powsybl.ucte_columns import checked_ucte
from dtess.grid.formats.powsybl.xml_files import check_one_case, checked_xml
from dtess.grid.model import Grid
from dtess.inputs.errors import InputError, refusal
from dtess.inputs.text import MEGABYTE, read_bytes, read_text

LIMIT_MB = UNPACKED_MB
_ALL_PROFILES = (
    "a CGMES case needs its EQ, TP and SSH files and its boundary set in one folder or zip"
)


def read_ucte(path: Path) -> Grid:
    draft = Draft(path, "UCTE")
    text = read_text(path, ARCHIVE_MB, draft.warnings)
    if "##N" not in text:
        raise refusal(path, "this is not a UCTE file: it has no block of nodes, ##N")
    return _read(draft, "grid.uct", {"": checked_ucte(draft, text).encode()})


def read_xml(path: Path) -> Grid:
    """XIIDM, or CGMES with all its profiles in one file."""
    root, content = checked_xml(path, read_bytes(path, LIMIT_MB))
    if root == "network":
        return _read(Draft(path, "XIIDM"), "grid.xiidm", {"": content})
    if root == "RDF":
        return _read_profiles(path, {path.name: content})
    raise refusal(path, f"this XML starts with <{root[:60]}>, so it is neither XIIDM nor CGMES")


def read_cgmes(folder: Path) -> Grid:
    """The .xml files of a folder, and those in its zips."""
    paths = sorted(it for it in folder.iterdir() if it.suffix.lower() in (".xml", ".zip"))
    paths = [path for path in paths if not path.name.startswith(".") and path.is_file()]
    if len(paths) > MOST_FILES or sum(it.stat().st_size for it in paths) > LIMIT_MB * MEGABYTE:
        what = f"the limit for CGMES is {MOST_FILES:,} files and {LIMIT_MB:,} MB in all"
        raise refusal(folder, what)
    unpacker, names = Unpacker(), dict[bytes, str]()
    for path in paths:
        zipped = path.suffix.lower() == ".zip"
        for name, raw in (
            unpacker.files(path) if zipped else [(path.name, read_bytes(path, LIMIT_MB))]
        ):
            if name.lower().endswith(".xml"):
                root, content = checked_xml(f"{path}, {name}" if zipped else path, raw)
                if root == "RDF":
                    taken = name in names.values()
                    names.setdefault(content, f"{len(names)} {name}" if taken else name)
    if not names:
        raise refusal(folder, "there is no CGMES file here; name the grid's own file")
    return _read_profiles(folder, {name: content for content, name in names.items()})


def _read_profiles(path: Path, files: Mapping[str, bytes]) -> Grid:
    check_one_case(path, files)
    try:
        return _read(Draft(path, "CGMES"), "grid.zip", files)
    except InputError as error:
        first = error.problems[0]
        if first.what.startswith("this is not valid"):
            hint = f"; {_ALL_PROFILES}" * ("already contains" not in first.what)
            raise refusal(first.where, first.what.rstrip(".") + hint) from None
        raise


def _read(draft: Draft, name: str, files: Mapping[str, bytes]) -> Grid:
    with (
        library("pypowsybl", draft.path, draft.read_as) as powsybl,
        tempfile.TemporaryDirectory() as scratch,
    ):
        copy = Path(scratch, name)
        if copy.suffix == ".zip":
            with zipfile.ZipFile(copy, "w") as archive:
                for member, content in files.items():
                    archive.writestr(Path(member).with_suffix(".xml").name, content)
        else:
            copy.write_bytes(files[""])
        network, places = _load(powsybl, copy), {}
        if any(b":PositionPoint.xPosition" in content for content in files.values()):
            places = _places(powsybl, copy)
        add_network(draft, network, places)
    return draft.finished()


def _load(powsybl: Any, copy: Path, **settings: str) -> Any:
    """Nothing in the user's home folder may add to the case, or run as a post-processor."""
    settings["iidm.import.cgmes.boundary-location"] = str(copy.with_name("none"))
    reads_config = powsybl.is_config_read()
    powsybl.set_config_read(False)
    try:
        return powsybl.network.load(copy, settings)
    finally:
        powsybl.set_config_read(reads_config)


def _places(powsybl: Any, copy: Path) -> dict[str, Any]:
    """From a reading of their own: asked for coordinates, the library gives CGMES 3 no loads."""
    try:
        network = _load(powsybl, copy, **{"iidm.import.cgmes.post-processors": "cgmesGLImport"})
    except powsybl.PyPowsyblError:
        return {}
    return Tables(network, by_name=False).extension("substationPosition")
