"""The emergency dispatch against the whole program, written with angles, in SciPy's linprog."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import linprog

from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import MATPOWER, random_grid


def least_shed_then_least_moved(grid, state, window_s):
    buses, units, rows = len(grid.buses), len(grid.units), np.flatnonzero(state.closed)
    at = sparse.eye_array(buses, format="csr")
    ends, unit_at = at[grid.from_at[rows]] - at[grid.to_at[rows]], at[grid.unit_at].T
    weight = grid.base_mva / (grid.branches.x_pu * grid.branches.tap)[rows]
    # Variables: up, down, shed, angle, flow.
    matrix = sparse.block_array(
        [
            [unit_at, -unit_at, at, None, -ends.T],
            [None, None, None, sparse.diags_array(weight) @ ends, -sparse.eye_array(len(rows))],
        ]
    )
    right = [*(state.load_mw - unit_at @ state.output_mw)]
    right += [*(weight * np.radians(grid.branches.shift_deg[rows]))]
    room = grid.units.max_mw * state.unit_on - state.output_mw
    room = np.fmin(room, grid.units.ramp_mw_per_min * window_s / 60)
    bounds = [(0, mw) for mw in (*room, *state.output_mw, *state.load_mw)]
    bounds += [(None, None)] * buses + [(-mw, mw) for mw in state.continuous_mw[rows]]
    sizes = [2 * units, buses, buses + len(rows)]
    moved, shed = np.repeat([1, 0, 0], sizes), np.repeat([0, 1, 0], sizes)
    program = {"A_eq": matrix, "b_eq": right, "bounds": bounds}
    if not (first := linprog(shed, **program)).success:
        return None
    return first.fun, linprog(moved, [shed], [first.fun + 1e-9], **program).fun


def compare(study, branch):
    state = study.simulator.apply(study.base, [Event(trip_branch=branch)])
    if state.above_rating.any():
        plan, expected = (
            study.simulator.plan(state, 480),
            least_shed_then_least_moved(
                study.grid, state, 480 if study.file.rules.ramp_limits else 1e9
            ),
        )
        assert (plan and (plan.shed_mw, plan.moved_mw)) == (expected and approx(expected, abs=1e-3))
    return state.above_rating.any()


def test_random_grids_with_phase_shifters():
    studies = (load_study(random_grid(seed, shifts=True)) for seed in range(60))
    assert sum(compare(study, 1) for study in studies) > 20


@pytest.mark.parametrize("study", ["rts79-stressed", "paper-sweep"])
def test_every_outage_of_rts79(study):
    assert sum(compare(load_study(study), branch) for branch in range(1, 39)) > 10


def test_a_real_grid():
    study = load_study(MATPOWER / "case2383wp.m")
    assert all(compare(study, branch) for branch in (15, 96))
