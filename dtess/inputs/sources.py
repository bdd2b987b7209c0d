"""Which files have been read and which are to be written, so that no file is both.

A command has a ledger of its own. A Python program has one for as long as it runs, since it
saves a result some time after the call that read the files.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.inputs.names import folded

READ_HERE = "this file is read as input, and it was left as it is; write to another name"


@dataclass
class _Ledger:
    read: set[Path] = field(default_factory=set)
    reserved: list[Path] = field(default_factory=list)
    results: dict[Path, tuple[int, ...] | None] = field(default_factory=dict)
    """The results that were saved, each with its state just afterwards."""


_PROGRAM = _Ledger()
_ledger = ContextVar("ledger", default=_PROGRAM)


@contextmanager
def one_command() -> Iterator[None]:
    token = _ledger.set(_Ledger())
    try:
        yield
    finally:
        _ledger.reset(token)


def note_read(path: Path) -> None:
    """Call this before a user's file is opened. A folder stands for the files that are in it.

    Raises `InputError` if the command is to write that file, which stops it before its work.
    """
    ledger, files = _ledger.get(), [path]
    with suppress(OSError, ValueError):
        files = list(path.iterdir())
    for file in filter(os.path.isfile, files):
        for output in ledger.reserved:
            if same_file(file, output):
                raise refusal(output, READ_HERE)
        ledger.read.add(real(file))


def reserve(path: Path) -> None:
    """Within `one_command`: this file will be written, so it may not be read."""
    if (ledger := _ledger.get()) is not _PROGRAM:
        ledger.reserved.append(path)


def note_result(path: Path) -> None:
    """A program may replace a result of its own, also after it has used that as input."""
    _ledger.get().results[real(path)] = _state(path)


def is_source(path: Path) -> bool:
    """Whether writing there would replace a file that was read."""
    ledger, state = _ledger.get(), _state(path)
    if state is None or ledger.results.get(real(path)) == state:
        return False
    return any(same_file(path, read) for read in tuple(ledger.read))


def real(path: Path) -> Path:
    """Like `Path.resolve`, but a circle of links is no error."""
    return Path(os.path.realpath(path))


def same_file(one: Path, other: Path) -> bool:
    """Through links and any spelling. Names of files yet to be made match in any letter case."""
    # Some network disks give every file the number 0.
    if any(state and state[0] for state in map(_state, (one, other))):
        try:
            return one.samefile(other)
        except (OSError, ValueError):
            return False
    return folded(str(real(one))) == folded(str(real(other)))


def _state(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
