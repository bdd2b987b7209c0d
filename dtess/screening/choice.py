"""Which way of screening fits a simulator and a state."""

from concurrent.futures import Executor

import numpy as np

from dtess.grid.model import Floats
from dtess.powerflow.dc import SolverError
from dtess.screening.array_loops import ArrayLoops
from dtess.screening.blocks import BlockScreen
from dtess.simulator.engine import Simulator
from dtess.simulator.ramping import is_at_rest
from dtess.simulator.state import State

WORTH_COMPILED_LOOPS = 200_000
"""Buses times outages."""

_SAME_MW = 1e-8


def compiled_screen(
    tuned: Simulator, state: State, threads: Executor | None, limit_mw: Floats
) -> BlockScreen:
    """The simulator's solver must update the factor of this state."""
    from dtess.powerflow.updates import UpdatingSolver
    from dtess.screening.compiled_loops import CompiledLoops

    assert isinstance(tuned.sparse, UpdatingSolver)
    loops = CompiledLoops(tuned.grid, tuned.rules, state, tuned.sparse.factor)
    return BlockScreen(tuned.grid, state, loops, threads, limit_mw)


def array_screen(
    simulator: Simulator, state: State, limit_mw: Floats, leave_ties: bool = False
) -> BlockScreen | None:
    """None if there is nothing to screen, or if the state would change without any outage."""
    if not state.closed.any() or not is_steady(simulator, state):
        return None
    grid, network = simulator.grid, simulator.sparse.network(state.closed)
    loops = ArrayLoops(grid, simulator.rules, state, network, leave_ties)
    return BlockScreen(grid, state, loops, None, limit_mw)


def is_steady(simulator: Simulator, state: State) -> bool:
    """A DC link that orders have run back, for one, rises again at any disturbance."""
    if not is_at_rest(state):
        return False
    try:
        settled = simulator.settle(state)
    except SolverError:
        return False
    changes = (
        getattr(settled, it) - getattr(state, it) for it in ("flow_mw", "load_mw", "link_mw")
    )
    return all(np.abs(mw).max(initial=0.0) < _SAME_MW for mw in changes)
