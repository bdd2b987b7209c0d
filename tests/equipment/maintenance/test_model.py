"""Imperfect maintenance against Bao et al. (2016), closed forms and a simulation."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from dtess import InputError
from dtess.equipment import evaluate

WEIBULL = {"shape": 2.5, "scale": "10000h"}


@pytest.mark.parametrize(("error", "best"), [(0.05, 0.08751), (0.3, 0.29791), (0.5, 0.53909)])
def test_the_best_periods_of_the_paper(error, best):
    result = evaluate("maintenance", human_error=error)
    assert result.best_period_h / 1e4 == pytest.approx(best, abs=5e-6)
    assert result.mean_life_h / 1e4 == pytest.approx(5 / 6, rel=1e-10)


def test_a_best_period_exists_up_to_an_error_of_0_851():
    assert evaluate("maintenance").break_even_human_error == pytest.approx(0.851, abs=5e-4)
    assert evaluate("maintenance", human_error=0.849).best_period_h > 1e4
    beyond = evaluate("maintenance", human_error=0.853)
    assert beyond.best_period_h is None
    assert beyond.availability == pytest.approx((1e4 * 5 / 6) / (1e4 * 5 / 6 + 100))


def test_equations_16_to_20_as_printed():
    period, error, damage = 0.2, 0.4, 0.7
    as_old, fam = error * (1 - damage), error * damage

    def alive(t):
        return 3 * math.exp(-2 * t) - 2 * math.exp(-3 * t)

    def moment(t):
        return t * 6 * (math.exp(-2 * t) - math.exp(-3 * t))

    renewal = maintenance_failure = actual_failure = 0
    for j in range(1, 40):
        weight, age = as_old ** (j - 1), j * period
        renewal += weight * (quad(moment, age - period, age)[0] + (1 - as_old) * age * alive(age))
        maintenance_failure += fam * weight * alive(age)
        actual_failure += (1 - as_old) * weight * (1 - alive(age))
    expected = renewal / (renewal + 0.005 * maintenance_failure + 0.01 * actual_failure)
    result = evaluate("maintenance", human_error=error, period="2000h")
    assert 1 - result.availability == pytest.approx(1 - expected, rel=1e-9)


@pytest.mark.parametrize(
    ("shape", "needed", "units", "error", "damage", "period_h"),
    [
        (1, 1, 1, 0.2, 0.5, 3000),
        (2.5, 1, 1, 0.3, 0.4, 3000),
        (1, 2, 3, 0.5, 0.7, 2000),
        (0.6, 2, 5, 0.1, 0.9, 2000),
        (2.5, 1, 1, 0.9995, 0.0002, 3),
        (2.5, 1, 1, 1, 0, 500),
    ],
)
def test_against_a_simulation(shape, needed, units, error, damage, period_h):
    random, cycles = np.random.default_rng(1), 300_000
    life = np.sort(1e4 * random.weibull(shape, (cycles, units)))[:, units - needed]
    renews = max(1 - error * (1 - damage), 1e-12)
    renewing_visit = random.geometric(renews, cycles)
    failed = life < renewing_visit * period_h
    damaged = ~failed & (random.random(cycles) < error * damage / renews)
    up = np.minimum(life, renewing_visit * period_h)
    visits = np.where(failed, life // period_h, renewing_visit)
    repair = 100 * failed + 50 * damaged
    total = (up + repair + 0.01 * visits).sum()
    result = evaluate(
        "maintenance",
        lifetime={"shape": shape, "scale": "10000h", "needed": needed, "units": units},
        human_error=error,
        damage_share=damage,
        period=f"{period_h}h",
        maintenance_time="0.01h",
    )
    assert 1 - result.availability == pytest.approx(1 - up.sum() / total, rel=0.015)
    assert result.outages_per_year == pytest.approx(
        8760 * (failed | damaged).sum() / total, rel=0.015
    )
    assert result.repair_h == pytest.approx(repair.sum() / (failed | damaged).sum(), rel=0.015)


def test_maintenance_never_helps_an_exponential_life():
    result = evaluate("maintenance", lifetime={"failures_per_year": 0.5})
    assert (result.best_period_h, result.break_even_human_error) == (None, None)
    assert result.outages_per_year == pytest.approx(8760 / (2 * 8760 + 100))
    assert result.repair_h == pytest.approx(100)


def test_perfect_maintenance_is_age_replacement():
    """At the best age T, hazard(T) x uptime(T) - F(T) = planned / (repair - planned)."""
    result = evaluate("maintenance", lifetime=WEIBULL, human_error=0, maintenance_time="10h")
    age = result.best_period_h / 1e4
    uptime = quad(lambda t: math.exp(-(t**2.5)), 0, age)[0]
    assert 2.5 * age**1.5 * uptime + math.expm1(-(age**2.5)) == pytest.approx(10 / 90, rel=1e-5)


def test_at_its_break_even_a_period_equals_running_to_failure():
    limit = evaluate("maintenance", period="30d").break_even_human_error_at_period
    result = evaluate("maintenance", period="30d", human_error=limit)
    assert result.availability == pytest.approx(result.availability_without_maintenance, abs=1e-7)


def test_the_break_even_of_redundant_units_with_early_failures():
    lifetime = {"shape": 0.9, "scale": "1y", "units": 3, "needed": 1}
    limit = evaluate("maintenance", lifetime=lifetime).break_even_human_error
    assert evaluate("maintenance", lifetime=lifetime, human_error=limit - 0.005).best_period_h
    assert not evaluate("maintenance", lifetime=lifetime, human_error=limit + 0.005).best_period_h


def test_free_and_flawless_maintenance_gets_a_warning():
    assert "Give a maintenance_time" in evaluate("maintenance", human_error=0).warnings[0]


def test_all_faults_are_reported_at_once():
    with pytest.raises(InputError) as caught:
        evaluate("maintenance", period="6m", repair_time=100, lifetime={"mean": "1y", "units": 3})
    assert len(caught.value.problems) == 3
    for words in ("minutes or months", "100 is not a duration", "how many of the 3 units"):
        assert words in str(caught.value)
