"""File names as Windows and macOS see them."""

import re
import unicodedata

_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(?:COM|LPT)[0-9¹²³]) *(?:\.|\Z)", re.I)
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]')


def composed(name: str) -> str:
    """With each accented letter as one character. macOS may give it as two."""
    return unicodedata.normalize("NFC", name)


def folded(name: str) -> str:
    """Equal for names that some disk takes for the same, by letter case or spelling of accents."""
    return composed(unicodedata.normalize("NFD", name).upper().casefold())


def windows_fault(name: str) -> str:
    """Why Windows cannot keep a file or folder of this name, or '' if it can."""
    if device := _DEVICE.match(name):
        return f"Windows reserves the name {device[1].upper()} for a device"
    if sign := _FORBIDDEN.search(name):
        return f"Windows allows no {sign[0]!r} in a name"
    if name.endswith((".", " ")) and name not in (".", ".."):
        return "Windows drops a dot or a space at the end of a name"
    return ""
