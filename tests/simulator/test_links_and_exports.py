"""DC links, exports and wind against sums, and all of them together on random grids."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

import dtess
from dtess.simulator.orders import Order
from dtess.study.definition import load_study
from dtess.study.outages import outages
from dtess.sweeps.tuning import tuned_simulator
from tests.support import flows, play, quirky_grid, refused, write_grid


def two_areas(sender_mw=300, receiver_mw=0, load_mw=80, rating_mw=0):
    """Bus 1 has 50 MW of load. A link of 100 MW, which loses 2%, feeds buses 2 and 3."""
    return write_grid(
        f"bus,load_mw 1,50 2,0 3,{load_mw}",
        f"from_bus,to_bus,x_pu,continuous_mw 2,3,0.1,{rating_mw} 2,3,0.1,{rating_mw}",
        f"bus,output_mw,max_mw 1,{min(sender_mw, 150)},{sender_mw} 2,0,{receiver_mw}",
        links="from_bus,to_bus,set_mw,loss_mw,outages_per_year 1,2,100,2,3",
    )


@pytest.mark.parametrize(
    ("given", "link_mw", "loss_mw"),
    [
        ({"load_mw": 120, "receiver_mw": 40}, 100, 0),
        ({"load_mw": 120}, 100, 22),
        ({"load_mw": 49}, 50, 0),
        ({"sender_mw": 100}, 50, 31),
        ({"sender_mw": 40}, 0, 90),
    ],
)
def test_a_link_carries_what_its_ends_can_give_and_take(given, link_mw, loss_mw):
    result = dtess.flow(two_areas(**given))
    assert (result.links[0].flow_mw, result.loss_mw) == approx((link_mw, loss_mw))


def test_links_are_among_all_outages_and_not_among_branches():
    grid = two_areas(receiver_mw=30)
    assert [row.event for row in dtess.sweep(grid, 0, store=None).events] == [
        "branch 1",
        "branch 2",
    ]
    rows = {row.event: row for row in dtess.sweep(grid, 0, events="all", store=None).events}
    assert rows["link 1"].expected_loss_mw == approx(50)
    assert rows["link 1"].risk_mw_per_year == approx(150)
    assert rows["unit 1"].expected_loss_mw == approx(50 + 50)
    assert "there is no link 2" in refused(play, grid, 0, {"trip_link": 2})


@pytest.mark.parametrize("dispatch", ["one-step", "staged"])
@pytest.mark.parametrize("receiver_mw", [0, 5])
def test_shedding_behind_a_link_runs_it_back(dispatch, receiver_mw):
    grid = two_areas(rating_mw=70, receiver_mw=receiver_mw)
    result = play(grid, 0, {"trip_branch": 1}, emergency_dispatch=dispatch)
    assert result.expected_loss_mw == approx(10)
    assert result.loss_by_cause_mw.ordered_shedding == approx(10)


def exporting(rating_mw=0):
    return write_grid(
        "bus,load_mw 1,0 2,40",
        f"from_bus,to_bus,x_pu,continuous_mw 1,2,0.1,{rating_mw} 1,2,0.1,{rating_mw}",
        "bus,output_mw,max_mw,external 1,-90,15,1 2,110,120,0 2,20,20,0",
    )


@pytest.mark.parametrize(
    ("units", "outputs_mw", "loss_mw"),
    [([3], [-70, 110, 0], 0), ([2], [15, 0, 20], 5), ([1], [0, 110 / 3.25, 20 / 3.25], 0)],
)
def test_an_export_gives_way_first_and_is_no_load(units, outputs_mw, loss_mw):
    result = dtess.flow(exporting(), trip_unit=units)
    assert [unit.output_mw for unit in result.units] == approx(outputs_mw)
    assert (result.loss_mw, result.load_mw) == approx((loss_mw, 40 - loss_mw))


@pytest.mark.parametrize("dispatch", ["one-step", "staged"])
def test_the_dispatch_cuts_an_export_without_loss(dispatch):
    result = play(exporting(80), 0, {"trip_branch": 1}, emergency_dispatch=dispatch)
    assert result.expected_loss_mw == 0
    assert Order("set_unit", 1, approx(-80)) in result.nodes[-1].orders


def assert_balanced(grid, state):
    size = len(grid.buses)
    leaving = np.bincount(grid.from_at, state.flow_mw, size)
    leaving -= np.bincount(grid.to_at, state.flow_mw, size)
    assert leaving == approx(state.injection_mw(grid), abs=1e-6)
    assert state.load_mw.sum() + state.losses.total == approx(grid.demand_mw.sum())
    assert (state.output_mw >= grid.floor_mw - 1e-9).all()
    assert (state.output_mw <= grid.units.max_mw + 1e-9).all()
    assert ((state.link_mw >= 0) & (state.link_mw <= grid.links.set_mw + 1e-9)).all()


@pytest.mark.parametrize("balancing", ["governor", "slack"])
def test_every_state_balances_and_every_plan_holds(balancing):
    plans = 0
    for seed in range(30):
        study = load_study(quirky_grid(seed), {"rules.balancing": balancing})
        for simulator in (study.simulator, tuned_simulator(study)):
            for outage in outages(study, "all"):
                state = simulator.apply(study.base, [outage.event])
                assert_balanced(study.grid, state)
                if not state.above_rating.any() or not (plan := simulator.plan(state, 600)):
                    continue
                plans += 1
                done = simulator.execute(state, plan.orders)
                assert_balanced(study.grid, done)
                assert not done.above_rating.any()
                assert done.losses.total == approx(state.losses.total + plan.shed_mw)
                given = simulator.give(state, plan.orders)
                for moment in (given, simulator.wait(given, 20), simulator.at_rest(given)):
                    assert_balanced(study.grid, moment)
    assert plans > 100


def test_ties_and_links_agree_with_pandapower():
    for seed in range(1, 7):
        ours = dtess.flow(quirky_grid(seed), trip_branch=2)
        theirs = dtess.flow(quirky_grid(seed), trip_branch=2, solver="pandapower")
        assert flows(ours) == approx(flows(theirs), abs=1e-6)
        net = ours.to_pandapower()
        pp.rundcpp(net)
        handed = net.res_line.p_from_mw.fillna(0)
        assert flows(ours)[handed.index - 1] == approx(handed.to_numpy(), abs=1e-6)
        assert net.res_ext_grid.p_mw.fillna(0).to_numpy() == approx(0, abs=1e-6)
