"""Commands for the user to type, written for the shells of their system."""

import re
import shlex
import sys
from collections.abc import Callable
from pathlib import PurePath

_BARE = re.compile(r"[\w./\\:=+-]+")
_READ_IN_QUOTES = re.compile(r'["`“”„]|\$[^\\/ .]|%.*%')
"""What cmd.exe or PowerShell acts on even between double quotes."""


def command_line(*words: str | PurePath, platform: str | None = None) -> str:
    """For sh, or on Windows for both cmd.exe and PowerShell.

    Where no spelling suits those two, the command is given for each. `platform` is a value of
    `sys.platform`.
    """
    texts = [_text(word) for word in words]
    if (platform or sys.platform) != "win32":
        return shlex.join(texts)

    def line(quote: Callable[[str], str]) -> str:
        # The shells disagree about a backslash before the closing quote.
        return " ".join(
            text if _BARE.fullmatch(text) else quote(re.sub(r"\\\Z", "/", text)) for text in texts
        )

    if not _READ_IN_QUOTES.search(" ".join(texts)):
        return line('"{}"'.format)
    return f"{line(_for_powershell)} (PowerShell) or {line(_for_cmd)} (cmd.exe)"


def _text(word: str | PurePath) -> str:
    """A path must not look like an option."""
    return f"./{word}" if isinstance(word, PurePath) and str(word)[0] == "-" else str(word)


def _for_powershell(text: str) -> str:
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", text) + "'"


def _for_cmd(text: str) -> str:
    """A percent sign can be escaped only outside the quotes."""
    parts = (re.sub(r'(\\+)(?="|\Z)', r"\1\1", part) for part in text.split("%"))
    return "^%".join('"' + part.replace('"', '""') + '"' if part else "" for part in parts) or '""'
