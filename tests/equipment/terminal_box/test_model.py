"""The terminal box against Wang, Dai et al. (2021), and its fit against SciPy and a simulation."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize

from dtess import InputError, hra
from dtess.equipment import evaluate
from dtess.equipment.terminal_box.risk_levels import risk_level

TRIP, SENSE, HEAT = "breaker -> terminal", "terminal -> auxiliaries", "breaker -> auxiliaries"


def test_the_human_error_of_the_paper():
    slim = hra.evaluate("slim")
    assert slim.weights == pytest.approx(
        [0.042, 0.0719, 0.0719, 0.042, 0.229, 0.123, 0.4202], abs=5e-5
    )
    assert (slim.consistency_ratio, slim.sli) == pytest.approx((0.056, 59.729), abs=5e-4)
    assert evaluate("terminal-box").human_error == pytest.approx(0.015591, abs=5e-7)


def test_the_figures_of_the_paper():
    result = evaluate("terminal-box")
    parts = {part.name: part for part in result.parts}
    assert result.hazard_per_day == pytest.approx(0.0084468, abs=5e-8)
    assert parts["breaker"].failure_probability == pytest.approx(0.0239, abs=5e-5)
    values = [parts[name].value for name in (TRIP, SENSE, "breaker", "terminal")]
    assert values == pytest.approx([7.59577, 7.07123, 8.14742, 7.07123], abs=5e-6)
    assert result.system_value == pytest.approx(8.48235, abs=5e-6)
    assert (result.failure_probability, result.risk) == pytest.approx((0.1163, 0.1096), abs=5e-5)
    assert result.level == 3


def test_p1_from_the_hazard_with_the_papers_rounded_factor():
    hazard = 1.488e-3 * (1500 / 4500) ** 5.697 * math.exp(2.665 * 3)
    nodes = [{"name": "breaker", "handled": True, "failure_probability": hazard}]
    result = evaluate("terminal-box", nodes=[*nodes, {"name": "terminal"}, {"name": "auxiliaries"}])
    assert result.parts[0].failure_probability == pytest.approx(0.023905, abs=5e-7)


def test_the_levels_change_where_table_1_says():
    for level, percent in enumerate([3.6, 8.3, 11.3, 13.6, 15.4, 17.0, 18.3, 19.4], start=1):
        assert (risk_level(percent / 100), risk_level(percent / 100 + 0.001)) == (level, level + 1)
    assert (risk_level(0), risk_level(1)) == (1, 9)


def test_the_exact_conversion_integrates_the_hazard():
    area = quad(lambda t: 6.697 / 4500 * (t / 4500) ** 5.697 * math.exp(2.665 * 2), 1500, 1865)[0]
    result = evaluate("terminal-box", conversion="exact", exposure="1y", state="attention")
    assert result.parts[1].failure_probability == pytest.approx(1 - math.exp(-area))


def test_a_function_tree_weighs_its_functions():
    functions = [
        {"name": "box", "parts": ["trip", "care"], "comparisons": [[1, 3], ["1/3", 1]]},
        {"name": "trip", "links": TRIP},
        {"name": "care", "links": [SENSE, HEAT]},
    ]
    result = evaluate("terminal-box", functions=functions)
    breaker, other, link = 1 - 0.0239065, 1 - 0.0084468, 1 - 0.0019
    trip = (1 - (breaker * other * link) ** 3) * 7.59577 / 9
    care_value = 7.07123 + 7.07123 * (9 - 7.07123) / 18
    care = (1 - breaker**3 * other**4 * link**6) * care_value / 9
    assert result.risk == pytest.approx(0.75 * trip + 0.25 * care, rel=1e-5)


@pytest.mark.parametrize(
    ("functions", "words"),
    [
        ([{"name": "a", "parts": "b"}, {"name": "b", "parts": "a"}], "cycle: 'a' -> 'b' -> 'a'"),
        ([{"name": "a", "links": "breaker->terminal"}], f"did you mean '{TRIP}'"),
        ([{"name": "a", "links": TRIP}, {"name": "b", "links": HEAT}], "are part of none"),
    ],
)
def test_a_broken_function_tree(functions, words):
    with pytest.raises(InputError, match=words):
        evaluate("terminal-box", functions=functions)


def fitted(rows, **keys):
    table = dict(zip(("unit", "time", "state", "failed"), zip(*rows, strict=True), strict=True))
    result = evaluate("terminal-box", hazard={"inspections": table, "time_unit": "days", **keys})
    return result.shape, result.scale_days, result.state_coefficient


def test_the_fit_maximizes_scipys_likelihood_when_states_never_change():
    random = np.random.default_rng(2)
    states = random.integers(1, 5, 150)
    lives = 4500 * np.exp(-0.8 * states / 3) * random.weibull(3, 150)
    times, failed = np.minimum(lives, 2500), lives < 2500

    def cost(point):
        shape, scale = point[0], 1000 * point[1] * np.exp(-point[2] * states / point[0])
        logs = stats.weibull_min.logpdf, stats.weibull_min.logsf
        return -np.where(failed, *(log(times, shape, scale=scale) for log in logs)).sum()

    best = minimize(cost, [3, 4.5, 0.8], method="Nelder-Mead", options={"xatol": 1e-7}).x
    rows = zip(map(str, range(150)), times.tolist(), states.tolist(), failed.tolist(), strict=True)
    assert fitted(rows) == pytest.approx(best * [1, 1000, 1], rel=1e-5)


@pytest.mark.parametrize("state_holds", ["since-last", "until-next"])
def test_the_fit_recovers_the_hazard_behind_simulated_histories(state_holds):
    random, rows = np.random.default_rng(3), []
    for unit in map(str, range(2000)):
        state, left = 1, random.exponential()
        for age in range(0, 3000, 500):
            factor, before = math.exp(1.2 * state), (age / 4500) ** 4
            end = 4500 * (left / factor + before) ** (1 / 4)
            left -= factor * (((age + 500) / 4500) ** 4 - before)
            after = min(4, state + int(age > 0 and random.random() < 0.4))
            seen = state if state_holds == "since-last" else after
            rows.append((unit, min(end, age + 500), seen, left < 0))
            if left < 0:
                break
            state = after
    assert fitted(rows[::-1], state_holds=state_holds) == pytest.approx((4, 4500, 1.2), rel=0.06)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("a", 5, 1, 1), ("b", 6, 2, 1), ("c", 7, 2, 0)], "too few failures: 2"),
        ([("a", 5, 2, 1), ("b", 6, 2, 1), ("c", 7, 2, 1), ("d", 9, 1, 0)], "every failure is in"),
        ([("a", 5, 1, 1), ("b", 5, 2, 1), ("c", 5, 3, 1)], "do not settle"),
        ([("a", 5, 1, 1), ("a", 6, 2, 1)], "failed at 5 already"),
        ([("a", 5, 7, 1)], "7 is not a state"),
    ],
)
def test_histories_that_cannot_be_fitted(rows, words):
    with pytest.raises(InputError, match=words):
        fitted(rows)
