"""The simulator that a study's rules call for."""

from dtess.grid.model import Grid
from dtess.powerflow.dc import SparseSolver
from dtess.simulator.engine import Simulator, SolverName
from dtess.simulator.settings import Rules


def simulator_for(
    grid: Grid, rules: Rules, solver: SolverName = "sparse", sparse: SparseSolver | None = None
) -> Simulator:
    if rules.flow == "dc":
        return Simulator(grid, rules, solver, sparse)
    # Its compiled loops take a second to load.
    from dtess.simulator.ac.engine import AcSimulator

    return AcSimulator(grid, rules, solver, sparse)
