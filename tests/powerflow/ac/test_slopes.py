from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from dtess.powerflow.ac.slopes import Change, Slopes
from dtess.powerflow.ac.solver import NewtonSolver
from tests.powerflow.ac.fittings import two_islands

STEP = 1e-3
CHANGES = [
    *(("injection", bus, size) for bus in range(8) for size in (10, 10j)),
    *(("set_pu", bus, 0.05) for bus in (0, 3, 5)),
    *(("tap", branch, 0.05) for branch in (1, 6)),
]


@pytest.mark.parametrize("most_mvar", [1000, 5])
def test_slopes_and_forecasts_are_those_of_central_differences(most_mvar):
    grid, problem, start = two_islands(most_mvar)
    solver = NewtonSolver(grid, 3)
    flow, nodes = solver.solve(problem, start), solver.nodes(problem.closed)
    assert flow.limit[3] == (most_mvar == 5)
    holding = (problem.set_pu > 0) & (flow.limit == 0)
    slopes, held = Slopes(nodes, problem, flow, holding), np.flatnonzero(holding)
    branches, ends = np.tile(np.arange(9), 2), np.repeat([0, 1], 9)
    towards = np.exp(1j * np.arange(18))
    rows = (
        slopes.of_voltages(np.arange(8)),
        slopes.of_flows(branches, ends, towards),
        slopes.of_held_mvar(held),
    )

    def measured(it):
        entering = np.array([it.from_mva, it.to_mva])[ends, branches]
        held_mvar = nodes.summed(it.held_mvar)[nodes.at[held]]
        return np.concatenate([it.voltage_pu[:8], (towards.conj() * entering).real, held_mvar])

    for name, at, size in CHANGES:
        change = Change(np.zeros(9, complex), np.zeros(9), np.zeros(10))
        getattr(change, name)[at] = size
        moved = getattr(change, name)
        up, down = (
            measured(solver.solve(replace(problem, **{name: getattr(problem, name) + it}), flow))
            for it in (STEP * moved, -STEP * moved)
        )
        expected = approx((up - down) / (2 * STEP), rel=1e-4, abs=2e-5)
        if name == "set_pu":
            change = replace(change, set_pu=nodes.summed(moved)[nodes.at])
            moved = change.set_pu
        by_slopes = np.concatenate([(getattr(it, name).conj() @ moved).real for it in rows])
        assert by_slopes == expected, (name, at)
        assert measured(slopes.forecast(change)) - measured(flow) == expected, (name, at)
