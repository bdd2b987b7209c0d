"""Small stories whose numbers can be worked out by hand."""

import math

import pytest
from pytest import approx

import dtess
from tests.support import leaves, play, twin_lines, write_grid

TRIP = {"trip_branch": 1}


def harmless(at):
    return {"at": at, "change_load": {"scale": 1}}


def test_success_sheds_the_excess_and_failure_loses_the_bus():
    result = play(twin_lines(140), 0.1, TRIP)
    assert [(n.probability, n.loss_mw, n.time_s) for n in leaves(result)] == [
        (0.9, approx(40), 900),
        (0.1, 140, 900),
    ]
    assert result.avoidable_loss_mw == approx(10)
    assert vars(result.loss_by_cause_mw) == approx(
        {"dead_islands": 14, "automatic_shedding": 0, "ordered_shedding": 36, "collapse": 0}
    )


@pytest.mark.parametrize(
    ("load", "windows"),
    [(100, []), (100.0000005, []), (100.00001, [86400]), (131, [900]), (151, [])],
)
def test_the_band_sets_the_window(load, windows):
    result = play(twin_lines(load), 0, TRIP)
    assert [stage.window_s for stage in result.stages] == windows
    assert result.expected_loss_mw == approx(load if load > 150 else load - 100, abs=1e-6)


def test_used_allowance_carries_into_another_band():
    rise = {"at": "12h", "change_load": {"bus": 2, "by_mw": 20}}
    result = play(twin_lines(120), 1, TRIP, rise)
    assert [(s.number, s.window_s) for s in result.stages] == [(1, 86400), (1, approx(450))]


def test_the_allowance_starts_afresh_within_the_rating():
    fall = {"at": "10min", "change_load": {"by_mw": -50}}
    rise = {"at": "11min", "change_load": {"by_mw": 50}}
    result = play(twin_lines(140), 1, TRIP, fall, rise)
    assert [(s.number, s.window_s) for s in result.stages] == [(1, 900), (2, 900)]


def test_a_band_that_never_trips_opens_no_stage():
    result = play(twin_lines(120), 1, TRIP, allowable={"long": "never"})
    assert (result.stages, result.expected_loss_mw) == ((), 0)


@pytest.mark.parametrize("operator", [0.3, 0, 1, "operator-a", "operator-b"])
def test_events_inside_a_window_give_no_second_try(operator):
    trip = {"trip_branch": 7}
    plain = play("rts79-stressed", operator, trip)
    split = play(
        "rts79-stressed", operator, trip, *map(harmless, ["1min", "5min", "8min", "14min"])
    )
    assert split.expected_loss_mw == approx(plain.expected_loss_mw, abs=1e-6)
    assert split.avoidable_loss_mw == approx(plain.avoidable_loss_mw, abs=1e-6)


def test_echra_is_conditioned_on_the_time_that_has_passed():
    def no_response(seconds):
        return math.exp(-(((seconds / (300 * 1.28 * 1.28 * 0.78) - 0.6) / 0.601) ** 0.9))

    stages = play(twin_lines(140), "operator-b", TRIP, harmless("6min")).stages
    assert [stage.failure_probability for stage in stages] == approx(
        [no_response(360), no_response(900) / no_response(360)]
    )


@pytest.mark.parametrize(("ramp_limits", "shed"), [(True, 40 - 15 * 2), (False, 0)])
def test_units_rise_only_by_ramp_times_window(ramp_limits, shed):
    result = play(twin_lines(140, local_mw=100, ramp=2), 0, TRIP, ramp_limits=ramp_limits)
    assert result.expected_loss_mw == approx(shed)


def test_a_derating_overloads_at_its_time():
    derate = {"at": "5min", "derate_branch": {"branch": 1, "scale": 0.5}}
    (stage, *_) = play(twin_lines(140), 1, derate).stages
    assert (stage.time_s, stage.overloaded, stage.window_s) == (300, (1,), 900)


def test_a_tripped_bus_loses_its_load_and_later_load_too():
    more = {"at": "1min", "change_load": {"bus": 2, "by_mw": 5}}
    result = play(twin_lines(80, local_mw=100), 0, {"trip_bus": 2}, more)
    assert result.expected_loss_mw == result.loss_by_cause_mw.dead_islands == 85


def test_collapse_loses_the_whole_load():
    result = play(twin_lines(140, local_mw=30), 0.5, TRIP, collapse_after_stages=1)
    assert [(n.ending, n.loss_mw) for n in leaves(result)] == [
        ("stable", approx(10)),
        ("collapse", approx(140)),
    ]


def test_with_no_plan_failure_is_certain():
    grid = write_grid(
        "bus,load_mw 1,0 2,10",
        "from_bus,to_bus,x_pu,shift_deg,continuous_mw,lte_mw,ste_mw"
        " 1,2,0.1,10,50,500,600 1,2,0.1,0,50,500,600",
        "bus,output_mw,max_mw 1,10,20",
    )
    (stage,) = play(grid, 0).stages
    assert (stage.failure_probability, stage.loss_if_stabilized_mw) == (1, None)
    assert "phase shifters" in stage.note


@pytest.mark.parametrize(
    ("rule", "reason", "cut", "so_far"),
    [
        ({"min_probability": 0.3}, "min_probability", 0.25, 333),
        ({"max_nodes": 5}, "max_nodes", 0.25, 333),
        ({"stop_on_split": True}, "split", 0.25, 333),
        ({"horizon": "16min"}, "horizon", 0.25, 333),
        ({"horizon": "12min"}, "horizon", 0.5 * 0.5**0.5, 0),
    ],
)
def test_a_sequence_that_is_cut_off_counts_both_ways(rule, reason, cut, so_far):
    result = play("paper-cascade", 0.5, **rule)
    assert [(n.ending, n.probability) for n in leaves(result) if n.cut_off] == [
        (reason, approx(cut))
    ]
    assert result.expected_loss_mw == approx(cut * so_far, abs=1e-6)
    assert result.expected_loss_upper_mw == approx(cut * 2850)


def test_the_upper_bound_includes_load_that_is_still_to_come():
    result = play(twin_lines(50), 0, {"at": "2h", "change_load": {"scale": 2}}, horizon="1h")
    assert (result.expected_loss_mw, result.expected_loss_upper_mw) == (0, 100)


def test_given_trips_replace_the_script_and_leave_other_runs_alone():
    before = dtess.run("rts79-stressed", store=None)
    assert dtess.run("rts79-stressed", trip_branch=5).expected_loss_mw == approx(4.75)
    assert dtess.run("rts79-stressed", store=None) == before


@pytest.mark.parametrize("pauses", [(), ("5s",), ("400s",), ("5s", "400s")])
@pytest.mark.parametrize(("at", "ramped_mw"), [("10s", 910 / 30), ("5min", 40), ("1h", 60)])
def test_two_stages_do_not_both_get_the_same_ramp_time(at, ramped_mw, pauses):
    """At 2 MW a minute, over two windows of 900 s that may overlap. The line carries 100 MW."""
    grid = twin_lines(150, "100,120,200", local_mw=100, ramp=2)
    more = {"at": at, "change_load": {"by_mw": 30, "bus": 2}}
    result = play(grid, 0, TRIP, more, *map(harmless, pauses), balancing="slack")
    assert result.expected_loss_mw == approx(180 - 100 - ramped_mw)


def test_a_drill_of_an_outage_that_the_grid_lacks_is_pointed_out():
    person = {"model": "idac", "drilled": ["branch 2", "branch 3", "unit 2", "all"]}
    assert play(twin_lines(), person, TRIP).warnings == (
        "idac has drilled branch 3, which this grid does not have.",
    )
