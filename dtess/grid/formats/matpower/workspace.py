"""The variables of a case file."""

from dataclasses import dataclass, field

from dtess.grid.formats.matpower.syntax import MatlabError
from dtess.grid.model import Floats


@dataclass
class Workspace:
    """Named matrices, lists of text, and for a written-out matrix the line of each row."""

    numbers: dict[str, Floats] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    lines: dict[str, list[int]] = field(default_factory=dict)
    errors: list[MatlabError] = field(default_factory=list)
    unknown: dict[str, list[MatlabError]] = field(default_factory=dict)
    """Names whose code could not be followed, with the reasons."""

    def forget(self, name: str, errors: list[MatlabError]) -> None:
        """With all its fields."""
        for known in (self.numbers, self.texts):
            for each in [it for it in known if it == name or it.startswith(f"{name}.")]:
                del known[each]
        self.unknown.setdefault(name, errors)

    def fields_of(self, prefix: str) -> "Workspace":
        """The part whose names start with `prefix`, under the rest of their names."""
        start = len(prefix)
        return Workspace(
            {name[start:]: item for name, item in self.numbers.items() if name.startswith(prefix)},
            {name[start:]: item for name, item in self.texts.items() if name.startswith(prefix)},
            {name[start:]: item for name, item in self.lines.items() if name.startswith(prefix)},
            self.errors + self.unknown.get(prefix[:-1], []),
            {name[start:]: item for name, item in self.unknown.items() if name.startswith(prefix)},
        )
