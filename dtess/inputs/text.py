"""The one place where users' files are opened and decoded."""

import codecs
import re
import stat
from collections.abc import Iterator
from pathlib import Path

from dtess.inputs.errors import nearest, refusal
from dtess.inputs.sources import note_read

MEGABYTE = 1_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def exists(path: Path) -> bool:
    """Like `Path.exists`, but a name that no file can have is simply absent."""
    try:
        return path.exists()
    except (OSError, ValueError):
        return False


def is_file(path: Path) -> bool:
    return exists(path) and path.is_file()


def typo_hint(path: Path) -> str:
    """'; did you mean ...?' if a missing file has a neighbor of a similar name."""
    try:
        match = nearest(path.name, [entry.name for entry in path.parent.iterdir()], cutoff=0.8)
    except (OSError, ValueError):
        return ""
    return f"; did you mean '{path.parent / match}'?" if match else ""


def check_file(path: Path, limit_mb: int) -> None:
    """Refuse all but an ordinary file that is neither empty nor above the limit."""
    if not exists(path):
        raise refusal(path, f"there is no such file{typo_hint(path)}")
    try:
        status = path.stat()
    except OSError as error:
        raise refusal(path, f"cannot read the file: {error.strerror}") from None
    if not stat.S_ISREG(status.st_mode):
        raise refusal(path, "this is not an ordinary file")
    note_read(path)
    if status.st_size > limit_mb * MEGABYTE:
        size = f"{status.st_size / MEGABYTE:,.1f} MB"
        raise refusal(path, f"the file has {size}; the limit for its kind is {limit_mb} MB")
    if not status.st_size:
        raise refusal(path, "the file is empty")


def read_pieces(path: Path, limit_mb: int, size: int = MEGABYTE // 10) -> Iterator[bytes]:
    """The content of a file that passes `check_file`, for a reader that may stop early."""
    check_file(path, limit_mb)
    try:
        with path.open("rb") as file:
            while piece := file.read(size):
                yield piece
    except OSError as error:
        raise refusal(path, f"cannot read the file: {error.strerror}") from None


def read_bytes(path: Path, limit_mb: int) -> bytes:
    return b"".join(read_pieces(path, limit_mb, 16 * MEGABYTE))


def read_text(path: Path, limit_mb: int, warnings: list[str]) -> str:
    return decoded(path, read_bytes(path, limit_mb), warnings)


def decoded(path: Path, data: bytes, warnings: list[str]) -> str:
    """The file's text with plain line ends. A guessed code page is added to `warnings`."""
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise refusal(
                path, f"byte {error.start} is not valid {encoding}; save the file again as UTF-8"
            ) from None
        text, code_page = _decode_legacy(data)
        warnings.append(
            f"{path.name} is not Unicode and was read as {code_page}. "
            "If names look wrong, save it as UTF-8."
        )
    if "\0" in text:
        raise refusal(path, "this is not a text file; save it as plain text in UTF-8")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """Chinese or Western text. Only words depend on the choice, never numbers."""
    try:
        text = data.decode("gb18030")
    except UnicodeDecodeError:
        pass
    else:
        # Accented Western letters decode as rare characters, alone between Latin letters.
        wide = re.findall(r"[^\x00-\x7f]", text)
        common = len("".join(wide).encode("gb2312", errors="ignore")) // 2
        inside_words = len(re.findall(r"[A-Za-z][^\x00-\x7f](?=[a-z])", text))
        if common - inside_words > len(wide) / 2:
            return text, "Chinese (GB18030)"
    return data.decode("cp1252", errors="replace"), "Western (Windows-1252)"
