"""Low-rank updates against a new factor for every topology."""

import numpy as np
import pytest
from pytest import approx

from dtess.powerflow.dc import FactoredNetwork, SolverError
from dtess.powerflow.refactoring import RefactoringSolver
from dtess.powerflow.updates import UpdatingSolver
from dtess.study.definition import load_study
from tests.support import MATPOWER, cancelling_reactances, random_grid, write_grid


def compare(grid, solver, closed, random):
    ours, expected = solver.network(closed), FactoredNetwork(grid, closed)
    injection_mw = random.uniform(-50, 50, (2, len(grid.buses)))
    branches = random.integers(len(closed), size=4)
    assert ours.island.tolist() == expected.island.tolist()
    assert np.abs(ours.flows(injection_mw[0]) - expected.flows(injection_mw[0])).max() < 1e-7
    assert np.abs(ours.shifts(injection_mw) - expected.shifts(injection_mw)).max() < 1e-6
    assert np.abs(ours.sensitivities(branches) - expected.sensitivities(branches)).max() < 1e-9
    return ours.factor is solver.factor


def test_any_topology_of_a_random_grid():
    updated = 0
    for seed in range(40):
        grid, random = load_study(random_grid(seed, shifts=True)).grid, np.random.default_rng(seed)
        solver = UpdatingSolver(grid, random.random(len(grid.branches)) < 0.95)
        for share in (0.9, 0.6, 0.3):
            updated += compare(grid, solver, random.random(len(grid.branches)) < share, random)
    assert 80 < updated < 120, "a branch that closes needs a new factor, and the others do not"


@pytest.mark.parametrize("name", ["case300", "case1888rte"])
def test_long_cascades_on_grids_with_negative_reactances(name):
    study, random = load_study(MATPOWER / f"{name}.m"), np.random.default_rng(0)
    assert (study.grid.branches.x_pu < 0).any()
    solver, updated = UpdatingSolver(study.grid, study.base.closed), []
    for trips in (1, 2, 5, 30, 250):
        closed = study.base.closed.copy()
        closed[random.choice(len(closed), trips, replace=False)] = False
        updated.append(compare(study.grid, solver, closed, random))
    assert (updated[0], updated[-1]) == (True, False)


@pytest.mark.parametrize(("name", "has_pattern"), [("case1354pegase", True), ("case300", False)])
def test_a_deep_cascade_is_factored_in_one_pattern_unless_a_pivot_is_negative(name, has_pattern):
    study, random = load_study(MATPOWER / f"{name}.m"), np.random.default_rng(0)
    solver, positive = (
        RefactoringSolver(study.grid, study.base.closed),
        study.grid.branches.x_pu > 0,
    )
    for trips in (3, 30, 120):
        closed = study.base.closed.copy()
        closed[random.choice(np.flatnonzero(positive), trips, replace=False)] = False
        compare(study.grid, solver, closed, random)
        in_pattern = np.array_equal(
            solver.network(closed).factor.forward.target, solver.layout.factor.forward.target
        )
        assert in_pattern == (has_pattern and trips > 3)


def test_a_deep_cascade_leaves_a_closed_tie_its_flow():
    lines = " ".join(["1,2,0.1"] * 11)
    grid = write_grid(
        "bus,load_mw 1,0 2,0 3,60",
        f"from_bus,to_bus,x_pu 2,3,0 1,3,0.1 {lines}",
        "bus,output_mw,max_mw 1,60,100",
    )
    study = load_study(grid)
    solver = RefactoringSolver(study.grid, study.base.closed)
    flow_mw = solver.flows(np.arange(13) < 4, np.array([60.0, 0, -60]))
    assert flow_mw[:4] == approx([40, 20, 20, 20])


def test_an_outage_that_leaves_no_solution_is_not_papered_over():
    study = load_study(cancelling_reactances())
    solver, injection_mw = UpdatingSolver(study.grid, study.base.closed), np.array([60.0, -50, -10])
    assert solver.flows(np.array([0, 1, 1, 1], bool), injection_mw) == approx([0, 120, -60, 10])
    with pytest.raises(SolverError, match="reactances that cancel"):
        solver.flows(np.array([1, 1, 0, 1], bool), injection_mw)
