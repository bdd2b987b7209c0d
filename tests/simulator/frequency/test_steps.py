"""Small stories of islands, orders and relays."""

import math

import numpy as np
import pytest
from pytest import approx

import dtess
from dtess import Order, OrderError
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import play, refused, write_grid

ON = {"rules.frequency": True}


def two_areas(export_mw=20):
    return write_grid(
        "bus,load_mw 1,200 2,400",
        "from_bus,to_bus,x_pu 1,2,0.1",
        "bus,output_mw,max_mw,ramp_mw_per_min"
        f" 1,{200 + export_mw},500,30 2,{400 - export_mw},800,30",
    )


def split():
    study = load_study(two_areas(), ON)
    return study.simulator, study.simulator.give(study.base, [Order("open_branch", 1)])


def hz(state):
    return 60 * (1 + state.swing.deviation)


def test_a_new_island_keeps_its_offset_until_agc_is_ordered_on():
    simulator, state = split()
    state = simulator.wait(state, 1200)
    assert hz(state) == approx([60 * (1 + 20 / (500 / 0.05 + 200)), 60], abs=1e-4)
    with pytest.raises(OrderError, match=r"bus 1 is at 60\.118 Hz and bus 2 at 60\.000 Hz"):
        simulator.give(state, [Order("close_branch", 1)])
    state = simulator.wait(simulator.give(state, [Order("agc_on", 1)]), 60)
    joined = simulator.give(state, [Order("close_branch", 1)])
    assert hz(joined) == approx([np.average(hz(state), weights=[500, 800])] * 2)


def test_without_agc_a_set_point_moves_the_frequency_at_the_ramp_rate():
    simulator, state = split()
    state = simulator.give(simulator.wait(state, 600), [Order("set_unit", 1, 200)])
    assert simulator.wait(state, 20).swing.reference_mw[0] == approx(210)
    assert hz(simulator.wait(state, 300))[0] == approx(60, abs=1e-4)


def test_balanced_orders_leave_the_frequency_alone():
    study = load_study("rts79", ON)
    orders = [
        Order("set_unit", k, study.base.output_mw[k - 1] + mw) for k, mw in ((23, -100), (12, 55))
    ]
    orders.append(Order("shed_load", 3, 45))
    state = study.simulator.give(study.base, orders)
    (course,) = study.simulator.frequency_course(state).islands
    assert course.frequency_hz == approx(60, abs=1e-6)


def test_a_large_surplus_trips_the_units():
    result = play(two_areas(280), 0, {"trip_branch": 1}, frequency=True)
    assert result.nodes[-1].loss_by_cause_mw.dead_islands >= 200


def test_thirty_seconds_below_58_4_hz_trip_the_units():
    # With 3% short, no headroom and no relays, the frequency sinks toward 58.2 Hz with 2 H / D.
    grid = write_grid(
        "bus,load_mw 1,0 2,100",
        "from_bus,to_bus,x_pu 1,2,0.1",
        "bus,output_mw,max_mw 1,97,97 1,3,3",
    )
    result = play(grid, 0, {"trip_unit": 2}, frequency=True, frequency_control={"relay_hz": []})
    crossing_s = -2 * 4 * 97 / 100 * math.log(1 - 1.6 / 1.8)
    assert (result.nodes[-1].time_s, result.expected_loss_mw) == approx(
        (crossing_s + 30, 100), abs=0.02
    )


def test_what_damping_carries_is_shed_after_a_minute_and_counts_once():
    grid = write_grid(
        "bus,load_mw 1,0 2,100",
        "from_bus,to_bus,x_pu 1,2,0.1",
        "bus,output_mw,max_mw 1,99,99 1,1,1",
    )
    result = play(grid, 0, {"trip_unit": 2}, frequency=True)
    assert result.lowest_frequency_hz == approx(59.4, abs=0.001)
    assert (result.expected_loss_mw, result.loss_by_cause_mw.automatic_shedding) == approx((1, 1))


def test_load_that_relays_took_returns_at_once_and_ordered_load_on_the_ramps():
    study = load_study("rts79", ON)
    simulator, state = study.simulator, study.simulator.apply(study.base, [Event(trip_unit=33)])
    state = simulator.wait(
        simulator.trip_due(simulator.wait(state, simulator.window_s(state)))[0], 1800
    )
    state = simulator.wait(simulator.give(state, [Order("shed_load", 18, 30)]), 600)
    back = simulator.give(state, [Order("restore_load", 18, 0.05 * 333 + 30)])
    assert back.losses.frequency_shedding == approx(142.5 - 0.05 * 333)
    assert back.losses.ordered_shedding > 25
    assert simulator.frequency_course(back).lowest_hz(60) < 59.97
    assert simulator.at_rest(back).losses.ordered_shedding == approx(0, abs=1e-9)


@pytest.mark.parametrize("flow", ["dc", "ac"])
def test_a_stored_tree_keeps_its_frequency_and_causes(flow):
    result = dtess.run("rts79", 0.1, trip_unit=23, settings=ON | {"rules.flow": flow})
    assert dtess.show(result.id).to_dict() == result.to_dict()
    assert dtess.show(result.id).state(1).loss_by_cause_mw.frequency_shedding == approx(285)


def test_bad_settings_are_refused():
    control = {"nominal_hz": 50, "relay_hz": [59.3]}
    assert "59.3, which is not below" in refused(
        dtess.flow, "rts79", settings={"rules.frequency_control": control}
    )
    assert "governor" in refused(dtess.flow, "rts79", settings=ON | {"rules.balancing": "slack"})


def test_the_horizon_cuts_off_relays_that_are_still_to_act():
    result = play("rts79", 0.1, {"trip_unit": 23}, frequency=True, horizon="1.2s")
    assert [node.ending for node in result.nodes][-1] == "horizon"
    assert result.expected_loss_mw == approx(142.5)


def test_a_tree_says_at_what_frequency_the_units_trip():
    result = play(two_areas(), 0.1, {"change_load": {"scale": 0.2}}, frequency=True)
    assert "units 1, 2 trip above 61.70 Hz" in result.nodes[-1].what


@pytest.mark.parametrize(
    ("control", "words"),
    [({"nominal_hz": "55"}, "50, 60"), ({"relay_hz": [49]}, "nominal_hz right")],
)
def test_slips_about_the_nominal_frequency_are_explained(control, words):
    assert words in refused(load_study, "rts79", ON | {"rules.frequency_control": control})
