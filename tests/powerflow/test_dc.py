"""Flows against pandapower and against closed forms."""

import math

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest
from pytest import approx

import dtess
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import SLACK, flows, refused, write_grid

LIKE_PANDAPOWER = SLACK | {"rules.islands": "main-only"}


def pandapowers_flows(net):
    pp.rundcpp(net)
    return np.nan_to_num([*net.res_line.p_from_mw, *net.res_trafo.p_hv_mw])


@pytest.mark.parametrize("name", ["case24_ieee_rts", "case118", "case300", "case2869pegase"])
@pytest.mark.slow(but=["case24", "case118"])
def test_base_and_post_outage_flows_equal_pandapowers(name):
    net = getattr(pandapower.networks, name)()
    study = load_study(name, LIKE_PANDAPOWER)
    assert study.base.flow_mw == approx(pandapowers_flows(net), abs=1e-6)
    compared = 0
    for row in np.random.default_rng(0).choice(len(study.grid.branches), 25, replace=False):
        state = study.simulator.apply(study.base, [Event(trip_branch=int(row) + 1)])
        if not state.dead[study.grid.buses.reference].any():
            table, index = study.grid.branches.name[row].split()
            net[table].loc[int(index), "in_service"] = False
            assert state.flow_mw == approx(pandapowers_flows(net), abs=1e-6)
            net[table].loc[int(index), "in_service"] = True
            compared += 1
    assert compared >= 24


def test_the_bundled_rts79_flows_like_pandapowers_after_every_outage():
    net, study = pandapower.networks.case24_ieee_rts(), load_study("rts79", LIKE_PANDAPOWER)
    # pandapower numbers buses from 0, lists transformers last, and turns them high side first.
    transformer = study.grid.branches.tap != 1
    theirs_at = np.argsort(np.argsort(transformer, kind="stable"))
    for row, at in enumerate(theirs_at):
        table, index = ("trafo", at - len(net.line)) if transformer[row] else ("line", at)
        net[table].loc[index, "in_service"] = False
        expected = pandapowers_flows(net)[theirs_at] * np.where(transformer, -1, 1)
        net[table].loc[index, "in_service"] = True
        state = study.simulator.apply(study.base, [Event(trip_branch=row + 1)])
        assert state.flow_mw == approx(expected, abs=1e-6)


@pytest.mark.parametrize("solver", ["sparse", "pandapower"])
@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("1,2,0.3,1,0", [75, 25]),
        ("2,1,0.1,3,0", [75, -25]),
        ("1,2,-0.3,0,0", [150, -50]),
        ("1,2,0.1,1,3", [50 + 500 * math.radians(3), 50 - 500 * math.radians(3)]),
    ],
    ids=["parallel", "reversed with a tap", "negative reactance", "phase shifter"],
)
def test_two_branches_share_a_load(second, expected, solver):
    grid = write_grid(
        "bus,load_mw,base_kv 1,0,0 2,100,0",
        f"from_bus,to_bus,x_pu,tap,shift_deg 1,2,0.1,0,0 {second}",
        "bus,output_mw,max_mw 1,100,200",
    )
    assert flows(dtess.flow(grid, solver=solver)) == approx(expected)
    assert flows(dtess.flow(grid, trip_branch=[1, 2], solver=solver)) == approx([0, 0])


def test_reactances_that_cancel_are_refused():
    grid = write_grid(
        "bus,load_mw 1,0 2,5", "from_bus,to_bus,x_pu 1,2,0.1 1,2,-0.1", "bus,output_mw,max_mw 1,5,9"
    )
    assert "reactances that cancel" in refused(dtess.flow, grid)
