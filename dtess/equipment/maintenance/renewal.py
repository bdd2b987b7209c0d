"""The renewal cycle of imperfect periodic maintenance (Bao et al. 2016, section 4)."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from dtess.equipment.lifetime import Distribution
from dtess.equipment.lifetime_fit import Floats

SHORTEST_PERIOD = 1e-5
"""The shortest period that is searched, as a share of the mean life."""
_LEAST_GAIN = 1e-10
_SUMMED_TERMS = 1000


@dataclass(frozen=True)
class Cycle:
    """The means over one cycle from new to new."""

    uptime_s: float
    service_failures: float
    maintenance_failures: float
    repair_s: float
    planned_s: float

    @property
    def length_s(self) -> float:
        return self.uptime_s + self.repair_s + self.planned_s

    @property
    def unavailability(self) -> float:
        """One minus equation 20, with the time that maintenance itself takes."""
        return (self.repair_s + self.planned_s) / self.length_s


@dataclass(frozen=True)
class Policy:
    life: Distribution
    human_error: float
    damage_share: float
    repair_s: float
    damage_repair_s: float
    maintenance_s: float

    def cycle(self, period_s: float | None) -> Cycle:
        """Equations 13 to 19, with 19 integrated by parts. None means no maintenance."""
        if period_s is None:
            return Cycle(self.life.mean_s, 1.0, 0.0, self.repair_s, 0.0)
        damaged = self.human_error * self.damage_share
        as_old = self.human_error - damaged
        last = math.ceil(self.life.end_s / period_s)
        if as_old < 1:
            last = min(last, math.ceil(-45 / math.log(max(as_old, 1e-30))))
        visit, weights = _terms(last)
        ages, reached, beyond = visit * period_s, weights * as_old ** (visit - 1), as_old**last
        visits = float(reached @ self.life.surviving(ages))
        failures = (1 - as_old) * float(reached @ self.life.failed_by(ages)) + beyond
        uptime_s = (1 - as_old) * float(reached @ self.life.uptime_s(ages))
        return Cycle(
            uptime_s=uptime_s + beyond * self.life.mean_s,
            service_failures=failures,
            maintenance_failures=damaged * visits,
            repair_s=failures * self.repair_s + damaged * visits * self.damage_repair_s,
            planned_s=visits * self.maintenance_s,
        )

    def pays(self, period_s: float) -> bool:
        without = self.cycle(None).unavailability
        return self.cycle(period_s).unavailability < without * (1 - _LEAST_GAIN)

    def best_period_s(self) -> float | None:
        """None if no period is better than running to failure."""
        from scipy.optimize import minimize_scalar

        def cost(log_period: float) -> float:
            return self.cycle(math.exp(log_period)).unavailability

        # Steep wear leaves a narrow valley just short of the mean life, so look closely there.
        mean_s = self.life.mean_s
        wide = np.geomspace(SHORTEST_PERIOD * mean_s, self.life.end_s, 120)
        logs = np.log(np.union1d(wide, np.linspace(0.02, 1.5, 75) * mean_s))
        k = int(np.argmin([cost(log) for log in logs]))
        bounds = logs[max(k - 1, 0)], logs[min(k + 1, len(logs) - 1)]
        period_s = math.exp(minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-9}).x)
        return period_s if self.pays(period_s) else None

    def break_even(self, period_s: float | None = None) -> float | None:
        """The error probability above which this period, or else every period, stops paying.

        None if it does not pay even without errors, and 1 if it always does.
        """
        if period_s is None and self.life.shape >= 1:
            return self._break_even_with_wear()

        def pays(human_error: float) -> bool:
            policy = replace(self, human_error=human_error)
            return policy.pays(period_s) if period_s else policy.best_period_s() is not None

        if not pays(0.0):
            return None
        low, high = 0.0, 1.0
        while high - low > 1e-6:
            middle = (low + high) / 2
            low, high = (middle, high) if pays(middle) else (low, middle)
        return high

    def _break_even_with_wear(self) -> float | None:
        """A visit pays if the life that it restores is worth more than its downtime.

        Where the hazard never falls, the oldest equipment has the most life to regain. So the
        last period to pay is a very long one, and the limit has a closed form.
        """
        life = self.life
        if life.shape == 1 and life.needed == life.units:
            return None
        left_s = life.scale_s / life.needed if life.shape == 1 else 0.0
        worth_s = self.repair_s * (1 - left_s / life.mean_s)
        if worth_s <= self.maintenance_s:
            return None
        error_cost_s = self.damage_share * self.damage_repair_s + (1 - self.damage_share) * worth_s
        return min(1.0, (worth_s - self.maintenance_s) / error_cost_s)


@cache
def _gauss_points() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(200)


def _terms(last: int) -> tuple[Floats, Floats]:
    """Points and weights for a sum over 1 to `last`; a long sum's smooth tail is integrated."""
    head = np.arange(1.0, min(last, _SUMMED_TERMS) + 1)
    if last <= _SUMMED_TERMS:
        return head, np.ones_like(head)
    points, weights = _gauss_points()
    half = math.log((last + 0.5) / (_SUMMED_TERMS + 0.5)) / 2
    tail = (_SUMMED_TERMS + 0.5) * np.exp(half * (points + 1))
    return np.append(head, tail), np.append(np.ones_like(head), half * weights * tail)
