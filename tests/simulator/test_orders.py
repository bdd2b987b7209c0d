"""No order makes a unit rise faster than its ramp rate."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dtess
from dtess import Order, OrderError
from tests.support import play, random_grid, twin_lines, write_grid


def outputs(desk):
    return np.array([unit.output_mw for unit in desk.telemetry().units])


def slow_pair():
    """Two units at one bus serve 100 MW, and rise 6 and 3 MW a minute."""
    grid = write_grid(
        "bus,load_mw 1,0 2,100",
        "from_bus,to_bus,x_pu 1,2,0.1",
        "bus,output_mw,max_mw,ramp_mw_per_min 1,80,100,6 1,20,200,3",
    )
    return dtess.exercise(grid, settings={"exercise.duration": "2h"}, store=None)


def test_a_lowered_unit_falls_only_as_fast_as_another_rises():
    desk = slow_pair()
    desk.order(Order("set_unit", 1, 50))
    assert outputs(desk) == approx([80, 20])
    desk.wait(120)
    assert outputs(desk) == approx([74, 26])
    desk.order(Order("shed_load", 2, 10))
    assert outputs(desk) == approx([64, 26])
    desk.wait(1000)
    assert outputs(desk) == approx([50, 40])


def test_a_lowered_unit_stops_where_nothing_can_replace_it():
    desk = slow_pair()
    desk.order(Order("set_unit", 1, 0), Order("set_unit", 2, 35))
    desk.wait(3600)
    assert (*outputs(desk), desk.telemetry().loss_mw) == approx((65, 35, 0))


def test_restored_load_returns_as_fast_as_units_rise():
    desk = slow_pair()
    desk.order(Order("set_unit", 1, 50), Order("shed_load", 2, 30))
    desk.order(Order("restore_load", 2, 30))
    with pytest.raises(OrderError, match="the range is 0 to 0 MW"):
        desk.order(Order("restore_load", 2, 1))
    desk.wait(200)
    assert desk.telemetry().loss_mw == approx(20)
    achieved = desk.finish().achieved
    assert (achieved.final_loss_mw, achieved.energy_lost_mwh) == approx((0, 30 / 2 * 600 / 3600))


def test_shedding_calls_off_the_load_that_is_still_to_come():
    desk = slow_pair()
    desk.order(Order("set_unit", 1, 50), Order("shed_load", 2, 30))
    desk.order(Order("restore_load", 2, 30))
    desk.wait(200)
    desk.order(Order("shed_load", 2, 0))
    assert desk.finish().achieved.final_loss_mw == approx(20)


@given(st.integers(0, 10_000), st.sampled_from(["governor", "slack"]))
def test_no_order_makes_a_unit_outrun_its_ramp(seed, balancing):
    never = dict.fromkeys(("long", "short", "critical"), "never")
    settings = {"rules": {"balancing": balancing, "allowable": never}, "exercise.duration": "9h"}
    desk, random = (
        dtess.exercise(random_grid(seed), settings=settings, store=None),
        np.random.default_rng(seed),
    )
    ramp_mw_per_s = np.loadtxt("grid/units.csv", delimiter=",", skiprows=1)[:, 3] / 60
    demand = {bus.bus: bus.load_mw for bus in desk.telemetry().buses}
    for _ in range(25):
        seen, before = desk.telemetry(), outputs(desk)
        unit, bus, branch = (random.choice(it) for it in (seen.units, seen.buses, seen.branches))
        choices = [
            Order("set_unit", unit.id, random.uniform(0, unit.max_mw)),
            Order("shed_load", bus.bus, random.uniform(0, bus.load_mw)),
            Order(
                "restore_load", bus.bus, random.uniform(0, max(demand[bus.bus] - bus.load_mw, 0))
            ),
            Order("open_branch" if branch.closed else "close_branch", branch.id),
        ]
        orders = [order for order in choices if random.random() < 0.5]
        try:
            if (
                desk.preview(*orders).islands != seen.islands
                or desk.preview(*orders).dead_buses != seen.dead_buses
            ):
                continue
            desk.order(*orders)
        except OrderError:
            continue
        desk.wait(seconds := int(random.choice([0, 7, 60, 600])))
        after = desk.telemetry()
        assert (outputs(desk) <= before + ramp_mw_per_s * seconds + 1e-6).all()
        slack_mw = [sum(bus.slack_mw for bus in it.buses) for it in (seen, after)]
        assert slack_mw[1] <= max(slack_mw[0], 0) + 1e-6
        assert outputs(desk).sum() + slack_mw[1] == approx(after.load_mw, abs=1e-6)


def test_an_operator_in_python_lives_under_the_same_rule():
    class Cheating:
        def respond(self, decision):
            orders = [Order("set_unit", 1, 100)] if decision.memory is None else []
            return [dtess.Response(1, "leaves it to the governors", orders, memory=1)]

    # The local unit needs 100 minutes for the 10 MW that take the line out of its 15-minute band.
    result = play(twin_lines(140, local_mw=100, ramp=0.1), Cheating(), {"trip_branch": 1})
    assert result.expected_loss_mw == approx(40)
    assert result.nodes[-1].tripped == (2,)
