import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from dtess import Order, OrderError
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import play, refused
from tests.voltages import AC, end_powers, feeder, feeder_pu, leaving


def least_shedding_mw(grid, state):
    """An optimal power flow in full, by SciPy. Units may go anywhere within their limits."""
    size, units, load_mw = len(grid.buses), grid.units, state.load_mw
    most_mw = grid.per_bus(units.max_mw * state.unit_on)
    low, high = (grid.per_bus(it * state.unit_on) for it in (units.min_mvar, units.max_mvar))
    shunt_mvar = grid.buses.shunt_mvar * state.closed[9]

    def parts(x):
        return x[:size] * np.exp(1j * np.append(0, x[size : 2 * size - 1])), *(
            100 * x[2 * size - 1 :].reshape(3, -1)
        )

    def balance(x):
        voltage, mw, mvar, shed_mw = parts(x)
        load = (load_mw - shed_mw) * (1 + 1j * grid.buses.load_mvar / np.maximum(load_mw, 1))
        left = mw + 1j * (mvar + shunt_mvar * x[:size] ** 2) - load
        return (left - leaving(grid, state.closed, voltage)).view(float) / 100

    def room(x):
        powers = np.abs(end_powers(grid, state.closed, parts(x)[0]))
        return (1 - (powers / state.continuous_mw) ** 2).ravel()

    flow, nothing = state.ac.flow, np.zeros(size)
    given = grid.per_bus(state.output_mw), flow.held_mvar, nothing
    start = [flow.voltage_pu, np.angle(flow.voltage[1:] / flow.voltage[0]), np.ravel(given) / 100]
    bounds = [(0.95, 1.05)] * size + [(-2, 2)] * (size - 1)
    bounds += zip(
        np.ravel([nothing, low, nothing]) / 100,
        np.ravel([most_mw, high, load_mw]) / 100,
        strict=True,
    )
    found = minimize(
        lambda x: x[-size:].sum(),
        np.concatenate(start),
        method="SLSQP",
        bounds=bounds,
        constraints=[{"type": "eq", "fun": balance}, {"type": "ineq", "fun": room}],
        options={"ftol": 1e-7, "maxiter": 300},
    )
    assert found.success
    return 100 * found.fun


@pytest.mark.parametrize("branch", [10, 27])
def test_the_shedding_is_that_of_an_optimal_power_flow(branch):
    study = load_study("rts79-ac")
    state = study.simulator.apply(study.base, [Event(trip_branch=branch)])
    state = state.with_ac(shunt_usable=np.zeros(1, bool))
    expected_mw = least_shedding_mw(study.grid, state)
    assert expected_mw > 10
    assert study.simulator.plan(state).shed_mw == approx(expected_mw, rel=0.005)


def test_the_voltage_floor_decides_after_branch_27():
    # A trial of this method elsewhere shed 44 MW at 0.95 pu, and nothing at 0.90.
    shed_mw = [
        play(
            "rts79-ac", 0, {"trip_branch": 27}, emergency_dispatch="staged", voltage={"low_pu": pu}
        )
        for pu in (0.95, 0.9)
    ]
    assert [it.expected_loss_mw for it in shed_mw] == approx([44, 0], abs=0.5)


def test_no_random_play_ends_secure_with_clearly_less_loss_than_the_staged_plan():
    study, random = load_study("rts79-ac"), np.random.default_rng(1)
    simulator = study.simulator
    state = simulator.wait(simulator.apply(study.base, [Event(trip_branch=7)]), 450)
    plan = simulator.staged.plan(state)
    assert 5 < plan.shed_mw < simulator.plan(state, 30).shed_mw / 2
    for _ in range(15):
        noise, orders = random.choice([0, 1, 10]), []
        for order in plan.orders:
            if order.kind == "set_unit":
                most_mw = study.grid.units.max_mw[order.target - 1]
                mw = np.clip(order.mw + random.normal(0, noise), 0, most_mw)
                order = Order("set_unit", order.target, mw)
            elif order.kind == "shed_load":
                order = Order("shed_load", order.target, 0.85 * order.mw)
            orders.append(order)
        assert not simulator.trial(state, orders).secure


def fitted(**conditions):
    study = load_study(feeder(115), AC | {"conditions": conditions, "rules.voltage.relay_pu": 0.5})
    return study.simulator, study.simulator.apply(study.base, [Event(trip_branch=1)])


def test_a_capacitor_is_switched_in_before_load_is_shed():
    simulator, state = fitted(shunts=[{"bus": 2, "mvar": 20}])
    plan = simulator.plan(state)
    assert (plan.shed_mw, plan.orders[0]) == (0, Order("connect_shunt", 1))
    # To the load, the capacitor makes the source and the line 1 / (1 - B X) times as large.
    after, gain = simulator.give(state, plan.orders[:1]), 1 / (1 - 0.2 * 0.4)
    assert after.ac.voltage_pu[1] == approx(feeder_pu(115, 0.4 * gain, source_pu=gain), abs=1e-9)


def test_a_tap_is_moved_in_whole_steps_before_load_is_shed():
    simulator, state = fitted(taps={2: {"min": 0.9, "max": 1.1, "step": 0.0125}})
    plan = simulator.for_a_person(state)
    (tap,) = (order.pu for order in plan.orders if order.kind == "set_tap")
    after = simulator.give(state, plan.orders)
    assert (plan.shed_mw, (1 - tap) / 0.0125 % 1) == approx(
        (0, round((1 - tap) / 0.0125 % 1)), abs=1e-9
    )
    expected_pu = feeder_pu(115, 0.4, source_pu=after.ac.set_pu[0] / tap)
    assert after.ac.voltage_pu[1] == approx(expected_pu, abs=1e-9)
    assert simulator.window_s(after) == math.inf


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (Order("set_voltage", 1, pu=1.06), "the range is 0.95 to 1.05 pu"),
        (Order("set_voltage", 1, pu=math.nan), "the range is"),
        (Order("set_voltage", 2, pu=1), "no such unit"),
        (Order("set_tap", 1, pu=1), "no tap changer"),
        (Order("set_tap", 2, pu=1.01), "the nearest step is 1.0125"),
        (Order("set_tap", 2, pu=1.2), "the range is 0.9 to 1.1"),
        (Order("disconnect_shunt", 1), "disconnected already"),
        (Order("connect_shunt", 0), "no such shunt"),
    ],
)
def test_a_refusal_says_why(order, reason):
    taps = {2: {"min": 0.9, "max": 1.1, "step": 0.0125}}
    simulator, state = fitted(taps=taps, shunts=[{"bus": 2, "mvar": 20}])
    with pytest.raises(OrderError, match=reason):
        simulator.give(state, [order])


def test_a_dc_study_refuses_voltage_orders():
    study = load_study("rts79")
    with pytest.raises(OrderError, match='flow = "ac"'):
        study.simulator.give(study.base, [Order("disconnect_shunt", 1)])


def test_equipment_that_does_not_fit_the_grid_is_refused():
    conditions = {"shunt_branches": {1: 1}, "taps": {1: {"min": 1.05, "max": 1.1, "step": 0.01}}}
    message = refused(load_study, feeder(), AC | {"conditions": conditions})
    assert "bus 1 has no shunt" in message
    assert "branch 1 stands at 1, outside 1.05 to 1.1" in message


def test_ramps_that_lead_over_the_nose_end_in_collapse_at_the_time_of_the_closed_form():
    grid = feeder(150, circuits=1)
    with open(f"{grid}/units.csv", "w", encoding="utf-8") as units:  # noqa: PTH123
        units.write("bus,output_mw,max_mw,voltage_pu,ramp_mw_per_min\n1,50,500,1,6\n2,100,100,,6\n")
    never = {"allowable": "never", "relay_pu": 0}
    study = load_study(grid, AC | {"rules.voltage": never})
    simulator = study.simulator
    state = simulator.give(study.base, [Order("set_unit", 2, 0)])
    assert simulator.window_s(state) == approx((125 - 50) / 6 * 60, abs=1)
    after, _ = simulator.trip_due(simulator.wait(state, simulator.window_s(state)))
    assert after.losses.voltage_collapse == approx(7.5)


def test_idac_notices_a_low_voltage_and_can_get_it_wrong():
    result = play(feeder(90, shunt_mvar=1), "novice", {"trip_branch": 1}, flow="ac")
    first = [node for node in result.nodes if node.parent == 0]
    assert {node.seen for node in first} == {f"bus 2 at {first[0].seen[9:14]} pu"}
    said = " ".join(node.what for node in first)
    for error in ("lowers the voltage of unit 1", "only 50% of each move", "disconnects shunt 1"):
        assert error in said
    expert = play(feeder(90, shunt_mvar=1), "expert", {"trip_branch": 1}, flow="ac")
    assert expert.expected_loss_mw < result.expected_loss_mw


@pytest.mark.parametrize("branch", [24, 28])
def test_a_plan_for_a_person_holds_in_thousandths_and_whole_mw(branch):
    study = load_study("rts79-ac", {"conditions.unscaled_branches": [], "conditions.units_out": []})
    simulator = study.simulator
    state = simulator.apply(study.base, [Event(trip_branch=branch)])
    orders = simulator.for_a_person(state).orders
    assert [it.pu for it in orders] == approx([round(it.pu, 3) for it in orders], abs=1e-9)
    typed = [Order(it.kind, it.target, round(it.mw), pu=round(it.pu, 3)) for it in orders]
    assert simulator.trial(state, typed).secure
