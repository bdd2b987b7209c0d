"""The dynamic factors, each from 0 to 1, and what they do to a person's time and errors."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dtess.dispatcher.idac.parameters import Parameters
from dtess.dispatcher.idac.person import Person
from dtess.dispatcher.protocol import Moment
from dtess.hra import cream, tchra
from dtess.hra.curves import Curve, LognormalCurve
from dtess.hra.echra import STRESS, ResponseCurve, median_time_s, median_working
from dtess.inputs.caching import cached_property
from dtess.simulator.state import TOLERANCE_MW

_NEUTRAL_SCORE = 50.0
_STRESS_LEVELS = [STRESS[level] for level in ("optimal", "potential-emergency", "grave-emergency")]


@dataclass(frozen=True)
class Factors:
    time_pressure: float = 0.0
    alarm_load: float = 0.0
    stress: float = 0.0
    fatigue: float = 0.0


def alarms(moment: Moment) -> int:
    """One for each overload, opened branch, lost unit, dead bus and bad voltage that sounds."""
    state, base = moment.state, moment.base
    over = state.above_rating
    if np.isfinite(state.frozen_mw).any():
        over = np.abs(state.shown_mw) > state.continuous_mw + TOLERANCE_MW
    branches = over | (base.closed > state.closed)
    if state.silenced.any():
        return int(np.count_nonzero(branches & ~state.silenced))
    lost = (branches, base.unit_on > state.unit_on, state.dead > base.dead)
    outside = (state.ac.low, state.ac.high) if state.ac else ()
    return int(sum(map(np.count_nonzero, (*lost, *outside))))


@lru_cache(maxsize=1024)
def _multiplier(*scores: tuple[str, float]) -> float:
    return cream.multiplier(dict(scores))


@dataclass(frozen=True)
class Fitness:
    """One person at one moment."""

    person: Person
    parameters: Parameters
    factors: Factors
    hours: float

    @classmethod
    def of(cls, person: Person, parameters: Parameters, moment: Moment) -> "Fitness":
        if not parameters.dynamic_factors:
            return cls(person, parameters, Factors(), 0.0)
        hours = person.hours_on_shift + moment.state.time_s / 3600
        pressure = parameters.pressure_time / max(moment.window_s, parameters.pressure_time)
        calm = (1 - pressure / 2) * (1 - parameters.stress_per_failure) ** moment.failures
        factors = Factors(
            time_pressure=pressure,
            alarm_load=min(alarms(moment) / parameters.flood_alarms, 1.0),
            stress=min((1 - calm) * (1.5 - person.psychological_test / 100), 1.0),
            # TCHRA's hazard, against what it is after `tiring_hours`.
            fatigue=min(hours / parameters.tiring_hours, 1.0) ** (tchra.SHAPE - 1),
        )
        return cls(person, parameters, factors, hours)

    @cached_property
    def error_multiplier(self) -> float:
        """PCHRA's multiplier. Available time is left neutral, since ECHRA covers it."""
        goals = _NEUTRAL_SCORE * (1 - self.factors.alarm_load)
        return _multiplier(*self.person.scores().items(), ("simultaneous_goals", goals))

    @property
    def lapse_probability(self) -> float:
        """TCHRA with all covariates at 0, since PCHRA's conditions cover them."""
        return tchra.error_probability(self.hours)

    def curve(self, strategy: str, share: float) -> Curve:
        """How long the strategy takes."""
        median_s, spread = median_time_s(*self._terms(strategy, share)), self.parameters.time_spread
        if spread:
            return LognormalCurve(median_s, spread)
        return ResponseCurve(getattr(self.parameters, f"{strategy}_behavior"), median_s)

    def working(self, strategy: str, share: float) -> str:
        return (
            f"{median_working(*self._terms(strategy, share))} ({self.curve(strategy, share).name})"
        )

    def _terms(self, strategy: str, share: float) -> tuple[float, float, float, float]:
        """ECHRA's nominal time, and its three corrections."""
        nominal_s: float = getattr(self.parameters, f"{strategy}_time") * share
        return nominal_s, self.person.experience, self._k_stress, self.person.interface

    @cached_property
    def _k_stress(self) -> float:
        """Stress and fatigue share ECHRA's one mental correction."""
        if not self.parameters.dynamic_factors:
            return self.parameters.k_stress
        stressed = float(np.interp(self.factors.stress, (0, 0.5, 1), _STRESS_LEVELS))
        tired = STRESS["low-vigilance"] * self.factors.fatigue
        return max(self.parameters.k_stress, stressed, tired)
