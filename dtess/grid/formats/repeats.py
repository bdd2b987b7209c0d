"""Rows of a file that name the same equipment, as a row does that was copied for a new circuit."""

from collections.abc import Hashable

from dtess.inputs.words import listing


class Repeats:
    def __init__(self) -> None:
        self._first: dict[Hashable, int] = {}
        self._found: list[str] = []

    def note(self, key: Hashable, label: str, line: int) -> None:
        if (first := self._first.setdefault(key, line)) != line:
            self._found.append(f"{label} on lines {first} and {line}")

    def warnings(self, outcome: str) -> list[str]:
        """`outcome` is a sentence on what becomes of such rows."""
        rows = listing(self._found, 4)
        warning = f"Rows have the same id: {rows}. {outcome}. Give each its own id, or delete one."
        return [warning] * bool(self._found)
