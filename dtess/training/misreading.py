"""How a frozen reading misleads about the grid after a switching."""

import numpy as np

from dtess.grid.model import Floats
from dtess.simulator.engine import Simulator
from dtess.simulator.state import State


def carried_over_mw(simulator: Simulator, error_mw: Floats, after: State) -> Floats:
    """A branch that opens passes on what it seemed to carry, and the others stay misread."""
    grid, size = simulator.grid, len(after.island)
    bypassed = ~after.closed & (after.island[grid.from_at] == after.island[grid.to_at])
    passed_mw = error_mw * bypassed
    if passed_mw.any():
        ends_mw = [np.bincount(at, passed_mw, size) for at in (grid.from_at, grid.to_at)]
        across_mw = np.array([ends_mw[0] - ends_mw[1]], float)
        error_mw = error_mw + simulator.sparse.network(after.closed).shifts(across_mw)[0]
    return np.asarray(error_mw * after.closed)
