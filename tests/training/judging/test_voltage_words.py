"""What findings, previews and lessons say of voltages, and the limits on time and load."""

from types import SimpleNamespace

import pytest
from pytest import approx

import dtess
from dtess import Order
from dtess.simulator.orders import OrderError
from dtess.training.explaining_voltages import measures
from dtess.training.voltages import in_figures
from tests.plays import connecting, disconnecting, holding, opening, played

COLLAPSE, CURE = "voltage-collapse", (*connecting(4), *disconnecting(2, 3))
FURNACE_MW = 26


def shed(mw, bus=3):
    return Order("shed_load", bus, mw)


def told(result):
    return {finding.kind: finding.text for finding in result.scorecard.findings}


def desk_at(name, time_s=40):
    desk = dtess.exercise(name, store=None)
    desk.wait(time_s)
    return desk


def test_a_margin_that_a_later_event_uses_is_not_beyond_need():
    result = played(COLLAPSE, (40, shed(60)))
    beyond_mw = 60 - result.best.final_loss_mw
    assert result.scorecard.excess_shed_mw == approx(beyond_mw, abs=0.05)
    assert result.episodes[0].excess_shed_mw == approx(beyond_mw, abs=0.05)
    assert [*told(result)] == ["excess"]
    assert f"Another {FURNACE_MW}.0 MW was a margin" in told(result)["excess"]


def test_shedding_ahead_of_the_furnace_is_as_good_as_shedding_after_it():
    first = (40, shed(25), *holding(1.05, (1, 5)))
    ahead, after = (played(COLLAPSE, first, (at, shed(FURNACE_MW))) for at in (41, 300))
    # Only what even the furnace does not call for costs energy for being shed sooner.
    sooner_mwh = (25 + FURNACE_MW - ahead.best.final_loss_mw) * (300 - 41) / 3600
    share = sooner_mwh / (ahead.idle.energy_lost_mwh - ahead.best.energy_lost_mwh)
    assert ahead.scorecard.outcome == approx(after.scorecard.outcome - share / 3, abs=1e-4)
    assert ahead.scorecard.score > 95


@pytest.mark.parametrize("mw", [30, 50, 58])
def test_a_bus_that_is_left_low_is_named(mw):
    assert "bus 3 is at 0." in told(played(COLLAPSE, (40, shed(mw))))["left low"]


def test_a_bus_that_is_left_high_is_named():
    (finding,) = played("light-load").scorecard.findings
    assert (finding.kind, finding.cause) == ("left high", "information")


def test_shedding_that_falls_short_is_told_of_the_set_points():
    words = told(played(COLLAPSE, (40, shed(30))))
    assert "excess" not in words
    assert "a higher set point at bus" in words["short"]
    alone = {"events": [{"at": "15s", "trip_branch": 7}]}
    words = told(played(COLLAPSE, (40, shed(30)), settings=alone))
    assert "could have been spared by a higher set point" in words["excess"]


def test_orders_that_cause_a_high_voltage_are_not_called_too_little():
    words = told(played(COLLAPSE, (0, shed(55))))
    assert "short" not in words
    assert "spared" not in words["excess"]
    assert words["overshot"].startswith("These orders caused a high voltage. Bus 3")


@pytest.mark.parametrize(
    ("name", "steps"),
    [("light-load", [(899, *CURE)]), (COLLAPSE, [(290, shed(20)), (895, shed(45))])],
)
def test_a_cure_in_the_last_seconds_loses(name, steps):
    (reason,) = played(name, *steps).scorecard.reasons
    assert reason.endswith("and 10min is allowed.")


def test_check_warns_where_the_limit_on_time_cannot_bite():
    late = {"events": [{"at": "8min", "change_load": {"scale": 0.55}}]}
    (warning,) = dtess.check("light-load", settings=late).warnings
    assert "outside the band for 7min more than the best play, and 10min is allowed" in warning


def test_a_trifle_of_load_does_not_lose_where_a_voltage_is_at_stake():
    result = played("light-load", (40, *CURE, shed(0.5)), (45, Order("restore_load", 3, 0.5)))
    assert result.won
    assert result.tolerance_mw == approx(0.0025 * 0.85 * 2850)
    assert not played("light-load", (40, *CURE, shed(20, 13))).won


@pytest.mark.parametrize(("shunts", "needless"), [((2,), 0), ((2, 3), 1)])
def test_taking_out_an_unloaded_bus_is_needless_only_if_it_would_be_in_its_band(shunts, needless):
    result = played("voltage-sag", (40, *connecting(*shunts), *opening(7)))
    assert result.won
    assert result.scorecard.needless_openings == needless


def test_over_voltage_trips_are_called_so():
    (verdict,) = desk_at("light-load").preview(*disconnecting(1)).warnings
    assert verdict.startswith("Harmful: branches trip on over-voltage at once.")
    result = played("light-load", (40, *disconnecting(1)))
    assert "10 trips could have been avoided." in result.scorecard.reasons
    assert "over-voltage" in told(result)["harmful"]
    relayed = played("voltage-sag").scorecard.reasons
    assert "1 loss of load to a low voltage could have been avoided." in relayed


def test_a_preview_of_a_collapse_gives_no_all_clear():
    desk = desk_at(COLLAPSE)
    (verdict,) = desk.preview(*disconnecting(2)).warnings
    assert verdict == "The voltage collapses. 153.0 MW of load is lost."
    assert not desk._session.preview(disconnecting(2)).secure


@pytest.mark.parametrize(
    ("pu", "words"), [(0.9498, "0.949 pu"), (0.9502, "0.950 pu"), (1.0502, "1.051 pu")]
)
def test_a_voltage_outside_its_band_never_reads_as_the_limit(pu, words):
    state = desk_at("voltage-sag", 0)._session.state
    ac = state.voltages
    ac = SimpleNamespace(voltage_pu=0 * ac.voltage_pu + pu, low_pu=ac.low_pu, high_pu=ac.high_pu)
    assert in_figures(SimpleNamespace(ac=ac, voltages=ac, dead=state.dead), 2) == words


def test_an_explanation_names_shunts_and_passes_over_slight_moves():
    session = desk_at("light-load")._session
    orders = [*connecting(4), *holding(1.021, (1,)), *holding(1.029, (23,))]
    (words,) = measures(session.timeline.simulator, session.state, orders)
    assert "reactors at bus 10 (shunt 4 is Reactor 10)" in words


def test_two_voltages_for_one_bus_are_refused():
    desk = desk_at("voltage-sag")
    for act in (desk.preview, desk.order):
        with pytest.raises(OrderError, match="the units at bus 1 hold one voltage"):
            act(*holding(1.04, (1,)), *holding(1.0, (2,)))
    assert desk._session.log[-1].kind == "refused"
    desk.order(*holding(1.04, (1, 2)), *holding(1.03, (5,)))


@pytest.mark.parametrize(("acknowledge_s", "lessons"), [(20, 1), (700, 2)])
def test_a_cascades_later_stage_has_a_lesson_only_if_it_was_noticed(acknowledge_s, lessons):
    settings = {
        "conditions.rating_scale": 0.8,
        "conditions.dispatch": "secure",
        "events": [{"at": "15s", "trip_branch": 7}],
        "exercise.duration": "15min",
    }
    desk = dtess.exercise("voltage-sag", settings=settings, store=None)
    desk.wait(acknowledge_s)
    desk.acknowledge()
    desk.wait(900)
    result = desk.finish()
    assert len(result.episodes) == 2
    assert len(result.lessons) == lessons
