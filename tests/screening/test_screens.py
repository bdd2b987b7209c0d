"""Screening in blocks against closed forms, NetworkX, and one plain flow for each outage."""

import subprocess
import sys
from itertools import product

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import dtess
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from dtess.sweeps.screen import branch_outcomes
from tests.support import (
    MATPOWER,
    cancelling_reactances,
    cli,
    cli_json,
    quirky_grid,
    random_grid,
    twin_lines,
    write,
    write_grid,
)

RULES = [
    {"rules.islands": islands, "rules.balancing": balancing}
    for islands, balancing in product(("self-supply", "main-only"), ("governor", "slack"))
]


def assert_plain_agrees(study, **options):
    ours, plain = (dtess.screen(study, solver=name, **options) for name in ("sparse", "plain"))
    for key in ("screened", "overloading", "islanding", "overloading_count", "unlisted", "failed"):
        assert getattr(ours, key) == getattr(plain, key), key
    assert {row.event: (row.overloaded_count, row.islanding) for row in ours.events} == {
        row.event: (row.overloaded_count, row.islanding) for row in plain.events
    }
    for key in ("max_loading_percent", "loss_mw"):
        assert {row.event: getattr(row, key) for row in ours.events} == approx(
            {row.event: getattr(row, key) for row in plain.events}, abs=1e-6
        )
    return ours


@pytest.mark.parametrize("solver", ["sparse", "plain"])
def test_either_twin_line_overloads_the_other_and_both_cut_off_the_load(solver, always_tuned):
    singles = dtess.screen(twin_lines(), solver=solver)
    assert (singles.screened, singles.overloading, singles.islanding) == (2, (1, 2), ())
    assert [(row.max_loading_percent, row.most_loaded_branch) for row in singles.events] == [
        (approx(120), 2),
        (approx(120), 1),
    ]
    (both,) = dtess.screen(twin_lines(local_mw=20), events="pairs", solver=solver).events
    assert (both.event, both.islanding, both.loss_mw) == ("branches 1+2", True, approx(100))


@pytest.mark.parametrize("rules", RULES, ids=str)
@pytest.mark.parametrize("events", ["all", "pairs"])
def test_random_grids_with_phase_shifters(rules, events, always_tuned):
    islanding = 0
    for seed in range(25):
        grid = random_grid(seed, lambda bus: bus * 37 % 101, shifts=True)
        settings = rules | {"conditions.branches_out": [1] * (seed % 3 == 0)}
        islanding += assert_plain_agrees(grid, events=events, settings=settings).islanding_count
    assert islanding > 20


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_random_grids_with_ties_elements_links_wind_and_exports(rules, always_tuned):
    for seed in range(24):
        for events in ("all", "pairs")[: 1 + (seed < 8)]:
            assert_plain_agrees(quirky_grid(seed), events=events, settings=rules)


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_bridges_behind_bridges_in_two_islands(rules, always_tuned):
    """Long feeders in any order of buses, so that what is cut off is often the larger part."""
    for seed in range(4):
        random, size = np.random.default_rng(seed), 17 + seed
        bus = random.permutation(size) + 1
        ends = [(bus[max(k - 2 * random.integers(1, 3), k % 2)], bus[k]) for k in range(2, size)]
        loads = (f"{k + 1},{random.choice([0, 10.1, 30.7])}" for k in range(size))
        branches = (f"{one},{other},0.1,{random.uniform(20, 90)}" for one, other in ends)
        units = (f"{at},{random.uniform(10, 70)},70" for at in (*bus[:2], *random.choice(bus, 5)))
        grid = write_grid(
            " ".join(["bus,load_mw", *loads]),
            " ".join(["from_bus,to_bus,x_pu,continuous_mw", *branches]),
            " ".join(["bus,output_mw,max_mw", *units]),
            f"feeders{seed}",
        )
        assert_plain_agrees(grid, events="all", settings=rules)
        pairs = assert_plain_agrees(grid, events="pairs", settings=rules)
        assert pairs.islanding_count == pairs.screened > 20


@pytest.mark.parametrize("solver", ["sparse", "plain"])
def test_a_standing_overload_counts_only_where_it_is_worsened(solver, always_tuned):
    grid = write_grid(
        "bus,load_mw 1,0 2,220 3,10",
        "from_bus,to_bus,x_pu,continuous_mw 1,2,0.1,100 1,2,0.1,300 1,3,0.1,50 1,3,0.1,50",
        "bus,output_mw,max_mw 1,230,300",
    )
    result = dtess.screen(grid, solver=solver)
    assert (result.standing, result.overloading) == ((1,), (2,))
    assert result.events[0].max_loading_percent == approx(220)


def test_a_phase_shifter_in_a_dead_island_drives_no_flow(always_tuned):
    grid = write_grid(
        "bus,load_mw 1,0 2,0 3,10",
        "from_bus,to_bus,x_pu,continuous_mw,shift_deg 1,2,0.1,99,0 2,3,0.1,20,0 2,3,0.1,20,9",
        "bus,output_mw,max_mw 1,10,20",
    )
    rows = {row.event: row for row in dtess.screen(grid).events}
    assert (rows["branch 1"].overloaded_count, rows["branch 1"].loss_mw) == (0, 10)


@pytest.mark.parametrize(("name", "rules"), [("case300", RULES[3]), ("case1354pegase", RULES[0])])
def test_public_cases_with_bridges_and_other_quirks(name, rules, always_tuned):
    path, settings = MATPOWER / f"{name}.m", rules | {"conditions.derive_ratings": 1.5}
    result = assert_plain_agrees(path, events="all", settings=settings)
    branches = load_study(path).grid.branches
    ends = list(zip(branches.from_bus.tolist(), branches.to_bus.tolist(), strict=True))
    bridges = set(map(frozenset, nx.bridges(nx.MultiGraph(ends))))
    assert result.islanding == tuple(k for k, end in enumerate(ends, 1) if set(end) in bridges)


def test_pairs_over_several_panels_keep_the_worst_whatever_the_threads(monkeypatch, always_tuned):
    monkeypatch.setattr("dtess.screening.blocks._PANEL", 8)
    whole = assert_plain_agrees("rts79-stressed", events="pairs")
    monkeypatch.setattr("dtess.sweeps.findings.MOST_LISTED", 10)
    for workers in (1, 3):
        cut = dtess.screen("rts79-stressed", events="pairs", workers=workers)
        assert (cut.screened, cut.events) == (38 * 37 // 2, whole.events[:10])
        assert cut.unlisted == len(whole.events) - 10


def test_a_list_can_trip_buses_and_units():
    write("list.csv", "name,bus,unit\nfeeder,7,\njunction,8,\nreactor,,23\n")
    rows = {row.event: row for row in dtess.screen("rts79", events="list.csv").events}
    # Bus 7 hangs on bus 8 alone, and has units enough for itself.
    assert (rows["feeder"].islanding, rows["feeder"].loss_mw) == (False, 125)
    assert (rows["junction"].islanding, rows["junction"].loss_mw) == (True, 171)


def test_an_outage_without_a_solution_is_failed_and_not_harmless(always_tuned):
    result = dtess.screen(cancelling_reactances())
    assert ([failed.event for failed in result.failed], result.screened) == (["branch 3"], 3)
    assert "branch 3 failed" in cli("screen", "grid", status=1).stderr


def test_the_command():
    document = cli_json("screen", "rts79-stressed", "--csv", "all.csv", "--plot", "all.svg")
    assert (document["screened"], document["islanding"]) == (38, [11])
    assert {7, 27} <= set(document["overloading"])
    assert document["seconds"] > 0
    assert "129.3%" in cli("screen", "rts79-stressed").stdout


@pytest.mark.parametrize("events", ["jobs", "all"])
@pytest.mark.parametrize(
    ("trips", "loss_mw"), [({"trip_branch": [1, 2]}, 100), ({"trip_bus": 2}, 120)]
)
def test_a_job_trips_all_that_it_names_at_once(events, trips, loss_mw, always_tuned):
    job = {"name": "work", "per_year": 1, "failure_probability": 0.1, **trips}
    result = assert_plain_agrees(twin_lines(local_mw=20), events=events, settings={"jobs": [job]})
    assert [row.loss_mw for row in result.events if row.event == "job work"] == [approx(loss_mw)]


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_small_grids_in_numpy(rules):
    for seed in range(9):
        for grid in (quirky_grid(seed), random_grid(seed, lambda bus: bus * 37 % 101, shifts=True)):
            for events in ("all", "pairs")[: 1 + (seed < 3)]:
                assert_plain_agrees(grid, events=events, settings=rules)


def test_a_small_grid_needs_neither_numba_nor_a_flow_for_each_outage():
    program = f"""
import sys, dtess.sweeps.screen as module
del module.one_by_one
case = {str(MATPOWER / "case300.m")!r}
found = module.screen(case, settings={{"conditions.derive_ratings": 1.5}})
assert found.screened == 411 and "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("seed", range(6))
def test_branch_outcomes_in_any_state_are_those_of_plain_flows(seed):
    """Shedding behind a DC link runs it back, and then any outage lets it rise again."""
    source = MATPOWER / "case57.m" if seed == 0 else quirky_grid(seed)
    ours, plain = (
        load_study(source, {"conditions.derive_ratings": 1.1}, it) for it in ("sparse", "plain")
    )
    simulator, base = ours.simulator, ours.base
    run_back = simulator.settle(base.but(link_mw=base.link_mw / 2), ordered=True)
    for state in (simulator.apply(base, [Event(trip_branch=(2,))]), run_back):
        found, expected = branch_outcomes(ours, state), branch_outcomes(plain, state)
        for key in ("position", "loading", "overloaded", "splits", "lost_mw"):
            assert found[key].tolist() == approx(expected[key].tolist(), abs=1e-8), key
        assert (found["worst"] == expected["worst"])[expected["overloaded"] > 0].all()


@pytest.mark.parametrize("way", ["plain", "arrays", "compiled"])
@pytest.mark.parametrize(("events", "percent"), [("branches", 200), ("pairs", 300)])
def test_a_worsened_standing_overload_can_be_the_highest_loading(way, events, percent, request):
    """Four equal lines carry 60 MW each. The first is rated 40 MW, and the second just enough."""
    if way == "compiled":
        request.getfixturevalue("always_tuned")
    grid = write_grid(
        "bus,load_mw 1,0 2,240",
        "from_bus,to_bus,x_pu,continuous_mw 1,2,0.1,40 1,2,0.1,60.1 1,2,0.1,500 1,2,0.1,500",
        "bus,output_mw,max_mw 1,240,500",
    )
    found = dtess.screen(grid, events=events, solver="plain" if way == "plain" else "sparse").events
    others = [it for it in found if "1" not in it.event]
    assert {(it.most_loaded_branch, round(it.max_loading_percent)) for it in others} == {
        (1, percent)
    }


@pytest.mark.parametrize("way", ["plain", "arrays", "compiled"])
@pytest.mark.parametrize("flow", ["dc", "ac"])
def test_a_standing_overload_that_is_not_worsened_is_no_rows_loading(way, flow, request):
    """Branch 1 carries 150% throughout. The outage of branch 3 leaves branch 2 at 40%."""
    if way == "compiled":
        request.getfixturevalue("always_tuned")
    grid = write_grid(
        "bus,load_mw,reference 1,0,1 2,150,0 3,40,0 4,10,0",
        "from_bus,to_bus,x_pu,continuous_mw 1,2,0.001,100 1,3,0.001,100 1,4,0.001,100",
        "bus,output_mw,max_mw,voltage_pu,min_mvar,max_mvar 1,200,500,1,-100,100",
    )
    given = {"settings": {"rules.flow": flow}, "solver": "plain" if way == "plain" else "sparse"}
    found = dtess.screen(grid, **given)
    rows = {it.event: (it.most_loaded_branch, it.max_loading_percent) for it in found.events}
    assert rows["branch 3"] == (2, approx(40, abs=0.1))
    assert rows["branch 2"] == (3, approx(10, abs=0.1))
    assert "every result" not in " ".join(found.warnings)
    pairs = {it.event: it for it in dtess.screen(grid, events="pairs", **given).events}
    assert pairs["branches 2+3"].max_loading_percent == approx(0, abs=1e-6)
