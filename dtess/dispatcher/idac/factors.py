"""The dynamic factors, each from 0 to 1, and what they do to a person's time and errors."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dtess.dispatcher.idac.parameters import Parameters
from dtess.dispatcher.idac.person import Person
from dtess.dispatcher.protocol import Moment
from dtess.hra import cream, tchra
from dtess.hra.curves import Curve, LognormalCurve
from dtess.hra.echra import STRESS, Behavior, ResponseCurve, median_time_s
from dtess.inputs.caching import cached_property
from dtess.simulator.state import TOLERANCE_MW

_NEUTRAL_SCORE = 50.0
_STRESS_LEVELS = [STRESS[level] for level in ("optimal", "potential-emergency", "grave-emergency")]


class Factors(NamedTuple):
    time_pressure: float = 0.0
    alarm_load: float = 0.0
    stress: float = 0.0
    fatigue: float = 0.0


_AT_EASE = Factors()


class Strain(NamedTuple):
    """What the factors follow from, beside the person."""

    time_s: float
    window_s: float
    failures: int
    alarms: int

    @classmethod
    def at(cls, moment: Moment) -> "Strain":
        return cls(moment.state.time_s, moment.window_s, moment.failures, alarms(moment))


def alarms(moment: Moment) -> int:
    """One for each overload, opened branch, lost unit, dead bus and bad voltage that sounds."""
    state, base = moment.state, moment.base
    over = state.above_rating
    if np.count_nonzero(np.isfinite(state.frozen_mw)):
        over = np.abs(state.shown_mw) > state.continuous_mw + TOLERANCE_MW
    branches = over | (base.closed > state.closed)
    if np.count_nonzero(state.silenced):
        return int(np.count_nonzero(branches & ~state.silenced))
    lost = (branches, base.unit_on > state.unit_on, state.dead > base.dead)
    outside = (state.ac.low, state.ac.high) if state.ac else ()
    return int(np.count_nonzero(np.concatenate((*lost, *outside))))


@lru_cache(maxsize=1024)
def _multiplier(*scores: tuple[str, float]) -> float:
    return cream.multiplier(dict(scores))


class Pace(NamedTuple):
    """How long a strategy takes."""

    terms: tuple[float, float, float, float]
    """ECHRA's nominal time, and its three corrections."""
    behavior: Behavior
    spread: float | None

    @property
    def curve(self) -> Curve:
        median_s = median_time_s(*self.terms)
        if self.spread:
            return LognormalCurve(median_s, self.spread)
        return ResponseCurve(self.behavior, median_s)


class Fitness:
    """One person at one moment."""

    def __init__(self, person: Person, parameters: Parameters, strain: Strain) -> None:
        self.person, self.parameters = person, parameters
        self.factors, self.hours, self._k_stress = _AT_EASE, 0.0, parameters.k_stress
        if not parameters.dynamic_factors:
            return
        self.hours = person.hours_on_shift + strain.time_s / 3600
        pressure = parameters.pressure_time / max(strain.window_s, parameters.pressure_time)
        calm = (1 - pressure / 2) * (1 - parameters.stress_per_failure) ** strain.failures
        stress = min((1 - calm) * (1.5 - person.psychological_test / 100), 1.0)
        # TCHRA's hazard, against what it is after `tiring_hours`.
        fatigue = min(self.hours / parameters.tiring_hours, 1.0) ** (tchra.SHAPE - 1)
        alarm_load = min(strain.alarms / parameters.flood_alarms, 1.0)
        self.factors = Factors(pressure, alarm_load, stress, fatigue)
        # Stress and fatigue share ECHRA's one mental correction.
        self._k_stress = max(self._k_stress, _k_stressed(stress), STRESS["low-vigilance"] * fatigue)

    @cached_property
    def error_multiplier(self) -> float:
        """PCHRA's multiplier. Available time is left neutral, since ECHRA covers it."""
        goals = _NEUTRAL_SCORE * (1 - self.factors.alarm_load)
        return _multiplier(*self.person.scores().items(), ("simultaneous_goals", goals))

    @property
    def lapse_probability(self) -> float:
        """TCHRA with all covariates at 0, since PCHRA's conditions cover them."""
        return tchra.error_probability(self.hours)

    def pace(self, strategy: str, share: float) -> Pace:
        person, parameters = self.person, self.parameters
        nominal_s: float = getattr(parameters, f"{strategy}_time") * share
        terms = nominal_s, person.experience, self._k_stress, person.interface
        return Pace(terms, getattr(parameters, f"{strategy}_behavior"), parameters.time_spread)


@lru_cache(maxsize=1024)
def _k_stressed(stress: float) -> float:
    return float(np.interp(stress, (0, 0.5, 1), _STRESS_LEVELS))
