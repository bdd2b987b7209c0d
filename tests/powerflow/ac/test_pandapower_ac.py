from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest
from pytest import approx

import dtess
from dtess.powerflow.ac.pandapower_ac import PandapowerAcSolver
from dtess.powerflow.ac.solver import NewtonSolver
from dtess.study.definition import load_study
from tests.powerflow.ac.fittings import two_islands
from tests.support import SLACK

AS_PANDAPOWER = SLACK | {"rules.flow": "ac", "rules.voltage.retakes": 0}


@pytest.mark.parametrize(
    ("name", "outages"), [("case39", 3), ("case118", 3), ("case300", 3), ("case2869pegase", 2)]
)
def test_base_cases_and_outages_are_those_of_runpp(name, outages):
    # With reactive limits, neither side solves pandapower's copy of case300.
    net, limits = getattr(pn, name)(), name != "case300"
    study = load_study(net, AS_PANDAPOWER | {"rules.voltage.reactive_limits": limits})
    grid, base = study.grid, study.base

    def compare(state):
        pp.runpp(net, enforce_q_lims=limits, numba=False, lightsim2grid=False, tolerance_mva=1e-9)
        ours, theirs = state.voltages.solution.voltage, net.res_bus
        theirs = (theirs.vm_pu * np.exp(1j * np.radians(theirs.va_degree))).to_numpy()
        turn = np.exp(1j * np.angle(theirs[0] / ours[0]))
        assert np.abs(ours * turn - theirs).max() < 1e-6

    compare(base)
    rows = np.random.default_rng(1).permutation(len(grid.branches))
    closed = (base.closed & (np.arange(len(rows)) != row) for row in rows[:30])
    for it in [it for it in closed if not grid.islands(it).any()][:outages]:
        table, index = grid.branches.name[(it != base.closed).argmax()].split()
        net[table].loc[int(index), "in_service"] = False
        compare(study.simulator.settle(base.but(closed=it)))
        net[table].loc[int(index), "in_service"] = True


class Misleading(NewtonSolver):
    """Suggests a wrong slack, and that bus 4 is at the limit that it is not at."""

    def solve(self, problem, start, thorough=True):
        found = super().solve(problem, start, thorough)
        limit = (1 - found.limit) * (np.arange(9) == 3)
        return replace(found, limit=limit, short_mw=found.short_mw + 20 * (found.short_mw != 0))


class Failing(NewtonSolver):
    def solve(self, problem, start, thorough=True):
        return None


@pytest.mark.parametrize(
    ("kind", "most_mvar"), [(NewtonSolver, 5), (Misleading, 5), (Misleading, 100), (Failing, 5)]
)
def test_pandapower_finds_our_solution_whatever_it_is_told(kind, most_mvar):
    grid, problem, start = two_islands(most_mvar)
    problem = replace(problem, tap=problem.tap + 0.01 * (np.arange(10) == 1))
    ours = NewtonSolver(grid, 3).solve(problem, start)
    theirs = PandapowerAcSolver(kind(grid, 3)).solve(problem, start)
    assert ours.limit[3] == (most_mvar == 5)
    for name in ("voltage", "limit", "held_mvar", "short_mw", "from_mva", "to_mva"):
        assert getattr(theirs, name) == approx(getattr(ours, name), abs=1e-6), name


def test_neither_solves_a_load_beyond_the_nose():
    grid, problem, start = two_islands()
    problem, newton = replace(problem, injection=problem.injection * 20), NewtonSolver(grid, 3)
    assert newton.solve(problem, start) is None
    assert PandapowerAcSolver(newton).solve(problem, start) is None


def test_a_flow_is_the_same_with_either_solver():
    ours, theirs = (dtess.flow("rts79-ac", solver=it) for it in ("sparse", "pandapower"))
    for table, name in (("buses", "voltage_pu"), ("branches", "flow_mw"), ("units", "output_mw")):
        one, other = ([getattr(row, name) for row in getattr(it, table)] for it in (ours, theirs))
        assert one == approx(other, abs=1e-6)
