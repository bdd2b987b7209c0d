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


def is_instant(study: Study) -> bool:
    """Whether it has DC flows and governors, no ramps, links or ties, and no elements."""
    grid, rules = study.grid, study.file.rules
    return (
        (rules.flow, rules.balancing, rules.islands) == ("dc", "governor", "self-supply")
        and not (rules.frequency or rules.restoration or len(grid.links) or grid.elements)
        and not (rules.ramp_limits and grid.has_ramp_rates)
        and bool(grid.branches.x_pu[study.base.closed].all())
    )


def tuned_simulator(study: Study, state: State | None = None) -> Simulator:
    """One that gets every topology from the factor of a state, by default the base case."""
    from dtess.powerflow.updates import UpdatingSolver

    state = state or study.base
    base = study.grid, state.closed, state.injection_mw(study.grid)
    if is_instant(study):
        from dtess.powerflow.refactoring import RefactoringSolver
        from dtess.simulator.instant.engine import InstantSimulator

        sparse = RefactoringSolver(*base)
        return InstantSimulator(study.grid, study.file.rules, study.solver, sparse)
    return simulator_for(study.grid, study.file.rules, study.solver, UpdatingSolver(*base))
