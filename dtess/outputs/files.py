"""Writing the files that users ask for, whole or not at all."""

import csv
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from dtess.inputs.errors import refusal
from dtess.inputs.sources import note_result, real
from dtess.outputs.destinations import check_no_store, check_place, check_writable

__all__ = ["PLOT_SUFFIXES", "check_writable", "csv_bytes", "drafted", "write_file", "write_result"]

PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def write_result(path: Path, content: bytes) -> None:
    """Write what was computed, but over nothing that was read."""
    check_writable(path)
    write_file(path, content)
    note_result(path)


def write_file(path: Path, content: bytes) -> None:
    """Save a file on purpose, as an editor does: it may be one that was read, but no store."""
    check_place(path)
    check_no_store(path)
    with drafted(path) as draft, draft.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A name to write under. The file or folder takes the place of `path` only if all goes well."""
    target = real(path)
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        yield draft
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise refusal(path, f"cannot write the file: {error.strerror}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):
            draft.unlink()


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
