"""Opening a store's file, and refusing one that is not ours to change."""

import json
import shutil
import sqlite3
import tempfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.inputs.sources import is_source, real
from dtess.inputs.text import exists, typo_hint
from dtess.outputs.destinations import (
    check_no_side_file,
    check_place,
    frozen_uri,
    is_database,
    may_write,
    side_files,
)
from dtess.records.migrations import APPLICATION_ID, STEPS, format_version, migrate, stand_in
from dtess.records.scores import define_score_of

UNCHANGED = "nothing was changed"

BUSY_S = 30.0
_FOREIGN = "this is not a DTESS store, and it was left as it is; name another file"


def check_store(path: Path) -> None:
    """Raise `InputError` unless a record could be added there. Creates nothing."""
    check_place(path)
    check_side_files(path)
    if exists(path) and path.stat().st_size:
        with opened(path) as connection:
            connection.execute("SELECT count(*) FROM records")


def check_side_files(path: Path) -> None:
    """SQLite removes whatever has the name of a store's log or journal."""
    check_no_side_file(path)
    if not exists(path):
        for side in side_files(path):
            if is_source(side) or is_database(side):
                what = f"a store of this name would remove '{side.name}'; choose another name"
                raise refusal(path, what)


def is_store(path: Path) -> bool:
    if not is_database(path):
        return False
    with suppress(sqlite3.DatabaseError), closing(_frozen(path)) as connection:
        return bool(connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID)
    return False


@contextmanager
def opened(
    path: Path, create: bool = False, outcome: str = UNCHANGED
) -> Iterator[sqlite3.Connection]:
    """A connection to a store of the latest format, or to an older one that reads like it.

    SQLite's errors become `InputError`, which ends by saying the `outcome` of such a failure.
    """
    if create:
        check_place(path)
        check_side_files(path)
    elif not exists(path):
        hint = typo_hint(path) or "; 'dtess run' and 'dtess sweep' start one"
        raise refusal(path, f"there is no store here{hint}")
    with as_input_errors(path, outcome), ExitStack() as stack:
        if exists(path):
            _look_without_touching(path)
        connection = _connect(path, stack, create)
        _check_identity(connection, path)
        if not format_version(connection) and not create:
            raise refusal(path, "the file is empty; 'dtess run' and 'dtess sweep' fill it")
        define_score_of(connection)
        try:
            migrate(connection)
        except sqlite3.OperationalError:
            if create:
                raise
            stand_in(connection)
        if create:
            # The mode lasts, so if another process is in the way a later call sets it.
            with suppress(sqlite3.OperationalError):
                connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA foreign_keys = ON")
        yield connection


@contextmanager
def as_input_errors(path: Path, outcome: str = UNCHANGED) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise refusal(path, f"cannot use the store: {cause(error)}; {outcome}") from None
    except (sqlite3.DatabaseError, zlib.error, json.JSONDecodeError) as error:
        raise refusal(path, f"the store is damaged ({error}); {outcome}") from None


def among(column: str, values: Collection[str] | None) -> tuple[str, tuple[str, ...]]:
    """A condition with its parameters, for any number of values. None leaves all rows in."""
    if values is None:
        return "1", ()
    return f"{column} IN (SELECT value FROM json_each(?))", (json.dumps([*values]),)


def cause(error: sqlite3.Error) -> str:
    if getattr(error, "sqlite_errorname", "").startswith("SQLITE_IOERR"):
        return f"{error} (is the disk full?)"
    return str(error)


def _connect(path: Path, stack: ExitStack, create: bool) -> sqlite3.Connection:
    """SQLite makes a log and its index even to read. Where it cannot, do without them."""
    log, index, journal = side_files(path)
    if create or may_write(path) or exists(journal) or (exists(log) and exists(index)):
        connection = stack.enter_context(closing(_ordinary(path)))
        try:
            format_version(connection)
        except sqlite3.OperationalError as error:
            if create or not error.sqlite_errorname.startswith("SQLITE_IOERR_SHM"):
                raise
            # The disk has no room for the index, which a sole user can keep in memory.
            connection.close()
            connection = stack.enter_context(closing(_ordinary(path)))
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        return connection
    if not exists(log):
        return stack.enter_context(closing(_frozen(path)))
    # The folder was copied while in use, and the log holds the latest records.
    try:
        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        for part in (real(path), log):
            shutil.copyfile(part, Path(scratch, part.name))
    except OSError as error:
        raise sqlite3.OperationalError(f"its log cannot be read ({error.strerror})") from None
    connection = sqlite3.connect(Path(scratch, real(path).name), isolation_level=None)
    stack.enter_context(closing(connection)).execute("PRAGMA query_only = ON")
    return connection


def _ordinary(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(real(path), BUSY_S, isolation_level=None, check_same_thread=False)


def _frozen(path: Path) -> sqlite3.Connection:
    """Reads the file alone, takes no lock and makes nothing beside it."""
    return sqlite3.connect(frozen_uri(real(path)), uri=True, isolation_level=None)


def _look_without_touching(path: Path) -> None:
    """An ordinary connection would replay another program's journal into its file."""
    if not path.is_file() or 0 < path.stat().st_size < 100:
        raise refusal(path, _FOREIGN)
    try:
        with closing(_frozen(path)) as connection:
            _check_identity(connection, path)
    except sqlite3.DatabaseError as error:
        # Any other error may come from a writer at work, which the real connection waits for.
        if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
            raise refusal(path, _FOREIGN) from None


def _check_identity(connection: sqlite3.Connection, path: Path) -> None:
    pages, application, version = connection.execute(
        "SELECT * FROM pragma_page_count, pragma_application_id, pragma_user_version"
    ).fetchone()
    if pages and application != APPLICATION_ID:
        raise refusal(path, _FOREIGN)
    if version > len(STEPS):
        raise refusal(
            path,
            f"this store has format {version} and this DTESS reads up to {len(STEPS)}. It is from "
            "a newer release and was left as it is; upgrade DTESS, or name another with --store",
        )
