"""The loads over which the indices are taken."""

from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Floats
from dtess.inputs.caching import cached_property
from dtess.results.adequacy_rows import Indices
from dtess.study.reliability import HOURS_PER_YEAR
from dtess.sweeps.load_levels import Level


@dataclass(frozen=True)
class Year:
    """Plain data, which the store keeps."""

    levels: tuple[Level, ...] = (Level(1.0, 1.0),)
    hours: float = float(HOURS_PER_YEAR)

    @cached_property
    def scales(self) -> Floats:
        return np.array([level.scale for level in self.levels])

    @cached_property
    def shares(self) -> Floats:
        return np.array([level.share for level in self.levels])

    def indices(self, probability: float, loss_mw: float) -> Indices:
        """From the probability of a loss and the mean loss. An estimate is kept within reason."""
        probability = min(max(float(probability), 0.0), 1.0)
        return Indices(probability, probability * self.hours, max(float(loss_mw), 0.0) * self.hours)
