"""Starting units, energizing lines and picking up load end as they would in a control room."""

import math

import pytest
from pytest import approx

from dtess import Order, OrderError
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import play, write_grid


class Room:
    """Time passes with whatever protection does."""

    def __init__(self, case="rts79", dark=True, **rules):
        study = load_study(case, {"rules": {"restoration": True, "frequency": True} | rules})
        self.simulator, self.state = study.simulator, study.base
        if dark:
            self.state = self.simulator.apply(self.state, [Event(black_out=True)])

    def order(self, kind, *targets, mw=0.0):
        self.state = self.simulator.give(self.state, [Order(kind, it, mw) for it in targets])
        return self

    def wait(self, seconds):
        simulator, until_s = self.simulator, self.state.time_s + seconds
        while (window_s := simulator.window_s(self.state)) <= until_s - self.state.time_s:
            self.state = simulator.trip_due(simulator.wait(self.state, window_s))[0]
        self.state = simulator.wait(self.state, until_s - self.state.time_s)
        return self

    def refusal(self, *order, **keys):
        with pytest.raises(OrderError) as caught:
            self.order(*order, **keys)
        return str(caught.value)


def hydro(units=6, **rules):
    return Room(**rules).order("start_unit", *range(25, 25 + units)).wait(900)


def test_a_black_start_takes_15_minutes_and_makes_its_bus_live():
    room = Room().order("start_unit", 25).wait(899)
    assert room.state.dead.all()
    assert "runs in 1s" in room.refusal("start_unit", 25)
    assert room.wait(1).state.dead_buses(room.simulator.grid) == (*range(1, 22), 23, 24)


def test_other_units_need_a_live_bus_and_cranking_power():
    room = hydro(1)
    assert "bus 21 is dead" in room.refusal("start_unit", 24)
    room.order("close_branch", 38, 32).order("start_unit", 24).wait(600).order("start_unit", 23)
    assert room.state.output_mw[24] == approx(2 * 0.05 * 400)
    room.order("close_branch", 25)
    assert "needs 7.8 MW for cranking, and its island has 7.0" in (
        room.order("restore_load", 15, mw=3).refusal("start_unit", 21)
    )


def test_a_start_fails_with_its_supply():
    room = hydro().order("close_branch", 38).order("start_unit", 24).wait(3600)
    room.order("open_branch", 38).order("close_branch", 38).wait(8 * 3600)
    assert not room.state.unit_on[23]


def test_a_minimum_binds_once_it_is_reached():
    room = Room(dark=False)
    assert "its minimum is 100 MW" in room.refusal("set_unit", 23, mw=50)
    room.order("set_unit", 1, mw=2).order("stop_unit", 9).order("start_unit", 9).wait(3 * 3600)
    assert room.order("set_unit", 9, mw=10).wait(600).state.output_mw[8] == approx(10)
    assert "minimum is 25" in room.order("set_unit", 9, mw=30).wait(600).refusal(
        "set_unit", 9, mw=10
    )


def test_a_unit_trips_when_its_island_has_less_load_than_its_minimum():
    room = hydro(2, frequency=False).order("close_branch", 38, 32)
    room.order("restore_load", 18, mw=30).order("shed_load", 18, mw=15)
    assert room.state.unit_on.sum() == 1
    assert room.state.load_mw.sum() == approx(15)


@pytest.mark.parametrize("frequency", [True, False])
def test_cold_load_returns_at_twice_its_size_and_decays(frequency):
    room = hydro(frequency=frequency).order("close_branch", 38, 32).order("restore_load", 18, mw=4)
    assert room.state.load_mw[17] == approx(4)
    room.wait(901).order("restore_load", 18, mw=5)
    assert (room.state.load_mw[17], room.state.losses.total) == approx((14, 2850 - 9))
    room.wait(900)
    assert (room.state.load_mw[17], room.state.losses.total) == approx((9 + 5 / math.e, 2850 - 9))
    assert room.order("shed_load", 18, mw=room.state.load_mw[17]).state.losses.total == approx(2850)


def test_a_block_of_5_percent_dips_a_third_of_a_hertz():
    grid = write_grid(
        "bus,load_mw 1,0 2,1000",
        "from_bus,to_bus,x_pu 1,2,0.1",
        "bus,output_mw,max_mw,inertia_s,black_start 1,1000,1000,3,1",
    )
    room = Room(grid, frequency_control={"damping": 10}).order("start_unit", 1).wait(900)
    room.order("close_branch", 1).order("agc_on", 1)
    for _ in range(2):
        room.wait(400).order("restore_load", 2, mw=50)
    # 100 MW with a damping of 10 is 1 on the capacity, as in the closed form.
    assert room.simulator.frequency_course(room.state).lowest_hz(60) == approx(59.673, abs=0.002)


def test_a_block_that_is_too_large_is_answered_by_the_relays():
    room = hydro().order("close_branch", 38, 32)
    assert room.order("restore_load", 18, mw=60).wait(60).state.losses.frequency_shedding > 0
    assert room.order("restore_load", 18, mw=250).wait(60).state.dead.all()


def test_an_empty_line_needs_enough_units_to_take_its_charging():
    assert not hydro(1, flow="ac").order("close_branch", 38).wait(1).state.closed[37]
    room = hydro(2, flow="ac").order("close_branch", 38).wait(1)
    assert room.state.closed[37]
    assert room.state.ac.flow.held_mvar[21] == approx(-14.24 * 1.05**2, rel=0.01)


@pytest.mark.parametrize("limits", [True, False])
def test_the_empty_cable_trips_again(limits):
    room = Room(flow="ac", voltage={"reactive_limits": limits}).order("start_unit", 1, 2).wait(900)
    if limits:
        # The turbines take no Mvar at all.
        assert room.order("close_branch", 3).wait(1).state.dead[4]
    else:
        assert room.order("close_branch", 3, 9, 10).wait(1).state.dead[5]
    room = hydro(flow="ac", voltage={"reactive_limits": limits})
    room.state = room.simulator.give(room.state, [Order("set_voltage", 25, pu=0.95)])
    room.order("close_branch", 38, 25, 24, 23, 19, 16).wait(1)
    assert not room.state.dead[9]
    assert room.order("close_branch", 10).wait(1).state.dead[5]
    assert room.state.unit_on[24:30].all()


def test_islands_close_together_only_at_like_voltages():
    room = hydro(flow="ac").order("start_unit", 1).wait(900)
    room.order("close_branch", 38, 25, 27, 7)
    room.state = room.simulator.give(room.state, [Order("set_voltage", 1, pu=0.95)])
    assert "bus 1 is at 0.950 pu and bus 3 at" in room.refusal("close_branch", 2)


def test_a_loop_closes_only_within_20_degrees():
    grid = write_grid(
        "bus,load_mw 1,0 2,100",
        "from_bus,to_bus,x_pu 1,2,0.4 1,2,0.4",
        "bus,output_mw,max_mw 1,100,200",
    )
    room = Room(grid, dark=False).order("open_branch", 1)
    assert f"are {math.degrees(0.4):.1f} degrees apart" in room.refusal("close_branch", 1)
    assert room.order("shed_load", 2, mw=13).order("close_branch", 1).state.closed.all()


def test_without_restoration_units_cannot_be_started():
    for frequency in (True, False):
        assert "restoration = true" in Room(restoration=False, frequency=frequency).refusal(
            "start_unit", 25
        )


def test_a_unit_comes_to_run_at_the_voltage_that_it_finds():
    room = hydro(flow="ac").order("close_branch", 38).order("start_unit", 24)
    room.wait(room.state.restart.cranking_s[23] - 1)
    room.state = room.simulator.give(room.state, [Order("set_voltage", 25, pu=0.97)])
    assert (found_pu := room.state.ac.voltage_pu[20]) < 1.0
    assert room.wait(2).state.ac.set_pu[23] == approx(found_pu)


def test_when_the_last_unit_can_absorb_no_more_a_line_trips_and_no_load_is_shed():
    # The line makes over 20 Mvar. The load takes 15 of them and then 4.5, and unit 1 up to 12.
    grid = write_grid(
        "bus,load_mw,load_mvar 1,30,15 2,0,0 3,0,0",
        "from_bus,to_bus,x_pu,b_pu 1,2,0.3,0 2,3,0.01,0.2",
        "bus,output_mw,max_mw,voltage_pu,min_mvar,max_mvar 1,30,90,1.05,-12,50 2,0,9,0.95,0,9",
    )
    result = play(grid, 0.1, {"change_load": {"scale": 0.3}}, flow="ac")
    assert result.expected_loss_mw == 0
