"""`list`, `check` and `new`: what is bundled, whether a file is sound, and files to start from."""

from dtess.files.checking import check
from dtess.files.listing import catalog
from dtess.files.templates import new

__all__ = ["catalog", "check", "new"]
