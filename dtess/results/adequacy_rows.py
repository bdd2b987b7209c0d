"""The parts of a result of `adequacy`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from dtess.inputs.words import count


@dataclass(frozen=True)
class Indices:
    lolp: float
    """Loss of load probability: the share of the time in which some load is not served."""
    lole_h_per_year: float
    """Loss of load expectation."""
    eens_mwh_per_year: float
    """Expected energy not supplied."""


@dataclass(frozen=True)
class Estimate:
    value: float
    standard_error: float


@dataclass(frozen=True)
class AtBus(Indices):
    bus: int
    standard_error: Indices


@dataclass(frozen=True)
class AtPeak(Indices):
    """With all loads of the year scaled to another peak."""

    peak_load_mw: float


@dataclass(frozen=True)
class Contribution:
    event: str
    where: str
    eens_mwh_per_year: float
    standard_error_mwh_per_year: float

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.eens_mwh_per_year, self.standard_error_mwh_per_year)


@dataclass(frozen=True)
class Overlap:
    components_out: int
    """3 stands for three or more."""
    eens_mwh_per_year: float
    standard_error_mwh_per_year: float

    @property
    def label(self) -> str:
        return ("none", "one", "two", "three or more")[self.components_out] + " out"

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.eens_mwh_per_year, self.standard_error_mwh_per_year)


@dataclass(frozen=True)
class Added:
    """What is lost on entering the states, on top of their EENS."""

    name: str
    emergency_dispatch: str
    dispatcher_mwh_per_year: Estimate
    """Beyond a dispatcher who never fails."""
    entering_mwh_per_year: Estimate
    """Even by one who never fails: through trips at once, slow ramps, stuck breakers and jobs."""
    total_mwh_per_year: Estimate
    """Those two and the states' EENS."""
    avoidable_mw_per_year: Estimate
    """Frequency times avoidable loss, which needs no assumption on how long that lasts."""
    failures: tuple[Contribution, ...] = field(repr=False)
    """What the dispatcher adds, by the failure that starts the tree."""


@dataclass(frozen=True)
class FailedState:
    out: str
    load_level: float
    error: str


def amount(value: float) -> str:
    """Four digits, or all those before the point."""
    return f"{value:,.0f}" if abs(value) >= 999.95 else f"{value + 0.0:.4g}"


def decimals(values: Iterable[float], digits: int, fewest: int) -> int:
    """As many as give the largest value so many digits, unless it is only rounding."""
    largest = max(map(abs, values), default=0.0)
    return max(digits - 1 - math.floor(math.log10(largest)), fewest) if largest > 1e-7 else fewest


def year_in_words(hours: float, levels: int, peak_mw: float) -> str:
    up_to = f"{count(levels, 'level')} up to " * (levels > 1)
    return f"{hours:,.6g} hours at {up_to}{amount(peak_mw)} MW of load"
