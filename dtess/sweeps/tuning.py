"""When compiled loops are worth the second that they take to load."""

from dtess.screening.choice import WORTH_COMPILED_LOOPS
from dtess.simulator.choice import simulator_for
from dtess.simulator.engine import Simulator
from dtess.simulator.state import State
from dtess.study.definition import Study

LARGE = WORTH_COMPILED_LOOPS


def is_large(study: Study, outages: int) -> bool:
    return len(study.grid.buses) * outages >= LARGE


def is_tuned(study: Study, outages: int) -> bool:
    """This depends on the work alone, so that every process and every resumption agrees."""
    return study.solver == "sparse" and is_large(study, outages)


def tuned_simulator(study: Study, state: State | None = None) -> Simulator:
    """One that gets every topology from the factor of a state, by default the base case."""
    from dtess.powerflow.updates import UpdatingSolver

    sparse = UpdatingSolver(study.grid, (state or study.base).closed)
    return simulator_for(study.grid, study.file.rules, study.solver, sparse)
