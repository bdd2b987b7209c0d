"""The rules for voltages, on a feeder whose voltage has a closed form."""

import numpy as np
import pytest
from pytest import approx

import dtess
from dtess.powerflow.ac.solver import NewtonSolver
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import MATPOWER, cli_json, play, refused, write_grid
from tests.voltages import AC, feeder, feeder_pu

TRIP = {"trip_branch": 1}


def run(grid, operator=1, *events, **voltage):
    return play(grid, operator, *events or [TRIP], flow="ac", voltage=voltage)


def test_a_feeder_has_the_voltage_of_the_closed_form():
    document = cli_json("flow", feeder(80, 20), "--set", "rules.flow=ac", "--trip-branch", 1)
    assert document["buses"][1]["voltage_pu"] == approx(feeder_pu(80, 0.4, 20), abs=1e-9)
    line = document["branches"][1]
    taken_mvar = 20 + 0.4 * (80**2 + 20**2) / 100 / feeder_pu(80, 0.4, 20) ** 2
    assert (line["flow_mw"], line["flow_mvar"]) == approx((80, taken_mvar))
    assert line["flow_mva"] == approx(np.hypot(80, taken_mvar))


def test_a_dc_result_says_nothing_of_voltages():
    document = dtess.run("rts79-stressed", 0.5, store=None)
    assert "volt" not in str(document.to_dict()) + str(document.state(1).to_dict())


def test_below_the_band_there_are_15_minutes_and_then_relays_shed_until_it_is_inside():
    result = run(feeder(90))
    assert 0.9 < feeder_pu(90, 0.4) < 0.95
    assert (result.stages[0].window_s, result.stages[0].sagging) == (900, (2,))
    steps = next(k for k in range(20) if feeder_pu(90 * (1 - k / 20), 0.4) >= 0.95)
    assert result.loss_by_cause_mw.undervoltage_shedding == approx(90 * steps / 20)
    assert result.nodes[-1].time_s == approx(900 + 5 * (steps - 1))


def test_the_dispatch_raises_the_set_point_before_it_sheds():
    assert feeder_pu(90, 0.4, source_pu=1.05) > 0.95
    (order,) = run(feeder(90), 0).nodes[1].orders
    assert order.kind == "set_voltage"
    assert feeder_pu(90, 0.4, source_pu=order.pu) == approx(0.95, abs=2e-3)


def test_the_least_shedding_is_that_of_the_closed_form():
    # With E at 1.05 and V at 0.95, P X = V sqrt(E^2 - V^2).
    most_mw = 100 * 0.95 * np.sqrt(1.05**2 - 0.95**2) / 0.4
    result = run(feeder(115), 0, relay_pu=0.5)
    assert result.expected_loss_mw == approx(115 - most_mw, abs=0.03)


def test_relays_below_90_percent_leave_no_dispatcher_time():
    steps = next(k for k in range(20) if feeder_pu(110 * (1 - k / 20), 0.4) >= 0.9)
    relayed = run(feeder(110), 0).nodes[1]
    assert (relayed.kind, relayed.time_s, relayed.shed_buses) == ("trip", 5 * steps, (2,))
    assert relayed.relayed_mw == approx(110 * steps / 20)


def test_after_five_steps_the_relays_take_the_rest():
    assert feeder_pu(0.75 * 60, 0.4, 0.75 * 32) < 0.9 < 0.95 < feeder_pu(60, 0.2 / 2, 32)
    result = play(feeder(60, 32, circuits=4), 0, {"trip_branch": [1, 2, 3]}, flow="ac")
    assert (result.nodes[1].time_s, result.nodes[1].relayed_mw) == approx((30, 60))


def test_beyond_the_nose_load_is_lost_in_steps_until_there_is_a_solution():
    # The nose is at E^2 / 2X = 125 MW.
    state = dtess.flow(feeder(140), trip_branch=1, settings=AC | {"rules.voltage.low_pu": 0.9})
    assert state.loss_by_cause_mw.voltage_collapse == approx(3 * 7)
    assert state.buses[1].voltage_pu == approx(feeder_pu(119, 0.4), abs=1e-8)


def test_a_base_case_beyond_the_nose_is_refused_with_the_load_that_it_can_carry():
    message = refused(dtess.flow, feeder(150, circuits=1), settings=AC)
    assert "no solution" in message
    assert 80 <= int(message.split("% of")[0].split()[-1]) <= 100 * 125 / 150


def test_too_much_export_costs_the_unit_and_not_the_load_beside_it():
    grid = write_grid(
        "bus,load_mw 1,20 2,300",
        "from_bus,to_bus,x_pu 1,2,0.5 1,2,0.5",
        "bus,output_mw,max_mw,voltage_pu,min_mvar,max_mvar 1,200,200,1,-50,60 2,120,900,1,-400,400",
    )
    state = dtess.flow(grid, trip_branch=1, settings=AC)
    assert (state.loss_mw, state.units[0].running) == (0, False)


def test_a_bus_without_load_is_lifted_by_the_relays_next_to_it():
    result = run(feeder(70, tail=1.015))
    steps = next(k for k in range(20) if feeder_pu(70 * (1 - k / 20), 0.4) / 1.015 >= 0.95)
    assert result.stages[0].sagging == (3,)
    assert result.expected_loss_mw == approx(70 * steps / 20)


def test_above_115_percent_the_branches_at_the_bus_trip():
    # A capacitor of B on X raises an idle feeder to 1 / (1 - B X).
    result = run(feeder(1, shunt_mvar=35, circuits=4), 0, {"trip_branch": [1, 2, 3]})
    assert result.state(0).buses[1].voltage_pu == approx(1 / (1 - 0.35 * 0.4), abs=1e-4)
    assert (result.nodes[1].tripped, result.nodes[1].time_s) == ((4,), 0)


def test_a_bus_that_starts_low_acts_only_if_it_gets_clearly_worse():
    grid = feeder(80, circuits=1)
    assert feeder_pu(1.03 * 80, 0.4) > feeder_pu(80, 0.4) - 0.02 > feeder_pu(1.17 * 80, 0.4) > 0.9
    slightly, clearly = (run(grid, 1, {"change_load": {"scale": it}}) for it in (1.03, 1.17))
    assert "bus 2 outside the voltage band" in " ".join(slightly.warnings)
    assert (slightly.stages, clearly.stages[0].sagging) == ((), (2,))


def test_a_unit_at_its_limit_lets_the_voltage_go():
    grid = write_grid(
        "bus,load_mw,load_mvar 1,0,0 2,50,40",
        "from_bus,to_bus,x_pu 1,2,0.2",
        "bus,output_mw,max_mw,voltage_pu,max_mvar 1,50,100,1, 2,0,0,1,10",
    )
    state = dtess.flow(grid, settings=AC)
    assert (state.buses[1].at_reactive_limit, state.units[1].output_mvar) == (True, approx(10))
    assert state.buses[1].voltage_pu == approx(feeder_pu(50, 0.2, 30), abs=1e-9)


def test_governors_share_the_losses_by_headroom():
    before, after = (dtess.flow("rts79", settings=AC, trip_branch=it) for it in ((), 23))
    rise_mw, room_mw = np.array(
        [
            (b.output_mw - a.output_mw, a.max_mw - a.output_mw)
            for a, b in zip(before.units, after.units, strict=True)
        ]
    ).T
    more_mw = after.network_losses_mw - before.network_losses_mw
    assert rise_mw == approx(more_mw * room_mw / room_mw.sum(), abs=1e-6)


def test_the_reactor_of_rts_79_trips_with_its_cable():
    state = dtess.flow("rts79", settings=AC, trip_branch=10)
    assert (state.shunts[0].connected, state.loss_mw) == (False, 0)


def test_a_grid_without_set_points_is_refused():
    grid = write_grid(
        "bus,load_mw 1,0 2,5", "from_bus,to_bus,x_pu 1,2,0.1", "bus,output_mw,max_mw 1,5,9"
    )
    assert "voltage_pu" in refused(dtess.flow, grid, settings=AC)


@pytest.mark.parametrize("failure", [0.5, 1e-6])
def test_what_the_solver_cannot_settle_is_neither_zero_nor_a_blackout(monkeypatch, failure):
    solve = NewtonSolver.solve

    def broken(self, problem, *rest):
        return solve(self, problem, *rest) if problem.closed.sum() > 1 else None

    monkeypatch.setattr(NewtonSolver, "solve", broken)
    grid = write_grid(
        "bus,load_mw 1,0 2,100",
        "from_bus,to_bus,x_pu,continuous_mw 1,2,0.1,45 1,2,0.1,45 1,2,0.1,200",
        "bus,output_mw,max_mw,voltage_pu 1,100,200,1",
    )
    if failure == 0.5:
        with pytest.raises(dtess.SolverError, match=r"probability of 0\.5 cannot be settled"):
            run(grid, failure)
    else:
        result = run(grid, failure)
        assert (result.nodes[-1].ending, result.cut_off_probability) == ("unsettled", approx(1e-6))
        assert result.expected_loss_upper_mw - result.expected_loss_mw == approx(1e-4)


def test_a_solution_beyond_the_nose_is_never_taken():
    study = load_study(feeder(120), AC)
    lower_pu = 120 * 0.4 / 100 / feeder_pu(120, 0.4)
    start = {"start_pu": np.array([1, lower_pu + 0.06]), "start_rad": np.array([0, -1.0])}
    state = study.simulator.apply(study.base.with_ac(**start), [Event(trip_branch=1)])
    assert (state.ac.voltage_pu[1], state.losses.total) == approx((feeder_pu(120, 0.4), 0))


def test_collapse_sheds_only_where_the_voltage_sags():
    study = load_study("voltage-collapse")
    simulator, (first, *later) = study.simulator, study.file.events
    state = simulator.apply(study.base, [first])
    for mw in range(8):
        after = simulator.apply(simulator.give(state, [dtess.Order("shed_load", 3, mw)]), later)
        assert np.flatnonzero(after.ac.relay_steps).tolist() == [2]


@pytest.mark.parametrize("retakes", [0, 3])
def test_a_lack_of_mvar_never_shows_as_a_high_voltage(retakes):
    settings = AC | {"rules.voltage.retakes": retakes}
    state = dtess.flow(MATPOWER / "case39.m", trip_unit=4, trip_branch=[3, 42], settings=settings)
    assert state.loss_by_cause_mw.voltage_collapse > 0
    assert max(bus.voltage_pu for bus in state.buses) < 1.15
    for unit in state.units:
        if unit.running and unit.reserve_mvar < 1e-6:
            assert state.buses[unit.bus - 1].voltage_pu <= unit.set_pu + 0.05


def test_islands_that_each_have_a_solution_have_one_together():
    state = dtess.flow(MATPOWER / "case39.m", trip_branch=[35, 38, 3], settings=AC)
    assert (state.islands, max(bus.voltage_pu for bus in state.buses) < 1.15) == (2, True)


def test_a_purely_reactive_load_is_shed_before_a_healthy_bus():
    grid = write_grid(
        "bus,load_mw,load_mvar 1,100,0 2,0,100",
        "from_bus,to_bus,x_pu 1,2,0.4 1,2,0.4",
        "bus,output_mw,max_mw,voltage_pu 1,100,200,1",
    )
    assert run(grid).expected_loss_mw == 0


@pytest.mark.parametrize("key", ["low_pu=1.1", "high_pu=0.9", "trip_pu=1"])
def test_a_band_that_makes_no_sense_is_refused(key):
    name, value = key.split("=")
    assert name in refused(dtess.flow, feeder(), settings={f"rules.voltage.{name}": float(value)})


def test_when_the_last_unit_lets_go_one_at_the_other_limit_takes_hold():
    grid = write_grid(
        "bus,load_mw,load_mvar 1,0,0 2,1,8",
        "from_bus,to_bus,x_pu 1,2,0.1",
        "bus,output_mw,max_mw,voltage_pu,min_mvar,max_mvar 1,0,9,1.05,0,10 2,1,9,1,-5,50",
    )
    result = play(grid, 0.1, {"change_load": {"scale": 0.25}}, flow="ac")
    # Bus 2 draws 2 + 5 Mvar: V (1.05 - V) / 0.1 = 0.07.
    expected_pu = [1.05, (1.05 + (1.05**2 - 0.028) ** 0.5) / 2]
    assert [bus.voltage_pu for bus in result.state(0).buses] == approx(expected_pu)
    assert result.expected_loss_mw == 0
