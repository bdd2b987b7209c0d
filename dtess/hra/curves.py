"""Distributions of a response time. ECHRA's own is in `echra.py`."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from dtess.inputs.schema import Number

Spread = Annotated[Number, Field(ge=0.001, le=5)]
_FAR_OUT = 25.0


class Curve(ABC):
    median_s: float

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def hazard(self, seconds: float) -> float:
        """Minus the logarithm of the probability that no response has come by then."""

    def failure_probability(self, seconds: float, waited_s: float = 0.0) -> float:
        """No response in the next `seconds`, given that none has come in `waited_s`."""
        return math.exp(self.hazard(waited_s) - self.hazard(waited_s + seconds))


@dataclass(frozen=True)
class LognormalCurve(Curve):
    median_s: float
    spread: float
    """The standard deviation of the time's logarithm."""

    @property
    def name(self) -> str:
        return f"Lognormal, spread {self.spread:g}"

    def hazard(self, seconds: float) -> float:
        if seconds <= 0:
            return 0.0
        z = math.log(seconds / self.median_s) / (self.spread * math.sqrt(2))
        if z > _FAR_OUT:  # erfc underflows; this is the first term of its expansion
            return z * z + math.log(2 * z * math.sqrt(math.pi))
        return -math.log(math.erfc(z) / 2)
