"""Where a file may be written: never over an input, a store, or another output."""

import errno
import os
import re
import secrets
import sqlite3
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from itertools import combinations
from pathlib import Path, PurePath

from dtess.inputs.errors import refusal
from dtess.inputs.names import windows_fault
from dtess.inputs.sources import READ_HERE, is_source, real, reserve, same_file
from dtess.inputs.text import exists, is_file

EXISTS = "this exists already and was left as it is; choose another name"

_SIDE_ENDINGS = ("-wal", "-shm", "-journal")
_GRID_MARKS = re.compile(rb'"pandapowerNet"|^\W*"bus"\s*:\s*{|/schema/iidm|<rdf:RDF')
_CALIBRATED = b"# Median response time: "
"""The second line of a profile from `calibrate`."""


def check_writable(path: Path, suffixes: Sequence[str] = ()) -> None:
    """Refuse a destination that a user names before the work is done, not after."""
    check_no_store(path)
    # A profile is saved to be read, and saved again when there is more to calibrate from.
    if ".toml" not in suffixes and is_source(path):
        raise refusal(path, READ_HERE)
    if suffixes and path.suffix.lower() not in suffixes:
        raise refusal(path, f"the name must end in one of: {', '.join(suffixes)}")
    check_place(path)
    if _holds_a_grid(path):
        raise refusal(path, "this file holds a grid, and it was left as it is; choose another name")
    if path.suffix.lower() == ".toml" and _is_written_by_hand(path):
        what = "this exists and is no earlier calibration, so it was left as it is"
        raise refusal(path, f"{what}; choose another name")


def check_new(path: Path, suffixes: Sequence[str] = ()) -> None:
    """For what never replaces anything."""
    if os.path.lexists(path):
        raise refusal(path, EXISTS)
    check_writable(path, suffixes)


def plan_outputs(outputs: Sequence[tuple[Path, Sequence[str]]], store: Path | None) -> None:
    """Check all the files of one command, each with its suffixes, and keep it from reading them."""
    for path, suffixes in outputs:
        check_place(path)
        if store and any(same_file(path, part) for part in (store, *side_files(store))):
            raise refusal(path, "this is the store; choose another name")
        check_writable(path, suffixes)
        reserve(path)
    for (one, _), (other, _) in combinations(outputs, 2):
        if same_file(one, other):
            raise refusal(other, f"this is the same file as '{one}'; give each output its own")


def check_place(path: Path) -> None:
    """Whether the system would let a file be made there."""
    if "\0" in str(path):
        raise refusal(path, "no file can have this name")
    if sys.platform == "win32":
        for name in path.parts[bool(path.anchor) :]:
            check_portable(name, path)
    if len(os.fsencode(path.name)) > 230:
        raise refusal(path, "the name is too long")
    target = real(path)
    for folder in (path.parent, target.parent):
        if not (exists(folder) and folder.is_dir()):
            raise refusal(path, f"there is no folder '{folder}'; create it first")
    if os.path.lexists(target) and not is_file(target):
        raise refusal(path, "this is not an ordinary file; give a file name")
    if not may_write(path):
        held = ", or another program has the file open" * (sys.platform == "win32")
        raise refusal(path, f"you have no permission to write here{held}")


def check_portable(name: str, where: object) -> None:
    """Refuse a name that Windows could not keep."""
    if fault := windows_fault(name):
        raise refusal(where, f"{fault}; choose another name")


def may_write(path: Path) -> bool:
    """The folder counts too, since a draft or a journal is made beside the file."""
    target = real(path)
    if sys.platform == "win32":
        return _may_write_by_trial(target)
    return os.access(target.parent, os.W_OK) and (not exists(target) or os.access(target, os.W_OK))


def _may_write_by_trial(target: Path) -> bool:
    """On Windows `os.access` knows neither of a folder's rights nor of a file that is held open."""
    trial = target.parent / f".{secrets.token_hex(4)}"
    try:
        trial.touch(exist_ok=False)
        with suppress(OSError):
            trial.unlink()
        if exists(target):
            target.open("r+b").close()
    except OSError as error:
        return error.errno == errno.ENOSPC
    return True


def check_no_store(path: Path) -> None:
    if is_database(path):
        what = "this is a store or another database, and it was left as it is"
        raise refusal(path, f"{what}; choose another name")
    check_no_side_file(path)


def check_no_side_file(path: Path) -> None:
    target = real(path) if "\0" not in str(path) else path
    for ending in _SIDE_ENDINGS:
        owner = target.parent / target.name[: -len(ending)]
        if target.name.lower().endswith(ending) and is_database(owner):
            raise refusal(path, f"this name belongs to the store {owner.name}; choose another name")


def side_files(store: Path) -> list[Path]:
    """The log, its index and the journal, which SQLite makes and removes beside a store."""
    return [Path(f"{real(store)}{ending}") for ending in _SIDE_ENDINGS]


def is_database(path: Path) -> bool:
    """SQLite is asked, since closing the file ourselves would drop this process's locks on it."""
    if not is_file(path) or path.stat().st_size < 100:
        return False
    try:
        with closing(sqlite3.connect(frozen_uri(real(path)), uri=True)) as connection:
            connection.execute("PRAGMA application_id")
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorcode not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CANTOPEN)
    return True


def frozen_uri(path: PurePath) -> str:
    """For SQLite to read a file without locks. A share's server must be part of the URI's path."""
    return re.sub("^file://(?!/)", "file:////", path.as_uri()) + "?immutable=1"


def _holds_a_grid(path: Path) -> bool:
    """Of the formats that share a suffix with our own results."""
    if path.suffix.lower() not in (".json", ".xml"):
        return False
    try:
        with path.open("rb") as file:
            return bool(_GRID_MARKS.search(file.read(2000).replace(b"\0", b"")))
    except OSError:
        return False


def _is_written_by_hand(path: Path) -> bool:
    """Of a TOML file: a study, a model, or any profile but a calibrated one."""
    try:
        with path.open("rb") as file:
            first, second = file.readline(10_000), file.readline(100)
    except OSError:
        return exists(path)
    return bool(first) and not second.startswith(_CALIBRATED)
