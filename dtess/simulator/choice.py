"""The simulator that a study's rules call for."""

from dtess.grid.model import Grid
from dtess.powerflow.dc import SparseSolver
from dtess.simulator.engine import Simulator, SolverName
from dtess.simulator.settings import Rules


def simulator_for(
    grid: Grid, rules: Rules, solver: SolverName = "sparse", sparse: SparseSolver | None = None
) -> Simulator:
    """All but the plain one import compiled loops, which take a second to load."""
    kind, dynamic = Simulator, rules.frequency or rules.restoration
    if rules.flow == "ac":
        from dtess.simulator.ac.dynamic import DynamicAcSimulator
        from dtess.simulator.ac.engine import AcSimulator

        kind = DynamicAcSimulator if dynamic else AcSimulator
    elif dynamic:
        from dtess.simulator.dynamic import DynamicSimulator

        kind = DynamicSimulator
    return kind(grid, rules, solver, sparse)
