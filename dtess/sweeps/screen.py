"""`screen`: which outages overload or split the grid, without their trees."""

import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path

import numpy as np

from dtess.grid.model import Floats
from dtess.results.screen import ScreenResult
from dtess.screening.ac_screen import AcScreen
from dtess.screening.blocks import BlockScreen
from dtess.screening.choice import array_screen, compiled_screen
from dtess.screening.outcomes import OUTCOME, Outcomes, beyond_standing_mw, one_by_one
from dtess.simulator.base_case import for_a_screening
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.state import State
from dtess.study.definition import Settings, Study, StudySource, load_study
from dtess.study.outages import Outage, Pairs
from dtess.study.variants import Progress
from dtess.sweeps.findings import AcFindings, Findings
from dtess.sweeps.scope import scope_of
from dtess.sweeps.tuning import is_tuned, tuned_simulator
from dtess.sweeps.workers import check_workers

_ONE_BY_ONE_BLOCK = 50


def screen(
    study: StudySource,
    *,
    events: str | Path = "branches",
    settings: Settings | None = None,
    solver: str = "sparse",
    workers: int | None = None,
    progress: Progress | None = None,
) -> ScreenResult:
    """The flows just after each outage, once the grid has settled and before protection acts.

    `events` is as for `sweep`. `workers` is the number of threads (default: one for each core).
    """
    threads = _cores() if workers is None else check_workers(workers)
    loaded = load_study(study, settings, solver)
    warnings = [*map(for_a_screening, loaded.warnings)]
    if loaded.file.rules.frequency:
        warnings.append(
            "Screening comes before any relay acts, so it shows no frequency. A sweep does."
        )
    scope = scope_of(loaded, events, warnings)
    todo = scope.population(loaded)
    if loaded.base.ac:
        return screen_with_voltages(loaded, todo, threads, warnings, progress)
    tuned = is_tuned(loaded, len(todo))
    with ThreadPoolExecutor(threads) as pool:
        if tuned:
            _compile(loaded, isinstance(todo, Pairs))
        findings, start = Findings(loaded.grid, todo), time.perf_counter()
        simulator = tuned_simulator(loaded) if tuned else loaded.simulator
        limit_mw, decided = beyond_standing_mw(loaded.base), np.zeros(len(todo), bool)
        blocks = None
        if tuned:
            blocks = block_screen(loaded, simulator, pool, limit_mw=limit_mw)
        elif loaded.solver == "sparse":
            blocks = array_screen(simulator, loaded.base, limit_mw)
        if blocks:
            blocks.go_by_rating()
            for found in _in_blocks(blocks, todo):
                found = found[~np.isnan(found["loading"])]
                decided[found["position"]] = True
                findings.add(found, {}, progress)
        undecided = np.flatnonzero(~decided).tolist()
        for first in range(0, len(undecided), _ONE_BY_ONE_BLOCK):
            block = [(at, todo[at].event) for at in undecided[first : first + _ONE_BY_ONE_BLOCK]]
            settled = one_by_one(simulator, loaded.base, block, limit_mw, by_rating=True)
            findings.add(*settled, progress)
        findings.rank()
        seconds = time.perf_counter() - start
    return findings.result(loaded, seconds, warnings)


def screen_with_voltages(
    study: Study,
    todo: Sequence[Outage],
    threads: int,
    warnings: list[str],
    progress: Progress | None,
) -> ScreenResult:
    def prepared() -> AcScreen:
        limit_mva, tuned = beyond_standing_mw(study.base), study.solver == "sparse"
        return AcScreen(study.simulator, study.base, limit_mva, by_rating=True, tuned=tuned)

    prepared().compile()
    findings, start = AcFindings(study.grid, todo), time.perf_counter()
    for found, errors in prepared().in_blocks((outage.event for outage in todo), threads):
        findings.add(found, errors, progress)
    findings.rank()
    return findings.result(study, time.perf_counter() - start, warnings)


def branch_outcomes(study: Study, state: State) -> Outcomes:
    """Of the outage of each closed branch in any state at rest, less those with no solution.

    A position counts among the closed branches. An element stands at that of its first branch.
    Under an AC flow these are of `AC_OUTCOME`, and those that are unsettled are among them.
    """
    grid, simulator, position = study.grid, study.simulator, np.cumsum(state.closed) - 1
    rows = np.array([its[0] - 1 for its in grid.outages(state.closed)], np.int64)
    if state.ac:
        screen = AcScreen(simulator, state, state.continuous_mw, tuned=study.solver == "sparse")
        found = screen.outcomes(Event(trip_branch=(row + 1,)) for row in rows.tolist())
        found["position"] = position[rows[found["position"]]]
        return found[np.argsort(found["position"])]
    found, blocks = np.zeros(0, OUTCOME), None
    alone = rows[~np.isin(rows + 1, list(grid.elements))]
    with ThreadPoolExecutor(_cores()) as pool:
        if is_tuned(study, len(rows)):
            simulator = tuned_simulator(study, state)
            blocks = block_screen(study, simulator, pool, state)
        elif study.solver == "sparse":
            # Scores and seeded series depend on which of two equal overloads counts as the worst.
            blocks = array_screen(simulator, state, state.continuous_mw, leave_ties=True)
        if blocks:
            found = np.concatenate([found, *blocks.branches(alone)])
    found = found[~np.isnan(found["loading"])]
    found["position"] = position[alone[found["position"]]]
    left = rows[~np.isin(position[rows], found["position"])].tolist()
    events = ((position[row], Event(trip_branch=(row + 1,))) for row in left)
    found = np.concatenate([found, one_by_one(simulator, state, events, state.continuous_mw)[0]])
    # A seeded series shuffles these, so each size of grid keeps its order.
    return found if is_tuned(study, len(rows)) else found[np.argsort(found["position"])]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _compile(study: Study, pairs: bool) -> None:
    simulator = tuned_simulator(study)
    simulator.solved(study.base)
    block_screen(study, simulator, None).compile(pairs)


def block_screen(
    study: Study,
    tuned: Simulator,
    pool: Executor | None,
    state: State | None = None,
    limit_mw: Floats | None = None,
) -> BlockScreen:
    state = state or study.base
    return compiled_screen(
        tuned, state, pool, state.continuous_mw if limit_mw is None else limit_mw
    )


def _in_blocks(blocks: BlockScreen, todo: Sequence[Outage]) -> Iterator[Outcomes]:
    """Of the outages that blocks can take: single branches, pairs of those, and single units."""
    singles = todo.singles if isinstance(todo, Pairs) else todo
    # Branches by their numbers, units by the negative of theirs, and 0 for any other outage.
    numbered = [
        0
        if it.buses or it.links or len(it.branches) + len(it.units) != 1
        else it.branches[0]
        if it.branches
        else -it.units[0]
        for it in singles
    ]
    at, branch = np.arange(len(singles)), np.array(numbered, np.int64)
    unit = -branch
    is_branch = (branch > 0) & ~np.isin(branch, blocks.in_elements)
    branches, at_branch = branch[is_branch] - 1, at[is_branch]
    if isinstance(todo, Pairs):
        yield from blocks.pairs(branches, lambda a, b: todo.position(at_branch[a], at_branch[b]))
        return
    for batches, positions in (
        (blocks.branches(branches), at_branch),
        (blocks.units(unit[unit > 0] - 1), at[unit > 0]),
    ):
        for found in batches:
            found["position"] = positions[found["position"]]
            yield found
