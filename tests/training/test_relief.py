"""The relief figures against what previews of small orders show."""

import numpy as np
import pytest
from pytest import approx

import dtess
from dtess import Order
from dtess.training.aids import preview
from dtess.training.relief import moves, relief
from tests.support import write, write_grid

STEP_MW = 0.01
HELD = [Order("set_unit", 23, 300), Order("set_unit", 9, 90)]


def after_an_outage(balancing=None):
    rules = f'[rules]\nbalancing = "{balancing}"\n' if balancing else ""
    write(
        "study.toml",
        f'case = "rts79"\n[conditions]\nrating_scale = 0.6\ndispatch = "secure"\n{rules}'
        '[[events]]\nat = "10s"\ntrip_branch = [7]\n',
    )
    return at_the_desk("study.toml")


def at_the_desk(study):
    desk = dtess.exercise(study, store=None)
    desk.wait(10.5)
    return desk._session.timeline.simulator, desk._session.state


def slopes(simulator, state):
    """Each move that can be made, with the MW that it takes off every branch for each MW."""
    grid = simulator.grid

    def fall(one, other):
        first, second = (preview(simulator, state, [it]).state.flow_mw for it in (one, other))
        return (first - second) * np.sign(state.shown_mw) / STEP_MW

    set_mw = np.where(np.isfinite(state.target_mw), state.target_mw, state.output_mw)
    for row in np.flatnonzero(state.unit_on).tolist():
        for verb, step in (("raise", STEP_MW), ("lower", -STEP_MW)):
            if 0 <= (mw := set_mw[row] + step) <= grid.units.max_mw[row]:
                yield verb, row, fall(*(Order("set_unit", row + 1, it) for it in (set_mw[row], mw)))
    for row in np.flatnonzero(state.load_mw > 1).tolist():
        bus = int(grid.buses.bus[row])
        yield "shed", row, fall(Order("shed_load", bus, 0), Order("shed_load", bus, STEP_MW))


@pytest.mark.parametrize("balancing", [None, "slack"])
@pytest.mark.parametrize("orders", ["none", "arrived", "under way", "all held"])
def test_every_figure_is_what_a_preview_of_a_small_order_shows(balancing, orders):
    simulator, state = after_an_outage(balancing)
    if orders == "all held":
        held = [Order("set_unit", k + 1, mw) for k, mw in enumerate(state.output_mw.tolist())]
        state = simulator.give(state, held)
    elif orders != "none":
        state = simulator.give(state, HELD)
        state = simulator.at_rest(state) if orders == "arrived" else state
    found = moves(simulator, state, 23).figures
    measured = list(slopes(simulator, state))
    assert len(measured) > 40
    for verb, row, fall in measured:
        assert found[verb][row] == approx(fall[22], abs=0.002), (verb, row)
    assert relief(simulator, state, 23) == found["shed"]


def test_a_move_that_loads_another_overloaded_branch_names_it():
    """In a row of three buses, both ends feed the middle over a line that is too weak."""
    write_grid(
        "bus,load_mw 1,0 2,220 3,0",
        "from_bus,to_bus,x_pu,continuous_mw 1,2,0.1,105 3,2,0.1,105",
        "bus,output_mw,max_mw 1,110,500 3,110,500",
    )
    write("study.toml", 'case = "grid"\n[rules.allowable]\nlong = "15min"\n')
    found = moves(*at_the_desk("study.toml"), 1)
    assert found.figures == {"raise": [-1, 1], "lower": [1, -1], "shed": [-0.5, 0.5, 0.5]}
    assert found.worsens == {"raise": {1: 2}, "lower": {0: 2}, "shed": {2: 2}}
