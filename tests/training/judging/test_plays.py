"""Plays that a trainer would judge without hesitation."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import dtess
from dtess import Order, OrderError
from tests.plays import FIX, opening, played
from tests.support import random_grid, twin_lines, write

CASE118 = {"conditions.derive_ratings": 1.5, "events": [{"trip_branch": 8}]}


def units(**mw):
    return [Order("set_unit", int(name[1:]), value) for name, value in mw.items()]


def test_lowering_units_gets_no_help_from_the_governors():
    result = played("shed-early", (60, *units(u23=140, u24=140, u9=76, u10=76, u11=76)))
    assert not result.won
    assert result.achieved.peak_loss_mw > result.best.peak_loss_mw + 500


def test_cutting_off_running_output_counts_as_an_avoidable_trip():
    fixed = played("single-overload", (60, *opening(31, 38)), (70, *units(u9=78, u10=78, u11=78)))
    assert (fixed.won, fixed.achieved.peak_loss_mw, fixed.scorecard.avoidable_trips) == (
        False,
        0,
        1,
    )
    assert not played("shed-early", (60, *opening(31, 38))).won


@pytest.mark.parametrize("apart_s", [0, 5, 100])
def test_needless_openings_cost_however_they_are_split(apart_s):
    def score(*branches):
        steps = ((300 + k * apart_s, *opening(branch)) for k, branch in enumerate(branches))
        return played("single-overload", FIX, *steps)

    plain = score().scorecard.score
    assert plain > 95
    assert score(12, 14, 34, 36).scorecard.score <= plain - 15
    assert not score(1, 2, 3, 4, 6, 12, 14, 18, 31, 34, 36).won


def test_a_grid_that_is_left_less_secure_costs_points():
    result = played("single-overload", FIX, (600, *opening(2, 3, 8, 9, 12, 14, 18, 31)))
    assert result.achieved.exposure_mw > 1.25 * result.best.exposure_mw
    assert result.scorecard.deductions["security"] > 0


def test_exposure_is_the_sum_of_what_each_outage_does_at_once():
    # Either line alone would carry 140 MW on a rating of 100.
    assert played(twin_lines(140)).achieved.exposure_mw == approx(2 * 40)
    assert played(twin_lines(90), (0, *opening(1))).achieved.exposure_mw == approx(90)


def test_exposure_is_the_same_on_the_path_of_large_grids(request):
    steps = FIX, (600, *opening(12, 14))
    plain_mw = played("single-overload", *steps).achieved.exposure_mw
    request.getfixturevalue("always_tuned")
    assert played("single-overload", *steps).achieved.exposure_mw == approx(plain_mw)


def test_needless_shedding_loses_and_restoring_it_counts():
    assert not played("single-overload", (*FIX, Order("shed_load", 15, 80))).won
    slip, undo = (100, Order("shed_load", 15, 300)), (105, Order("restore_load", 15, 300))
    restored, left = (played("single-overload", FIX, slip, *it).scorecard for it in ([undo], []))
    assert restored.score >= 50
    assert restored.score > left.score + 25
    assert restored.excess_shed_mw == approx(300)


def test_sleeping_through_a_trip_is_no_win_though_no_load_is_lost():
    desk = dtess.exercise("cascade", store=None)
    desk.wait(500)
    desk.order(*desk._session.timeline.simulator.dispatch(desk._session.state).orders)
    result = desk.finish()
    assert (result.won, result.achieved.peak_loss_mw, result.scorecard.avoidable_trips) == (
        False,
        0,
        1,
    )
    assert result.scorecard.score < 60


def test_causing_a_critical_overload_is_harmful():
    result = played("shed-early", (60, *units(u23=200, u24=200)))
    (choice,) = result.choices
    assert (choice.harmful, choice.cost_mw > -1e-3) == (True, True)
    assert "branch 11 critically" in " ".join(it.text for it in result.scorecard.findings)


@pytest.mark.parametrize("apart_s", [0, 5, 25])
def test_a_right_plan_does_no_harm_in_whatever_batches_it_comes(apart_s):
    plan = played("islanding").lessons[0].orders
    for order_of_sending in (plan, plan[::-1]):
        steps = ((40 + k * apart_s, order) for k, order in enumerate(order_of_sending))
        result = played("islanding", *steps)
        assert (result.won, result.scorecard.harmful_orders, len(result.episodes)) == (True, 0, 1)
        assert result.episodes[0].first_error is None


def test_doing_nothing_loses_also_where_little_is_at_stake():
    result = played("case118", settings=CASE118)
    assert not result.won
    assert result.tolerance_mw <= max(result.idle.peak_loss_mw - result.best.peak_loss_mw, 0)
    assert "teaches nothing" in dtess.check("case118", settings=CASE118).warnings[-1]


def test_the_tolerance_follows_from_the_stake():
    grid, script = twin_lines(140, local_mw=130, ramp=60), {"events": [{"trip_branch": 1}]}
    assert played(grid, settings=script).tolerance_mw == approx(0.2 * 10)
    assert played(twin_lines(140), settings=script).tolerance_mw == approx(0.02 * 140)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("[[events]]\ntrip_branch = 1", "doing nothing wins"),
        ("tolerance_mw = 1900\n[[events]]\ntrip_branch = 7", "the tolerance of 1,900.0 MW exceeds"),
    ],
)
def test_check_warns_of_an_exercise_that_teaches_nothing(keys, words):
    head = 'case = "rts79"\nconditions.rating_scale = 0.8\n[rules.allowable]\n'
    head += 'long = "5min"\nshort = "5min"\ncritical = "5min"\n'
    assert words in dtess.check(write("my.toml", f"{head}[exercise]\n{keys}")).warnings[-1]


@pytest.mark.parametrize("acknowledge_s", [11, 30, 60])
def test_acknowledging_never_costs(acknowledge_s):
    scores = [
        played("single-overload", FIX, acknowledge_s=it).scorecard.score
        for it in (None, acknowledge_s)
    ]
    assert scores[0] == scores[1]


def test_the_trainers_going_back_costs_nothing():
    desk = dtess.exercise("single-overload", store=None)
    desk.wait(200)
    desk.retry(60)
    desk.order(FIX[1])
    assert desk.finish().scorecard.score == played("single-overload", FIX).scorecard.score


def test_a_trip_that_costs_less_than_preventing_it_is_not_avoidable():
    rules = {"allowable": {"long": "10min", "short": "10min", "critical": "10min"}}
    given = {"conditions.dispatch": "secure", "events": [{"trip_branch": 5}], "rules": rules}
    result = played("case89pegase", settings=given)
    assert any(entry.kind == "trip" for entry in result.log)
    assert (result.won, result.best.peak_loss_mw, result.scorecard.avoidable_trips) == (True, 0, 0)
    assert "That costs less" in result.lessons[0].why


def test_the_debrief_gives_the_right_orders_and_says_why():
    lesson = played("shed-early").lessons[0]
    assert lesson.situation.startswith("Branch 23 (14-16) is at 133% of its rating")
    assert "The units cannot ramp far enough in time" in lesson.why
    assert len(lesson.orders) <= 6
    assert played("shed-early", (lesson.time_s, *lesson.orders)).scorecard.score > 95


@settings(max_examples=30)
@given(st.integers(0, 10_000))
def test_the_findings_add_up_whatever_is_done(seed):
    random = np.random.default_rng(seed)
    script = [{"at": f"{at}s", "trip_branch": branch} for at, branch in ((10, 1), (400, 2))]
    rules = {"allowable": {"long": "9min", "short": "5min", "critical": f"{seed % 3}min"}}
    rules["balancing"] = "governor" if seed % 5 else "slack"
    desk = dtess.exercise(
        random_grid(seed), settings={"events": script, "rules": rules}, store=None
    )
    for _ in range(6):
        desk.wait(random.choice([3, 40, 250]))
        seen = desk.telemetry()
        unit, bus, branch = (random.choice(it) for it in (seen.units, seen.buses, seen.branches))
        orders = [
            Order("set_unit", unit.id, random.uniform(0, unit.max_mw)),
            Order("shed_load", bus.bus, random.uniform(0, bus.load_mw)),
            Order("restore_load", bus.bus, random.uniform(0, 10)),
            Order("open_branch" if branch.closed else "close_branch", branch.id),
        ]
        with contextlib.suppress(OrderError):
            desk.order(orders[random.integers(4)])
    result = desk.finish()
    costs_mw = [finding.cost_mw for finding in result.scorecard.findings]
    assert sum(costs_mw) == approx(
        result.achieved.final_loss_mw - result.best.final_loss_mw, abs=0.01
    )
    assert 0 <= result.scorecard.score <= (100 if result.won else 59)


def test_a_prompt_but_futile_order_makes_the_trip_a_matter_of_decision():
    result = played("single-overload", (30, *units(u1=9.7)))
    told = [(it.cause, it.kind) for it in result.scorecard.findings]
    assert told[:2] == [("decision", "short"), ("decision", "avoidable trip")]
    assert "did little" in result.scorecard.findings[0].text
    assert played("single-overload").scorecard.findings[0].cause == "information"


@pytest.mark.parametrize(("shed_mw", "kind"), [(51, "reserve"), (55, "excess")])
def test_shedding_just_above_the_least_is_no_fault(shed_mw, kind):
    """One line of 100 MW is left for 150 MW."""
    desk = dtess.exercise(
        twin_lines(load=150), settings={"rules.allowable.critical": "6min"}, store=None
    )
    desk.inject(trip_branch=1)
    desk.order(Order("shed_load", 2, shed_mw))
    [found] = desk.finish().scorecard.findings
    assert (found.kind, found.cost_mw) == (kind, approx(shed_mw - 50, abs=1e-3))
