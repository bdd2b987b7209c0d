"""ECHRA: the chance that a response to an emergency does not come in time."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from dtess.hra.curves import Curve
from dtess.hra.result import CurveResult, Method
from dtess.inputs.durations import Duration, format_duration
from dtess.inputs.schema import AnyCase, Number, Section, level

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Behavior = Annotated[Literal["skill", "rule", "knowledge"], AnyCase]

SHAPES = {"skill": (0.407, 1.2, 0.7), "rule": (0.601, 0.9, 0.6), "knowledge": (0.791, 0.8, 0.5)}
"""Alpha, beta and gamma of each behavior (Bao et al. 2016, Table 7)."""

# The corrections of the HCR model (Hannaman et al. 1984).
TRAINING = {"expert": -0.22, "average": 0.0, "novice": 0.44}
STRESS = {
    "optimal": 0.0,
    "low-vigilance": 0.28,
    "potential-emergency": 0.28,
    "grave-emergency": 0.44,
}
INTERFACE = {"excellent": -0.22, "good": 0.0, "fair": 0.44, "poor": 0.78, "extremely-poor": 0.92}

Correction = Annotated[Number, Field(ge=-0.99, le=100)]
Training = Annotated[Correction, BeforeValidator(partial(level, TRAINING))]
Stress = Annotated[Correction, BeforeValidator(partial(level, STRESS))]
Interface = Annotated[Correction, BeforeValidator(partial(level, INTERFACE))]
NominalTime = Annotated[Duration, Field(ge=0.001)]


@dataclass(frozen=True)
class ResponseCurve(Curve):
    """The distribution of a response time (Bao et al. 2016, equation 11)."""

    behavior: Behavior
    median_s: float

    @property
    def name(self) -> str:
        return f"ECHRA, {self.behavior}-based"

    def hazard(self, seconds: float) -> float:
        alpha, beta, gamma = SHAPES[self.behavior]
        return math.pow(max(seconds / self.median_s - gamma, 0.0) / alpha, beta)


def median_time_s(nominal_s: float, training: float, stress: float, interface: float) -> float:
    """Bao et al. 2016, equation 12."""
    return nominal_s * ((1 + training) * (1 + stress) * (1 + interface))


@lru_cache(maxsize=1024)
def median_working(nominal_s: float, *corrections: float) -> str:
    product = " x ".join([f"{1 + k:g}" for k in corrections])
    median_s = median_time_s(nominal_s, *corrections)
    return f"Median time T = {format_duration(nominal_s)} x {product} = {median_s:.1f} s"


class Responder(Section):
    """A person as ECHRA describes them. Each correction is a number or a named level."""

    behavior: Behavior
    nominal_time: NominalTime
    k_training: Training = 0.0
    k_stress: Stress = 0.0
    k_interface: Interface = 0.0

    @property
    def curve(self) -> ResponseCurve:
        return ResponseCurve(self.behavior, median_time_s(*self._terms))

    def median_working(self) -> str:
        return median_working(*self._terms)

    @property
    def _terms(self) -> tuple[float, float, float, float]:
        return self.nominal_time, self.k_training, self.k_stress, self.k_interface


@dataclass(frozen=True)
class EchraResult(CurveResult):
    behavior: Behavior
    median_time_s: float
    allowable_time_s: float

    def _rows(self) -> list[dict[str, Any]]:
        curve = ResponseCurve(self.behavior, self.median_time_s)
        last_s = max(3 * self.median_time_s, 1.25 * self.allowable_time_s)
        return [
            {"allowable_time_s": seconds, "failure_probability": curve.failure_probability(seconds)}
            for seconds in np.linspace(0, last_s, 201).tolist()
        ]

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import BLUE, curve_axes, mark

        axes = curve_axes(figure, self.title, "Allowable time in minutes", "Failure probability")
        seconds, probabilities = zip(*(row.values() for row in self._rows()), strict=True)
        axes.plot(np.divide(seconds, 60), probabilities, color=BLUE)
        probability = self.failure_probability or 0.0
        mark(axes, self.allowable_time_s / 60, probability, f"{probability:.3g}")


class Echra(Method, Responder):
    allowable_time: Duration
    model: Annotated[Literal["echra"], AnyCase] = "echra"
    """Allowed so that a profile can be pasted in."""

    def evaluate(self) -> EchraResult:
        alpha, beta, gamma = SHAPES[self.behavior]
        return EchraResult(
            title="ECHRA: the chance of not responding in time",
            working=(
                self.median_working(),
                f"t / T = {self.allowable_time / self.curve.median_s:.4g}",
                f"P = exp(-((t / T - {gamma}) / {alpha})^{beta}) for {self.behavior}-based "
                f"behavior, and 1 where t / T is at most {gamma}",
            ),
            warnings=(),
            method="echra",
            failure_probability=self.curve.failure_probability(self.allowable_time),
            behavior=self.behavior,
            median_time_s=self.curve.median_s,
            allowable_time_s=self.allowable_time,
        )
