"""Numbers and lists as they stand in sentences."""

import re
from collections.abc import Iterable

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def plural(noun: str) -> str:
    return noun + ("es" if noun.endswith(("s", "ch")) else "s")


def count(number: int, noun: str) -> str:
    """'1 branch', '2 branches'."""
    return f"{number:,} {noun if number == 1 else plural(noun)}"


def listing(items: Iterable[object], most: int = 12) -> str:
    """'3, 7, 9', cut short with a count after `most` items."""
    words = list(items)
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(map(str, words[:most])) + rest


def named(noun: str, items: Iterable[object], most: int = 12) -> str:
    """'branch 3', 'branches 3, 7'."""
    words = list(items)
    return f"{noun if len(words) == 1 else plural(noun)} {listing(words, most)}"


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def printable(text: str) -> str:
    """The text without characters that a terminal would obey or could not show."""
    return _CONTROL.sub("?", text)
