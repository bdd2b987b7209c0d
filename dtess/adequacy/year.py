"""The loads over which the indices are taken."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dtess.grid.model import Floats
from dtess.inputs.caching import cached_property
from dtess.results.adequacy_rows import Indices
from dtess.study.definition import Study
from dtess.study.reliability import HOURS_PER_YEAR
from dtess.sweeps.load_levels import Level, levels_of_a_year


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


def year_of(
    study: Study,
    scales: Iterable[float] | str | None,
    profile: str | Path | None,
    step: float | None,
    warnings: list[str],
) -> Year:
    levels, hours = levels_of_a_year(study, scales, profile, step, warnings)
    if step:
        warnings.append(
            f"The loads are rounded to steps of {100 * step:g}%, which no error or bound "
            "allows for. Without --load-step they are taken as they are."
        )
    return Year(levels, hours) if levels else Year()
