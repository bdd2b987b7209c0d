from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

import dtess
from dtess import Order
from dtess.study.definition import load_study
from dtess.training.desk import set_up
from dtess.training.session import Session
from tests.support import twin_lines
from tests.trainees import best_orders, idle, shed_everything, work


def desk():
    return dtess.exercise("shed-early", store=None)


def costliest(result):
    costs = vars(result.scorecard.cost_by_cause_mw)
    return max(costs, key=costs.get)


def oversheds(at):
    return [
        replace(o, mw=min(2.9 * o.mw, 194)) if o.kind == "shed_load" else o for o in best_orders(at)
    ]


def test_scripted_trainees_rank_as_they_should():
    optimal, late = (work(desk(), delay_s).scorecard.score for delay_s in (0, 180))
    everything, nothing = work(desk(), 0, shed_everything), idle(desk())
    assert 99 < optimal <= 100
    assert optimal > late > 60
    assert (everything.scorecard.score, nothing.scorecard.score) == (0, 0)


def test_each_planted_error_is_classed_rightly():
    slipped = desk()
    slipped.wait(20)
    slipped.order(Order("set_unit", 9, 0), Order("set_unit", 12, 0))
    results = {
        "information": work(desk(), notice_s=200),
        "time": work(desk(), delay_s=200),
        "decision": work(desk(), orders=oversheds),
        "action": slipped.finish(),
    }
    assert [costliest(result) for result in results.values()] == [*results]
    assert results["action"].scorecard.harmful_orders == 1
    assert results["decision"].scorecard.excess_shed_mw > 50
    assert costliest(idle(desk())) == "information"


def test_the_published_formula_by_hand():
    settings = {"events": [{"trip_branch": 1}], "exercise.tolerance_mw": 1}
    at = dtess.exercise(twin_lines(140), settings=settings)
    at.wait(90)
    at.hint()
    at.wait(180)
    at.order(Order("shed_load", 2, 50))
    result = at.finish()
    card = result.scorecard
    assert (card.notice_s, card.act_s, card.response_s) == approx((90, 180, 270))
    # In MW seconds: 50 from 270 s on, against 40 throughout at best, and 140 from 900 s on if idle.
    energy = (50 * 1530 - 40 * 1800) / (140 * 900 - 40 * 1800)
    points = (1 - (10 / 100 + 10 / 100 + energy) / 3) * (100 - 25 * 270 / 900 - 3)
    assert (result.won, card.score) == (False, approx(50 + 0.18 * (points - 50)))
    (finding,), (choice,) = card.findings, result.choices
    assert result.log[finding.entry].text == "shed 50.0 MW at bus 2"
    assert (choice.best[-1], choice.cost_mw) == (Order("shed_load", 2, approx(40)), approx(10))
    assert card.excess_shed_mw == approx(10)


def test_the_costs_add_up_to_the_loss_beyond_the_best():
    result = work(desk(), 100, oversheds, notice_s=50)
    assert sum(vars(result.scorecard.cost_by_cause_mw).values()) == approx(
        result.achieved.final_loss_mw - result.best.final_loss_mw, abs=0.2
    )


def test_an_overload_that_is_left_loses_the_exercise():
    result = dtess.exercise(twin_lines(120), settings={"events": [{"trip_branch": 1}]}).finish()
    assert (result.won, result.scorecard.overloads_left) == (False, 1)
    assert result.scorecard.score <= 25


@pytest.mark.parametrize(
    ("speeds", "stopped_s", "act_s"),
    [([1], 0, 60), ([0.5], 0, 120), ([10], 0, 60), ([1, 0], 45, 105), ([], 45, 105)],
    ids=["normal", "slowed", "fast", "paused to the end", "never started"],
)
def test_a_slow_or_stopped_clock_buys_no_time(speeds, stopped_s, act_s):
    session = Session.begin(
        set_up(load_study("shed-early"), "A", "solo", None, 0, served=True), None
    )
    at = dtess.Desk(session)
    for speed in speeds[:1]:
        session.set_speed(speed)
    at.wait(15)
    at.acknowledge()
    at.wait(60)
    for speed in speeds[1:]:
        session.set_speed(speed)
    earlier = (datetime.now(UTC) - timedelta(seconds=stopped_s)).isoformat()
    session.log[:] = [replace(entry, at=earlier) for entry in session.log]
    at.order(*best_orders(at))
    card = at.finish().scorecard
    assert (card.act_s, card.paused_s) == approx((act_s, stopped_s), abs=5)
    assert card.pauses == speeds.count(0)


def test_what_never_came_has_no_time_and_a_trip_does_not_restart_the_count():
    at = dtess.exercise("single-overload", store=None)
    at.wait(130)
    card = at.finish().scorecard
    assert (card.notice_s, card.act_s) == (None, None)
    at = dtess.exercise("single-overload", store=None)
    at.wait(10)
    at.wait(waited_s := at.overloads()[0].trips_in_s + 5)
    at.acknowledge()
    card = at.finish().scorecard
    assert (card.notice_s, card.act_s) == (approx(waited_s, abs=0.01), None)


def test_a_token_order_does_not_stop_the_watch():
    at = dtess.exercise("single-overload", store=None)
    at.wait(10)
    at.order(Order("shed_load", 3, 0.001))
    at.wait(300)
    at.order(Order("set_unit", 23, 330))
    assert at.finish().scorecard.act_s == 300


def test_the_costs_also_add_up_when_an_overload_is_left():
    at = desk()
    at.wait(60)
    units = [Order("set_unit", unit, mw) for unit, mw in {23: 200, 9: 87, 10: 76, 11: 76}.items()]
    at.order(*units, Order("shed_load", 14, 100), Order("shed_load", 3, 30))
    result = at.finish()
    assert result.scorecard.overloads_left
    assert sum(finding.cost_mw for finding in result.scorecard.findings) == approx(
        result.achieved.final_loss_mw - result.best.final_loss_mw, abs=0.2
    )
