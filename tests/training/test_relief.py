"""The relief figures against what previews of small orders show."""

import numpy as np
import pytest
from pytest import approx

import dtess
from dtess import Order
from dtess.training import voltage_relief
from dtess.training.aids import preview
from dtess.training.relief import moves, relief
from dtess.training.voltage_relief import bus_moves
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


def sagging(balancing="governor", orders="none", exercise="voltage-sag"):
    desk = dtess.exercise(exercise, settings={"rules.balancing": balancing}, store=None)
    desk.wait(16)
    simulator, state = desk._session.timeline.simulator, desk._session.state
    if orders != "none":
        state = simulator.give(state, HELD)
    return simulator, simulator.at_rest(state) if orders == "arrived" else state


def previewed_rise(simulator, state, orders, read):
    before, after = (read(preview(simulator, state, given).state) for given in orders)
    return after - before


@pytest.mark.parametrize("balancing", ["governor", "slack"])
@pytest.mark.parametrize("orders", ["none", "arrived", "under way"])
def test_under_ac_the_figures_of_a_branch_and_a_bus_are_what_previews_show(balancing, orders):
    simulator, state = sagging(balancing, orders)
    of_branch, of_bus = moves(simulator, state, 23).figures, bus_moves(simulator, state, 2)
    set_mw = np.where(np.isfinite(state.target_mw), state.target_mw, state.output_mw)
    tried = [
        (verb, row, [[Order("set_unit", row + 1, set_mw[row] + it)] for it in (0, step)])
        for row in (0, 2, 8, 11, 22, 32)
        for verb, step in (("raise", 0.1), ("lower", -0.1))
        if 0 <= set_mw[row] + step <= simulator.grid.units.max_mw[row]
    ]
    tried += [("shed", k - 1, [[], [Order("shed_load", k, 0.1)]]) for k in (3, 6, 14, 18)]
    assert of_bus.way == 1
    for verb, row, given in tried:
        mva, pu = previewed_rise(
            simulator, state, given, lambda it: np.array([abs(it.flow_mw[22]), it.ac.voltage_pu[2]])
        )
        assert of_branch[verb][row] == approx(-mva / 0.1, abs=0.002), (verb, row)
        assert of_bus.figures[verb][row] == approx(pu / 0.1, rel=0.01, abs=5e-7), (verb, row)


@pytest.mark.parametrize("exercise", ["voltage-sag", "light-load"])
def test_each_control_does_for_a_bus_what_its_preview_shows(exercise, monkeypatch):
    simulator, state = sagging(exercise=exercise)
    row = int(np.abs(state.ac.voltage_pu - 1).argmax())
    found, at = bus_moves(simulator, state, row), simulator.grid.unit_at

    def gain(control, pu=None):
        given = [[], [Order(control.kind, control.target, pu=pu or control.pu or 0.0)]]
        return found.way * previewed_rise(simulator, state, given, lambda it: it.ac.voltage_pu[row])

    assert found.way == (1 if exercise == "voltage-sag" else -1)
    assert {it.kind for it in found.controls} >= {"set_voltage", "set_tap", "connect_shunt"}
    for it in found.controls[:3]:
        assert it.gain_pu == approx(gain(it), abs=1e-6), it
    for it in found.controls:
        if it.kind == "set_voltage":
            small_pu = state.ac.set_pu[it.target - 1] + found.way * 1e-4
            assert it.per_pu == approx(gain(it, small_pu) / 1e-4, rel=0.01, abs=1e-4), it

    monkeypatch.setattr(voltage_relief, "_MOST_SOLVED", 0)
    for it in bus_moves(simulator, state, row).controls:
        if it.kind == "set_tap":
            assert it.gain_pu == approx(gain(it), rel=0.1, abs=1e-4), it
        elif it.kind != "set_voltage":
            assert it.gain_pu == approx(gain(it), rel=0.5), it

    monkeypatch.setattr(voltage_relief, "_MOST_SOLVED", 100)
    for it in bus_moves(simulator, state, row).controls:
        assert it.gain_pu == approx(gain(it), abs=1e-6), it
        if it.kind == "set_voltage":
            order = Order(it.kind, it.target, pu=it.pu)
            reached_pu = preview(simulator, state, [order]).state.ac.voltage_pu[at[it.target - 1]]
            assert reached_pu == approx(it.pu, abs=0.001), "its reserve takes it that far"
