"""The exercises with voltages, played with orders that come from their briefings."""

import re

import pytest
from pytest import approx

import dtess
from dtess import Order
from tests.plays import WITH_VOLTAGES, connecting, disconnecting, holding, opening, played


def shed(mw, bus=3):
    return Order("shed_load", bus, mw)


RIGHT = {
    "voltage-sag": [(60, *connecting(2, 3))],
    "voltage-collapse": [(60, shed(25), *holding(1.05, (1, 5))), (345, shed(26))],
    "light-load": [(60, *connecting(4), *disconnecting(2, 3))],
}


def kinds(result):
    return [finding.kind for finding in result.scorecard.findings]


@pytest.mark.parametrize("name", WITH_VOLTAGES)
def test_prompt_right_play_wins_and_doing_nothing_does_not(name):
    right, idle = played(name, *RIGHT[name]), played(name)
    assert right.won
    assert right.scorecard.score >= 85
    assert right.achieved.outside_band_s == approx(45 * len(RIGHT[name]))
    assert right.scorecard.deductions["voltage"] == approx(15 * 45 * len(RIGHT[name]) / 900)
    assert right.scorecard.response_s == approx(45)
    assert (right.best.outside_band_s, right.best.buses_outside) == (0, 0)
    assert not idle.won
    assert idle.scorecard.score < 20
    assert not dtess.check(name).warnings


@pytest.mark.parametrize(
    ("name", "orders"),
    [
        *((name, holding(1.05)) for name in WITH_VOLTAGES),
        ("light-load", holding(0.95)),
        ("light-load", [*opening(10), *disconnecting(2)]),
        ("light-load", opening(1, 21, 22, 25, 31, 34)),
        ("voltage-sag", opening(7)),
        ("voltage-sag", [shed(180)]),
        ("voltage-collapse", [shed(150)]),
    ],
)
def test_no_cheap_trick_wins(name, orders):
    assert not played(name, (60, *orders)).won


def test_a_moment_in_the_band_buys_no_fresh_allowance():
    on, off = connecting(2, 3), disconnecting(2, 3)
    result = played("voltage-sag", (500, *on), (501, *off), (1000, *on))
    assert result.achieved.peak_loss_mw == 0
    assert result.achieved.outside_band_s == approx(984)
    assert not result.won
    assert "outside the band for 16min 24s" in result.scorecard.reasons[0]


def test_a_run_of_the_relays_is_one_avoidable_trip():
    result = played("voltage-sag")
    steps = [entry for entry in result.log if entry.kind == "trip"]
    assert len(steps) > 3
    assert result.scorecard.avoidable_trips == 1
    assert result.achieved.final_loss_mw == approx(0.05 * 180 * len(steps))
    assert kinds(result) == ["avoidable trip"]


def test_only_early_shedding_stops_the_collapse():
    name = "voltage-collapse"
    for steps in ([], [(60, *holding(1.05, (1, 5, 12, 15)))], [(60, shed(5))]):
        result = played(name, *steps)
        assert result.achieved.final_loss_mw > 0.85 * 180 + 26 - 6
        assert result.scorecard.avoidable_trips == 1
        assert "avoidable trip" in kinds(result)
    best = dtess.exercise(name, store=None)._session.judge.stakes.best_play
    first = next(entry for entry in best.log if entry.kind == "order")
    assert first.time_s == 15
    assert "shed_load" in [order.kind for order in first.orders]
    losses = best.points[-1].state.losses
    assert losses.total == losses.ordered_shedding < 60


def test_relays_that_the_best_play_suffers_too_are_no_fault():
    events = [{"at": "15s", "trip_branch": 10}]
    desk = dtess.exercise("voltage-sag", settings={"events": events}, store=None)
    desk.wait(16)
    assert "too soon for a plan" in [desk.hint() for _ in range(4)][-1]
    desk.wait(200)
    result = desk.finish()
    first = next(finding for finding in result.log if finding.kind == "trip")
    assert first.time_s == 20
    assert "relays shed 6.8 MW at bus 6" in first.text
    assert not [it for it in result.scorecard.findings if it.time_s < 200]


def test_orders_that_take_a_bus_out_of_its_band_are_harmful():
    wrong, undone = (
        (120, *holding(0.95, (1, 5, 12))),
        (200, *holding(1.035, (1, 5)), *holding(1.02, (12,))),
    )
    result = played("voltage-sag", *RIGHT["voltage-sag"], wrong, undone)
    (harm,) = [it for it in result.scorecard.findings if it.kind == "harmful"]
    assert harm.time_s == 120
    assert "below the voltage band" in harm.text
    assert result.won
    assert result.scorecard.deductions["harmful orders"] == 10
    assert result.achieved.outside_band_s == approx(45 + 80)


def test_a_high_voltage_that_is_left_loses_and_weighs_on_security():
    result = played("light-load", (60, *connecting(4)))
    assert result.achieved.peak_loss_mw == 0
    assert result.achieved.buses_outside
    assert not result.won
    assert result.scorecard.outcome == 0.25
    right = played("light-load", *RIGHT["light-load"])
    assert result.achieved.exposure_mw > right.achieved.exposure_mw + 100


@pytest.mark.parametrize("name", WITH_VOLTAGES)
def test_the_hinted_plan_wins_as_it_is_read_and_typed(name):
    desk = dtess.exercise(name, store=None)
    while not desk.finished:
        if desk.excursions():
            while not (hint := desk.hint()).startswith("The best plan now"):
                pass
            plan, _, why = hint.partition(". ")
            assert re.search("Mvar|voltage", why)
            desk.wait(30)
            desk.order(*map(typed, plan.removeprefix("The best plan now: ").split(", ")))
        desk.wait(30)
    assert desk.finish().won


def typed(words):
    figures = [float(it) for it in re.findall(r"\d[\d.]*", words)]
    if words.startswith("shed"):
        return shed(figures[0], int(figures[1]))
    if "shunt" in words:
        return Order(f"{words.split()[0]}_shunt", int(figures[0]))
    if words.startswith("set unit"):
        return Order("set_unit", int(figures[0]), figures[1])
    return Order("set_tap" if "tap" in words else "set_voltage", int(figures[0]), pu=figures[1])


def test_a_dc_result_has_no_word_of_voltages():
    result = played("single-overload").to_dict()
    assert "voltage" not in result["scorecard"]["deductions"]
    assert not {"outside_band_s", "buses_outside"} & result["achieved"].keys()
    assert not any("untimed" in episode for episode in result["episodes"])
