"""Writing the files that users ask for, whole or not at all."""

import csv
import io
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.inputs.sources import note_result, real
from dtess.outputs.destinations import EXISTS, check_no_store, check_place, check_writable

__all__ = ["PLOT_SUFFIXES", "check_writable", "csv_bytes", "drafted", "write_file", "write_result"]

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

_WAITS_ON_WINDOWS_S = (0.01, 0.03, 0.1, 0.3, 1.0)
_LONGEST_ON_WINDOWS = 259


def write_result(path: Path, content: bytes) -> None:
    """Write what was computed, but over nothing that was read."""
    check_writable(path)
    write_file(path, content)
    note_result(path)


def write_file(path: Path, content: bytes, *, replace: bool = True) -> None:
    """Save a file on purpose, as an editor does: it may be one that was read, but no store."""
    check_place(path)
    check_no_store(path)
    with drafted(path, replace=replace) as draft, draft.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def drafted(path: Path, *, replace: bool = True) -> Iterator[Path]:
    """A name to write under. The file or folder takes the place of `path` only if all goes well.

    Without `replace`, what has come to be at `path` meanwhile stays, and this is refused.
    """
    target = real(path)
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        yield draft
        with suppress(OSError):
            shutil.copymode(target, draft)
        _move(draft, target, replace)
    except OSError as error:
        if not replace and os.path.lexists(target):
            raise refusal(path, EXISTS) from None
        what = f"cannot write the file: {error.strerror}{_remedy(error, draft)}"
        raise refusal(path, what) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):
            draft.unlink()


def _move(draft: Path, target: Path, replace: bool) -> None:
    """Windows moves no file that is open, as a new one is for a moment in a virus scanner."""
    move = Path.replace if replace else _move_unless_taken
    for wait_s in _WAITS_ON_WINDOWS_S if sys.platform == "win32" else ():
        with suppress(PermissionError):
            move(draft, target)
            return
        time.sleep(wait_s)
    move(draft, target)


def _move_unless_taken(draft: Path, target: Path) -> None:
    """A link fails where the name is taken, whereas renaming does so only on Windows."""
    try:
        os.link(draft, target)
    except OSError:  # also for a folder, and on a disk without links
        if os.path.lexists(target):
            raise FileExistsError from None
        draft.rename(target)


def _remedy(error: OSError, draft: Path) -> str:
    if sys.platform == "win32" and isinstance(error, PermissionError):
        return "; close it in other programs"
    if sys.platform == "win32" and len(str(draft)) > _LONGEST_ON_WINDOWS:
        return "; the path may be too long for Windows, so choose a shorter one"
    return ""


def csv_bytes(rows: Iterable[Mapping[str, object]], columns: Sequence[str]) -> bytes:
    """A table that spreadsheets open rightly, and in which no text can become a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, columns))
    writer.writerows([_inert(row.get(column)) for column in columns] for row in rows)
    # Excel needs the byte-order mark to see UTF-8. Plain ASCII goes without, for other tools.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")


def _inert(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell
