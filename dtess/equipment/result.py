"""What every equipment model returns."""

from abc import abstractmethod
from dataclasses import dataclass

from dtess.inputs.schema import Section
from dtess.outputs.result import Worked


@dataclass(frozen=True, kw_only=True)
class EquipmentResult(Worked):
    """Of the three figures below, those that a model does not give are None."""

    model: str
    outages_per_year: float | None = None
    """Forced outages in a calendar year of 8,760 hours."""
    repair_h: float | None = None
    """The mean length of such an outage."""
    failure_probability: float | None = None
    """On one demand, or for safety measures in one job."""

    def _planned_h(self) -> float:
        """The hours a year for which it is out beside its forced outages."""
        return 0.0


class Model(Section):
    """A file for `dtess equipment`. Once checked, it refers to no other file."""

    model: str = ""

    @abstractmethod
    def evaluate(self) -> EquipmentResult: ...
