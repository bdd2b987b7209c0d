"""Unpacking .zip, .gz and .bz2 files within limits."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from dtess.inputs.errors import InputError, refusal
from dtess.inputs.names import windows_fault
from dtess.inputs.text import MEGABYTE, read_bytes
from dtess.inputs.words import quoted

LIMIT_MB = 200
UNPACKED_MB = 1000
MOST_FILES = 1000
SUFFIXES = (".zip", ".gz", ".bz2")


class Unpacker:
    """Its limits hold for all that it unpacks together."""

    def __init__(self) -> None:
        self._bytes_left, self._files_left = UNPACKED_MB * MEGABYTE, MOST_FILES

    def files(self, path: Path) -> Iterator[tuple[str, bytes]]:
        """Each file's name, without its folders, and content. A zip may hold zips, one deep."""
        packed = io.BytesIO(read_bytes(path, LIMIT_MB))
        try:
            if path.suffix.lower() == ".zip":
                yield from self._members(path, packed, nested=False)
            else:
                with (gzip.open if path.suffix.lower() == ".gz" else bz2.open)(packed) as stream:
                    yield path.stem, self._read(path, stream)
        except InputError:
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            lzma.LZMAError,
            OSError,
            EOFError,
            ValueError,
        ) as error:
            raise refusal(path, f"the archive is damaged or of another kind: {error}") from None
        except RuntimeError:
            what = "the archive is encrypted or packed in a rare way; unpack it and name the result"
            raise refusal(path, what) from None

    def _members(self, path: Path, packed: IO[bytes], nested: bool) -> Iterator[tuple[str, bytes]]:
        with zipfile.ZipFile(packed) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            self._files_left -= len(members)
            if self._files_left < 0:
                raise refusal(
                    path, f"the archive holds more than {MOST_FILES:,} files, which is the limit"
                )
            if sum(member.file_size for member in members) > self._bytes_left:
                raise refusal(
                    path, f"the archive unpacks to more than {UNPACKED_MB:,} MB, which is the limit"
                )
            for member in members:
                name = PurePosixPath(member.filename.replace("\\", "/")).name
                if not name or name.startswith("."):
                    continue
                with archive.open(member) as stream:
                    content = self._read(path, stream)
                if name.lower().endswith(".zip") and not nested:
                    yield from self._members(path, io.BytesIO(content), nested=True)
                else:
                    yield name, content

    def _read(self, path: Path, stream: IO[bytes] | io.BufferedIOBase) -> bytes:
        parts = []
        while part := stream.read(MEGABYTE):
            self._bytes_left -= len(part)
            if self._bytes_left < 0:
                raise refusal(
                    path, f"the archive unpacks to more than {UNPACKED_MB:,} MB, which is the limit"
                )
            parts.append(part)
        return b"".join(parts)


def unpack(path: Path, folder: Path) -> None:
    """Into one flat folder. Files of the same name and another content are refused."""
    for name, content in Unpacker().files(path):
        if sys.platform == "win32" and (fault := windows_fault(name)):
            raise refusal(path, f"cannot unpack {quoted(name)}: {fault}")
        try:
            if (folder / name).exists() and (folder / name).read_bytes() != content:
                raise refusal(path, f"the archive holds two files {quoted(name)}; pack one grid")
            (folder / name).write_bytes(content)
        except OSError as error:
            raise refusal(path, f"cannot unpack {quoted(name)}: {error.strerror}") from None
