"""What the optional parts of a state share."""

from dataclasses import fields
from typing import Any, Self

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.simulator.copying import copy_with

_KINDS: dict[object, type] = {Floats: float, Flags: bool, Ints: np.int64}


class Part:
    def but(self, **changes: Any) -> Self:
        """A copy with other values, whose arrays become read-only."""
        for value in changes.values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
        return copy_with(self, **changes)


def arrays_of(part: Any, *derived: str) -> dict[str, type]:
    """The arrays that define a part, with the type of their values."""
    return {it.name: _KINDS[it.type] for it in fields(part) if it.name not in derived}
