"""How long equipment lasts: exponential, Weibull, and k out of n such units."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from dtess.equipment.lifetime_fit import LEAST_SHAPE, MOST_SHAPE, FitMethod, Floats, RecordsFile
from dtess.equipment.reading import PositiveSpan, TimeUnit, unit_s
from dtess.inputs.caching import cached_property
from dtess.inputs.durations import YEAR_S, format_span
from dtess.inputs.schema import Number, Section, Whole, exactly_one

Shape = Annotated[Number, Field(ge=LEAST_SHAPE, le=MOST_SHAPE)]
YearlyRate = Annotated[Number, Field(ge=1e-6, le=1e5)]


@dataclass(frozen=True)
class Distribution:
    """The life of a set that works while `needed` of its `units` Weibull units do."""

    shape: float
    scale_s: float
    needed: int = 1
    units: int = 1
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        scale = format_span(self.scale_s)
        unit = f"Weibull with shape {self.shape:.5g} and scale {scale}"
        if self.shape == 1:
            unit = f"exponential with mean {scale}"
        return unit if self.units == 1 else f"{self.needed} out of {self.units} units, each {unit}"

    def _hazard(self, times_s: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return (np.asarray(times_s, dtype=np.float64) / self.scale_s) ** self.shape

    def failed_by(self, times_s: ArrayLike) -> Floats:
        from scipy.special import betainc

        unit: Floats = -np.expm1(-self._hazard(times_s))
        return unit if self.units == 1 else betainc(self.units - self.needed + 1, self.needed, unit)

    def surviving(self, times_s: ArrayLike) -> Floats:
        """One minus `failed_by`, without rounding error where it is small."""
        from scipy.special import betainc

        unit: Floats = np.exp(-self._hazard(times_s))
        return unit if self.units == 1 else betainc(self.needed, self.units - self.needed + 1, unit)

    @property
    def end_s(self) -> float:
        """An age that practically no set reaches, and beyond which the mean gains nothing."""
        return self.scale_s * math.pow(45 + 3 / self.shape, 1 / self.shape)

    @cached_property
    def uptime_s(self) -> Callable[[ArrayLike], Floats]:
        """The mean time worked up to an age: the integral of `surviving`."""
        from scipy.interpolate import CubicSpline

        start_s = self.scale_s * math.pow(1e-14, 1 / max(self.shape, 0.3))
        logs = np.linspace(math.log(start_s), math.log(self.end_s), 20_001)
        area = CubicSpline(logs, self.surviving(np.exp(logs)) * np.exp(logs)).antiderivative()
        return lambda times_s: np.asarray(
            np.minimum(times_s, start_s) + area(np.log(np.clip(times_s, start_s, self.end_s)))
        )

    @property
    def mean_s(self) -> float:
        return float(self.uptime_s(self.end_s))


class LifetimeKeys(Section):
    mean: PositiveSpan | None = None
    failures_per_year: YearlyRate | None = None
    scale: PositiveSpan | None = None
    shape: Shape | None = None
    records: RecordsFile | None = None
    time_unit: TimeUnit | None = None
    fit: FitMethod = "rank-regression"
    units: Annotated[Whole, Field(ge=1, le=100)] = 1
    needed: Annotated[Whole, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        exactly_one(self, "mean", "failures_per_year", "scale", "records")
        if (self.shape is None) != (self.scale is None):
            raise ValueError("shape and scale go together; give both or neither")
        if self.needed is None and self.units > 1:
            raise ValueError(f"say how many of the {self.units} units must work, as needed = 1")
        if (self.needed or 1) > self.units:
            raise ValueError(f"needed is {self.needed}, so units must be at least as many")
        self.distribution()
        return self

    def distribution(self) -> Distribution:
        redundancy = self.needed or 1, self.units
        if self.records:
            fit = self.records.fit(self.fit)
            scale_s = fit.scale * unit_s(self.time_unit, self.records.time_unit)
            return Distribution(fit.shape, scale_s, *redundancy, fit.warnings)
        scale_s = self.scale or self.mean or YEAR_S / (self.failures_per_year or 1)
        return Distribution(self.shape or 1.0, scale_s, *redundancy)


Lifetime = Annotated[
    LifetimeKeys,
    BeforeValidator(
        lambda given: {"mean": given} if isinstance(given, str | int | float) else given
    ),
]
"""A table, or just the mean of an exponential life."""
