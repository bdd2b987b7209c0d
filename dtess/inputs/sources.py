"""Which files a piece of work has read, so that nothing it writes replaces one of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_open: ContextVar[tuple[list[Path], ...]] = ContextVar("sources", default=())


def note_read(path: Path) -> None:
    """Call this before a library opens a user's file. A folder stands for the files in it."""
    for read in _open.get():
        read.append(path)


@contextmanager
def noting_reads() -> Iterator[list[Path]]:
    read: list[Path] = []
    token = _open.set((*_open.get(), read))
    try:
        yield read
    finally:
        _open.reset(token)
