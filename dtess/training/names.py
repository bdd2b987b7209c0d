"""A person's name, as the store keeps it."""

from typing import Annotated
from unicodedata import normalize

from pydantic import AfterValidator

from dtess.inputs.words import printable


def _tidy(name: str) -> str:
    if not 1 <= len(name := normalize("NFC", " ".join(printable(name).split()))) <= 80:
        raise ValueError("a name has 1 to 80 characters")
    return name


Name = Annotated[str, AfterValidator(_tidy)]
