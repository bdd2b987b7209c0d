"""When two names are one person's."""

from unicodedata import normalize


def folded(name: str) -> str:
    """The same in any letter case and spacing, and with accents composed or not."""
    return normalize("NFC", normalize("NFD", " ".join(name.split())).casefold())
