"""What a clever trainee would try, and what an unlucky one would meet."""

from pytest import approx

import dtess
from dtess import Order
from tests.plays import FIX, opening, played
from tests.support import write, write_grid


def test_opening_and_closing_another_branch_does_not_restart_a_countdown():
    desk = dtess.exercise("single-overload", store=None)
    desk.wait(310)
    for pause_s, left_s in ((0, 300), (30, 360)):
        desk.order(Order("open_branch", 32))
        assert 28 not in [overload.branch for overload in desk.overloads()]
        desk.wait(pause_s)
        desk.order(Order("close_branch", 32))
        assert desk.overloads()[0].trips_in_s == approx(left_s)


def test_overloads_of_ones_own_making_do_not_improve_the_time():
    late = (490, Order("set_unit", 23, 350))
    again = [(700 + 100 * k, Order("set_unit", 23, 355 if k % 2 else 400)) for k in range(6)]
    plain, padded = (played("single-overload", late, *more) for more in ([], again))
    assert len(padded.episodes) == 4
    assert padded.scorecard.score < plain.scorecard.score


def test_the_right_orders_leave_time_to_type_them():
    lesson = played("shed-early").lessons[0]
    assert lesson.why.endswith("sent within 45s.")
    assert played("shed-early", (lesson.time_s + 45, *lesson.orders)).won
    late = played("shed-early", (lesson.time_s + 120, *lesson.orders))
    assert "short" in [finding.kind for finding in late.scorecard.findings]
    assert late.scorecard.response_s is None


def test_an_event_that_leaves_no_time_to_answer_is_not_held_against_the_trainee():
    def injected_at(time_s):
        desk = dtess.exercise("single-overload", store=None)
        desk.wait(FIX[0])
        desk.order(FIX[1])
        desk.wait(time_s - desk.time_s)
        desk.inject(trip_branch=7)
        return desk.finish()

    assert injected_at(1799).scorecard.score == played("single-overload", FIX).scorecard.score
    assert not injected_at(1500).won


def test_opening_beforehand_so_that_the_event_cuts_off_output_is_no_win():
    grid = write_grid(
        "bus,load_mw 1,0 2,90",
        "from_bus,to_bus,x_pu,continuous_mw,lte_mw,ste_mw 1,2,0.1,100,130,150 1,2,0.1,100,130,150",
        "bus,output_mw,max_mw,ramp_mw_per_min 1,90,500, 2,0,200,0.1",
    )
    script = {"events": [{"at": "10s", "trip_branch": 1}]}
    for time_s in (5, 10):
        result = played(grid, (time_s, *opening(2)), settings=script)
        assert (result.won, result.scorecard.avoidable_trips) == (False, 1)


def test_check_names_an_event_that_comes_after_the_end():
    text = 'case = "rts79"\n[[events]]\nat = "40min"\ntrip_branch = 7'
    assert (
        "ends after 30min, before this event: branch 7 trips"
        in dtess.check(write("my.toml", text)).warnings[0]
    )
