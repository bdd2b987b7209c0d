"""Judging frequency and restoration, with orders that come from the briefings."""

import re
from pathlib import Path

import pytest
from pytest import approx

import dtess
from dtess import Order
from dtess.records.attempts import Journal
from dtess.review.lookup import find
from dtess.review.trees import stored_tree
from dtess.training.desk import set_up
from dtess.training.session import Session
from tests.restorers import (
    PARTIAL,
    PLAYERS,
    RTS_LOADS_MW,
    WITH_FREQUENCY,
    close,
    in_turn,
    partial_blackout,
    restore,
    sit,
    start,
    two_frequencies,
)

STORE = Path("dtess.db")


def judged(desk):
    result = desk.finish()
    costs_mw = sum(finding.cost_mw for finding in result.scorecard.findings)
    assert costs_mw == approx(result.achieved.final_loss_mw - result.best.final_loss_mw, abs=0.01)
    assert 0 <= result.scorecard.score <= (100 if result.won else 59)
    return result


def reasons(result):
    return " ".join(result.scorecard.reasons)


@pytest.mark.parametrize("name", WITH_FREQUENCY)
def test_each_is_won_by_prompt_play_and_lost_by_doing_nothing(name):
    assert dtess.check(name).warnings == ()
    desk, idle = PLAYERS[name](sit(name)), sit(name)
    idle._session.judge = desk._session.judge
    won, lost = judged(desk), judged(idle)
    assert (won.won, lost.won) == (True, False)
    assert won.scorecard.score >= 85
    assert lost.scorecard.score < 25
    assert won.lessons
    assert all(lesson.orders and lesson.why for lesson in won.lessons)


def test_the_figures_of_a_restoration_follow_from_its_orders():
    result = judged(partial_blackout(sit("partial-blackout")))
    # A batch comes every 45 s. These are the places of the blocks among them.
    blocks = {2: 71, 5: 54, 6: 54, 9: 48, 10: 49, 12: 74}
    energy_mwh = sum(45 * place * mw for place, mw in blocks.items()) / 3600
    own, planned, card = result.achieved, result.best, result.scorecard
    assert (own.energy_lost_mwh, own.critical_s) == (approx(energy_mwh), approx(20 + 90))
    nothing_mwh = 350 * 3580 / 3600
    assert result.idle.energy_lost_mwh == approx(nothing_mwh)
    share = (nothing_mwh - energy_mwh) / (nothing_mwh - planned.energy_lost_mwh)
    assert card.score == approx((1 + min(share, 1)) / 2 * (100 - sum(card.deductions.values())))


def test_restoring_everything_at_once_does_not_win():
    desk = sit("largest-unit")
    desk.wait(60)
    desk.order(*(Order("restore_load", bus, mw / 10) for bus, mw in RTS_LOADS_MW.items()))
    result = judged(desk)
    (setback,) = (it for it in result.scorecard.findings if it.kind == "setback")
    assert (result.won, setback.cause, setback.time_s) == (False, "action", 60)
    assert "under-frequency relays" in setback.text
    assert result.scorecard.deductions["setbacks"] == 25


def test_finishing_early_does_not_win():
    desk = sit("partial-blackout")
    desk.wait(20)
    result = judged(in_turn(desk, PARTIAL[:-1]))
    assert "74.0 MW more is off at the end" in reasons(result)


def test_critical_load_that_is_left_off_loses():
    desk = sit("partial-blackout", settings={"exercise.tolerance_mw": 100})
    desk.wait(20)
    result = judged(in_turn(desk, [PARTIAL[0], *PARTIAL[2:]]))
    assert reasons(result) == "71.0 MW of critical load is still off."
    assert result.achieved.critical_s is None


def test_load_without_starts_does_not_win_a_black_start():
    desk = sit("black-start", settings={"rules.flow": "dc", "conditions.critical_buses": []})
    desk.order(*start(*range(25, 31)))
    desk.skip()
    in_turn(desk, [[Order("agc_on", 22), *close(38, 25)], *[restore(15, 12)] * 20], 40)
    result = judged(desk)
    assert result.achieved.energy_lost_mwh < result.best.energy_lost_mwh
    assert result.scorecard.shares["energy"] == 1
    assert "the starts of units" in reasons(result)


def test_skipping_and_the_trainers_pauses_cost_nothing():
    waiting, skipping = (sit("partial-blackout") for _ in range(2))
    skipping._session.set_speed(1, by_trainer=True)
    skipping.skip()
    skipping._session.set_speed(0, by_trainer=True)
    in_turn(skipping, PARTIAL).skip()
    assert judged(skipping).scorecard.score == judged(partial_blackout(waiting)).scorecard.score


def test_relays_that_a_later_event_sets_off_are_no_setback():
    desk = partial_blackout(sit("partial-blackout"))
    desk.wait(1500)
    desk.inject(trip_unit=23)
    result = judged(desk)
    assert result.achieved.final_loss_mw > 140
    assert (result.achieved.setbacks, result.scorecard.deductions["setbacks"]) == (0, 0)


def after_a_clean_play(at_s, *batches, event=None):
    desk = partial_blackout(sit("partial-blackout"))
    desk.wait(at_s - desk.time_s)
    if event:
        desk.inject(**event)
    return judged(in_turn(desk, batches, 10))


def test_a_late_event_excuses_only_what_it_took():
    shedding = [Order("shed_load", 5, 71), Order("shed_load", 18, 150)]
    result = after_a_clean_play(3450, shedding, event={"trip_branch": 20})
    assert result.scorecard.shares["load"] == approx(1 - 221 / 350)
    assert "71.0 MW of critical load" in reasons(result)
    result = after_a_clean_play(3500, event={"darken_bus": 5})
    assert (result.won, [it.kind for it in result.scorecard.findings]) == (True, ["excused"])


@pytest.mark.parametrize(
    ("batches", "points"),
    [
        ([[Order("open_branch", k) for k in (32, 34, 36)], close(36)], 10),
        ([[Order("agc_off", 1)]], 10),
        ([[Order("shed_load", 5, 10)], restore(5, 10)], 10),
        ([[Order("shed_load", 18, 10)], restore(18, 10)], 10),
        ([[Order("agc_off", 1), Order("open_branch", 32)], [Order("agc_on", 1), *close(32)]], 0),
    ],
)
def test_careless_orders_cost_points_in_a_restoration(batches, points):
    deductions = after_a_clean_play(2000, *batches).scorecard.deductions
    assert deductions["harmful orders"] + deductions["needless openings"] == points


def test_a_setback_names_all_that_the_relays_shed():
    result = after_a_clean_play(1000, [Order("stop_unit", 23)])
    (setback,) = (it for it in result.scorecard.findings if it.kind == "setback")
    mw, stages = re.search(r"shed ([\d.]+) MW in (\d) stages", setback.text).groups()
    assert float(mw) == approx(int(stages) * 0.05 * 2850, rel=0.02)


def test_an_overload_that_is_left_is_named_and_can_be_skipped_over():
    desk = sit("partial-blackout")
    desk.wait(20)
    radial = [close(9), restore(5, 71), close(2), restore(1, 54), restore(1, 54), close(1, 8)]
    in_turn(desk, [*radial, restore(4, 74), restore(2, 48), restore(2, 49)]).skip()
    assert "Branch 2 " in judged(desk).scorecard.findings[-1].text


def test_the_log_says_when_shedding_calls_off_a_restoration():
    shed = [[Order("shed_load", 18, mw)] for mw in (200, 1)]
    result = after_a_clean_play(1000, shed[0], restore(18, 200), shed[1])
    assert "calls off 1" in [it for it in result.log if it.kind == "order"][-1].text


def test_shedding_a_little_in_a_low_island_still_wins():
    desk = sit("two-frequencies")
    desk.wait(21)
    in_turn(desk, [[Order("agc_on", 7), Order("shed_load", 8, 1)]])
    assert judged(in_turn(desk, [close(13)], 285)).won


def test_the_planners_hints_win_as_they_are_read_and_typed():
    desk = sit("partial-blackout", settings={"exercise.hints": []})
    desk.wait(30)
    while not (hint := desk.hint().lower()).startswith("all load is supplied"):
        desk.wait(60)
        if not hint.startswith("wait"):
            desk.order(
                *start(*map(int, re.findall(r"start unit (\d+)", hint))),
                *close(*map(int, re.findall(r"close branch (\d+)", hint))),
                *(
                    Order("restore_load", int(bus), float(mw))
                    for mw, bus in re.findall(r"restore ([\d.]+) mw at bus (\d+)", hint)
                ),
            )
    assert judged(desk).won


@pytest.mark.parametrize("name", ["partial-blackout", "two-frequencies"])
def test_a_demonstration_wins_and_replays(name):
    desk = sit(name, operator="expert", store=STORE)
    result = judged(desk)
    assert result.won
    assert result.scorecard.score > 95
    assert {"thought", "order"} <= {entry.kind for entry in result.log}
    assert find(STORE, result.id).session.state.fingerprint == desk._session.state.fingerprint


def test_islands_that_are_left_apart_lose():
    result = judged(in_turn(sit("two-frequencies"), [[Order("agc_on", 7)]]))
    assert reasons(result) == "The grid is left in 2 islands, and some could have been joined."
    assert result.scorecard.deductions["islands"] == approx(10 * (1180 - 300) / 900)


def test_without_agc_the_frequency_is_set_by_hand():
    desk = sit("two-frequencies", settings={"rules.frequency_control.agc": False})
    result = judged(desk)
    assert (result.best.islands, result.best.islands_outside, result.won) == (1, 0, False)
    assert {order.kind for order in result.lessons[0].orders} == {"set_unit"}


def test_relays_that_orders_set_off_count_as_a_trip():
    desk = sit("rts79", settings={"rules.frequency": True, "events": [{"trip_unit": 23}]})
    in_turn(desk, [[Order("restore_load", bus, mw / 10) for bus, mw in RTS_LOADS_MW.items()]])
    result = judged(desk)
    assert (result.won, result.scorecard.avoidable_trips) == (False, 1)
    assert any("upset the frequency" in it.text for it in result.scorecard.findings)


def test_check_warns_of_a_restoration_that_is_too_short_to_gain_anything():
    (warning,) = dtess.check("black-start", settings={"exercise.duration": "10min"}).warnings
    assert "teaches nothing" in warning


def test_calibration_and_series_leave_restorations_out():
    partial_blackout(sit("partial-blackout", trainee="Ada", store=STORE)).finish()
    two_frequencies(sit("two-frequencies", trainee="Ada", store=STORE)).finish()
    in_turn(
        sit("single-overload", trainee="Ada", store=STORE), [[Order("set_unit", 23, 330)]]
    ).finish()
    assert "1 attempt at a restoration" in " ".join(dtess.calibrate("Ada").warnings)
    assert [(it.exercises, it.won) for it in dtess.people()] == [(3, 3)]
    with pytest.raises(dtess.InputError, match="no restoration"):
        dtess.series("black-start")


def practice(run, node, **options):
    study, begin = stored_tree(find(STORE, run.id)).practice(node, **options)
    setup = set_up(study, "A", "solo", None, 0, start=begin)
    return dtess.Desk(Session.begin(setup, Journal(STORE)))


def test_a_finished_sequence_goes_on_as_a_restoration():
    run = dtess.run("rts79", settings={"events": [{"darken_bus": [1], "trip_unit": [3, 12]}]})
    desk = practice(run, run.nodes[-1].id)
    assert [desk.units()[k - 1].state for k in (3, 4, 12, 13)] == ["out", "off", "out", "running"]
    result = judged(in_turn(desk, [close(1, 2, 3), start(1, 2), restore(1, 108)]))
    assert (result.won, result.idle.final_loss_mw) == (True, 108)
    assert find(STORE, result.id).session.state.fingerprint == desk._session.state.fingerprint


@pytest.mark.parametrize("frequency", [False, True])
def test_a_cascade_can_be_restored_from_any_node_that_lost_load(frequency):
    run = dtess.run("single-overload", 1, settings={"rules.frequency": frequency})
    first = next(node for node in run.nodes if node.loss_by_cause_mw.total > 0)
    for desk in (practice(run, first.id, restore=True), practice(run, run.nodes[-1].id)):
        result = judged(desk)
        assert result.best.final_loss_mw < result.idle.final_loss_mw
        assert not result.won
    with pytest.raises(dtess.InputError, match="no load has been lost"):
        practice(run, 0, restore=True)
