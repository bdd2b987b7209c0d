"""Sweeps, rankings and reliability indices under an AC flow, and DC beside it."""

import math
from pathlib import Path

import pytest
from distributed import LocalCluster
from pytest import approx

import dtess
from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.ac.engine import AcSimulator
from dtess.sweeps.flows import compared
from tests.support import MATPOWER, cli, refused, write, write_grid
from tests.sweeps.test_workers import LOOPBACK, figures, interrupted

AC = {"rules.flow": "ac"}


def sagging(load_mvar=30):
    """Without one of two lines bus 2 is below its band, and no line is overloaded. Bus 3 is fed
    by one line, whose outage costs its 10 MW under either flow."""
    return write_grid(
        f"bus,load_mw,load_mvar 1,0,0 2,100,{load_mvar} 3,10,0",
        "from_bus,to_bus,x_pu,continuous_mw,outages_per_year,repair_h "
        "1,2,0.2,200,1,10 1,2,0.2,200,1,10 1,3,0.1,200,1,10",
        "bus,output_mw,max_mw,voltage_pu,min_mvar,max_mvar 1,110,500,1,-200,200",
    )


def voltage_pu(share):
    """At bus 2 with one line and this share of its load, from the closed form."""
    half = 0.5 - 0.3 * share * 0.2
    return math.sqrt(half + math.sqrt(half**2 - 0.2**2 * 1.09 * share**2))


def relayed_mw():
    """In steps of 5 MW, until bus 2 is back in its band."""
    return 5.0 * next(steps for steps in range(20) if voltage_pu(1 - 0.05 * steps) >= 0.95)


def losses(result):
    return {row.event: row.expected_loss_mw for row in result.events}


def test_relays_shed_where_dc_sees_nothing():
    result = dtess.sweep(
        sagging(), "1", compare_flows=True, settings={"rules.voltage.relay_steps": 20}
    )
    assert losses(result) == approx(
        {"branch 1": relayed_mw(), "branch 2": relayed_mw(), "branch 3": 10}
    )
    assert result.events[0].loss_by_cause_mw.undervoltage_shedding == approx(relayed_mw())
    assert vars(result.flows) == approx(
        {
            "missed": 2,
            "false_alarm": 0,
            "loss_differs": 0,
            "agrees": 1,
            "dc_total_expected_loss_mw": 10,
        }
    )
    assert result.events[2].flows.dc_trouble == result.events[2].flows.ac_trouble == ("lost load",)
    windows = result.windows
    assert (windows.minutes, windows.on_voltages, windows.no_overload) == (2, 2, 1)


def test_dc_misses_seven_single_outages_of_the_rts():
    case = MATPOWER / "case24_ieee_rts.m"
    result = dtess.sweep(case, events="all", compare_flows=True)
    assert (result.flows.missed, result.flows.agrees) == (7, 64)
    assert not any(row.flows.dc_trouble for row in result.events)
    assert {
        row.event: row.flows.ac_trouble[0] for row in result.events if row.flows.ac_trouble
    } == {
        "branch 4": "low voltage",
        "branch 5": "overload",
        "branch 7": "low voltage",
        "branch 10": "no solution",
        "branch 11": "low voltage",
        "branch 27": "low voltage",
        "branch 28": "high voltage",
    }
    assert dtess.show(result.id) == result
    assert "DC misjudges 7 of 71" in result.plot().get_suptitle()
    result.to_csv("flows.csv")
    assert "missed,,low voltage,0" in Path("flows.csv").read_text("utf-8")


def test_the_command_names_what_dc_misjudges():
    shown = cli("sweep", sagging(), "--compare-flows").stdout
    assert "DC misjudges 2 of 3 outages" in shown
    assert "A voltage comes first in 2" in shown


@pytest.mark.parametrize(
    ("dc", "ac", "dc_mw", "ac_mw", "verdict"),
    [
        (["overload"], ["overload", "low voltage"], 9, 9, "missed"),
        (["overload"], [], 9, 0, "false_alarm"),
        (["overload"], ["overload"], 74, 100, "loss_differs"),
        (["overload"], ["overload"], 76, 100, "agrees"),
        ([], [], 0.9, 0, "agrees"),
    ],
)
def test_verdicts(dc, ac, dc_mw, ac_mw, verdict):
    assert compared(dc, ac, dc_mw, ac_mw).verdict == verdict


def test_levels_are_the_mean_of_their_sweeps_under_both_flows():
    grid = sagging()
    result = dtess.sweep(grid, load_levels=[0.5, 1], compare_flows=True)
    each = [dtess.sweep(grid, settings=AC | {"conditions.load_scale": it}) for it in (0.5, 1)]
    assert result.total_expected_loss_mw == approx(
        sum(it.total_expected_loss_mw for it in each) / 2
    )
    assert result.flows.dc_total_expected_loss_mw == approx(7.5)
    tree = dtess.show(result.id).tree("branch 1")
    assert tree.expected_loss_mw == approx(losses(each[1])["branch 1"])
    assert tree.state(0).buses[1].voltage_pu == approx(voltage_pu(1))


def test_levels_in_trouble_before_any_outage():
    grid = sagging()
    said = refused(dtess.sweep, grid, load_levels=[1, 6], settings=AC)
    assert "600% load" in said
    assert "no solution" in said
    assert "leave that level out" in said
    warnings = dtess.sweep(grid, load_levels=[1, 1.5], settings=AC).warnings
    assert any("(150%) the base case has buses outside their band" in it for it in warnings)


def test_resuming_minds_reactive_data_and_the_comparison():
    whole = dtess.sweep(sagging(), events="pairs", compare_flows=True, store=None)
    options = {"events": "pairs", "compare_flows": True}
    assert not interrupted(sagging(), after=1, **options).finished
    assert "the grid's" in refused(dtess.sweep, sagging(31), resume=True, **options)
    assert "compare_flows" in refused(
        dtess.sweep, sagging(), events="pairs", settings=AC, resume=True
    )
    resumed = dtess.sweep(sagging(), resume=True, **options)
    assert figures(resumed) == figures(whole) == figures(dtess.repeat(resumed.id))


def test_the_path_of_large_grids_gives_the_plain_result(always_tuned):
    write("list.csv", "branch,unit\n4,\n11,\n,23\n")
    tuned, plain = (
        dtess.sweep("rts79-ac", events="list.csv", solver=it) for it in ("sparse", "plain")
    )
    assert losses(tuned) == approx(losses(plain))
    assert tuned.total_expected_loss_mw > 0


def test_workers_and_a_cluster_give_the_serial_result(monkeypatch):
    monkeypatch.setattr("dtess.sweeps.bench._SMALL_ALONE_S", 0.0)
    serial = figures(dtess.sweep(grid := sagging(), compare_flows=True))
    assert figures(dtess.sweep(grid, compare_flows=True, workers=2)) == serial
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster:
        place = {"cluster": cluster.scheduler_address}
        assert figures(dtess.sweep(grid, compare_flows=True, **place)) == serial


@pytest.fixture
def unsettling(monkeypatch):
    """Makes the solver give up on these branches' outages."""
    apply, branches = AcSimulator.apply, []

    def stuck(self, state, events):
        if set(events[0].trip_branch) & set(branches):
            raise UnsettledError("it cannot tell")
        return apply(self, state, events)

    monkeypatch.setattr(AcSimulator, "apply", stuck)
    return branches.extend


def test_an_unsettled_outage_is_named_and_in_no_total(unsettling):
    grid = sagging()
    dtess.exercise("single-overload", "A").finish()

    def totals():
        found = [dtess.sweep(grid, settings=AC), dtess.remedies(grid, settings=AC)]
        found += [
            dtess.whatif(grid, "operator-b", settings=AC),
            dtess.assess("A", grid, settings=AC),
        ]
        mw = [found[0].total_expected_loss_mw, found[1].risk_mw_per_year]
        return found, [*mw, *(it.expected_loss_mw for it in found[2:])]

    _, whole_mw = totals()
    assert min(whole_mw) > 11
    unsettling([3])
    results, left_mw = totals()
    assert left_mw == approx([mw - 10 for mw in whole_mw])
    for result in results:
        assert any("cannot settle 1 outage: branch 3" in it for it in result.warnings)
    stored = dtess.show(results[0].id)
    assert [(it.event, it.unsettled) for it in stored.failed] == [("branch 3", True)]
    assert stored.total_expected_loss_upper_mw == approx(left_mw[0] + 110)
    unsettling([1, 2])
    with pytest.raises(dtess.SolverError, match="there is no figure"):
        dtess.whatif(grid, "operator-b", settings=AC)


def test_overlaps_are_refused_and_the_generation_level_needs_no_flow():
    assert "rules.flow=dc" in refused(dtess.adequacy, "rts79-ac")
    assert "--by risk" in refused(dtess.remedies, "rts79-ac", by="total")
    beyond_the_nose = {"conditions.load_scale": 3}
    under_ac, under_dc = (
        dtess.adequacy("rts79", level="generation", settings=beyond_the_nose | it)
        for it in (AC, {})
    )
    assert under_ac.eens_mwh_per_year == under_dc.eens_mwh_per_year > 0
