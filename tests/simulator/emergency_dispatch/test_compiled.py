"""The compiled dispatch against HiGHS."""

from unittest.mock import Mock

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from dtess.powerflow.compiled import compiled
from dtess.powerflow.dc import SolverError
from dtess.simulator.emergency_dispatch import dual_simplex
from dtess.simulator.emergency_dispatch.linear_program import LinearProgram
from dtess.simulator.emergency_dispatch.one_step import OneStep, headroom_mw
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from dtess.study.outages import outages
from dtess.sweeps.tuning import tuned_simulator
from tests.support import MATPOWER, quirky_grid, random_grid

new_program, add_row, start_from, solve, least_possible = (
    compiled(getattr(dual_simplex, name))
    for name in ("new_program", "add_row", "start_from", "solve", "least_possible")
)


@pytest.mark.parametrize("from_a_wild_guess", [False, True])
@pytest.mark.parametrize("seed", range(60))
def test_the_simplex_meets_three_ranked_objectives(seed, from_a_wild_guess):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(1, 7), random.integers(2, 40)
    matrix, upper = random.integers(-3, 4, (rows, columns)) / 2, random.uniform(0.5, 3, columns)
    lower = random.uniform(-4, 4, rows)
    higher = lower + random.choice([0, 1, 5], rows)
    costs = np.array([*random.integers(0, 2, (2, columns)), random.uniform(1, 2, columns)])
    program = new_program(upper, costs, rows)
    guessed_rows = random.integers(1, rows + 1) * from_a_wild_guess
    for row in range(rows):
        program.matrix[row] = matrix[row]
        add_row(program, row, lower[row], higher[row])
        if row < guessed_rows - 1:
            continue
        if row == guessed_rows - 1:
            start_from(program, row + 1, random.permutation(columns)[:rows])
        if (status := solve(program, row + 1)) != dual_simplex.SOLVED:
            break
    sides, limits = np.vstack([matrix, -matrix]), np.append(higher, -lower)
    for k, cost in enumerate(costs):
        best = linprog(cost, sides, limits, bounds=np.column_stack([0 * upper, upper]))
        assert status == (dual_simplex.SOLVED if best.success else dual_simplex.INFEASIBLE)
        if not best.success:
            return
        assert cost @ program.value[:columns] == approx(best.fun, abs=1e-5)
        if k == 0:
            assert least_possible(program, rows, cost) == approx(best.fun, abs=1e-7)
        sides, limits = np.vstack([sides, cost]), np.append(limits, best.fun + 1e-9)


def test_rounding_over_a_tiny_slope_does_not_outweigh_the_next_objective():
    costs = np.array([[0, -8e-17], [1, 2], [1, 1]])
    program = new_program(np.array([10.0, 400.0]), costs, 1)
    program.matrix[0] = 1, 4e-8
    add_row(program, 0, 5.0, 5.0)
    assert solve(program, 1) == dual_simplex.SOLVED
    assert program.value[:2] == approx([5, 0])


def plans(study, every=1):
    """Compiled and by HiGHS, after each outage and the two trips that follow it."""
    tuned, plain = tuned_simulator(study), Simulator(study.grid, study.file.rules, "plain")
    one_step = OneStep(study.grid, tuned.sparse)
    for outage in outages(study, "all")[::every]:
        state = tuned.apply(study.base, [outage.event])
        for _ in range(3):
            if tuned.window_s(state) == np.inf:
                break
            room_mw = headroom_mw(study.grid, state, 300)
            ours = one_step._compiled(tuned.sparse.network(state.closed), state, room_mw)
            if (expected := plain.plan(state, 300)) is None:
                assert ours is None
            else:
                yield ours, expected
            state = tuned.trip_due(tuned.wait(state, tuned.window_s(state)))[0]


def check(pairs, least):
    proven = [(ours, theirs) for ours, theirs in pairs if ours]
    assert len(proven) >= max(least, 0.9 * len(pairs))
    for ours, theirs in proven:
        assert ours.shed_mw == approx(theirs.shed_mw, abs=1e-5)
        assert ours.moved_mw == approx(theirs.moved_mw, abs=1e-3)


def test_it_finds_the_same_plans_on_random_grids():
    pairs = []
    for seed in range(12):
        settings = {"rules.balancing": ("governor", "slack")[seed % 2]}
        pairs += plans(load_study(random_grid(seed, shifts=True), settings))
        pairs += plans(load_study(quirky_grid(seed), settings))
    check(pairs, 100)


def test_and_on_a_large_one():
    study = load_study(MATPOWER / "case2383wp.m", {"conditions.dispatch": "secure"})
    check([*plans(study, 400)], 15)


@pytest.mark.parametrize("tie_breaking_fails", [False, True])
def test_ever_cheaper_moves_lead_to_the_least_shedding(tie_breaking_fails, monkeypatch):
    study = load_study("rts79-stressed")
    state = study.simulator.apply(study.base, [Event(trip_branch=7)])
    monkeypatch.setattr("dtess.simulator.emergency_dispatch.one_step._MANY_VARIABLES", 0)
    if tie_breaking_fails:
        monkeypatch.setattr(LinearProgram, "keep_optimal", Mock(side_effect=SolverError))
    plan = study.simulator.plan(state, 480)
    assert plan.shed_mw == approx(28.84, abs=0.005)
    assert not study.simulator.execute(state, plan.orders).above_rating.any()
