"""The part of a state that only a study with restoration has."""

from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Flags, Floats
from dtess.simulator.parts import Part, arrays_of


@dataclass(frozen=True, eq=False)
class Restart(Part):
    startable: Flags
    """False for a unit that is out for repair."""
    starts_black: Flags
    cranking_s: Floats
    """Until each unit that is being started runs; infinite for the others."""
    least_mw: Floats
    """Each unit's minimum, once it has reached it."""
    cranking_mw: Floats
    """This and the next four are by bus."""
    critical: Flags
    off_s: Floats
    """For how long some of its load has been off."""
    cold: Floats
    """By what share its load is above the usual, since it came back cold."""
    returning_cold: Floats
    """The same for the load that is on its way back."""
    cooling_s: Floats
    """A single value: the time until cold load next decays."""

    @property
    def cranking(self) -> Flags:
        return np.isfinite(self.cranking_s)

    @property
    def has_cold(self) -> bool:
        return bool(self.cold.any() or self.returning_cold.any())

    @property
    def next_s(self) -> float:
        """The time until a unit runs, or cold load decays."""
        return float(self.cranking_s.min(initial=self.cooling_s[0] if self.has_cold else np.inf))


RESTART_ARRAYS = arrays_of(Restart)
