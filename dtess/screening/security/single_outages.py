"""The single outages of one topology, screened for one dispatch after another."""

import numpy as np

from dtess.grid.model import Floats, numbers
from dtess.screening import choice
from dtess.screening.blocks import BlockScreen
from dtess.screening.outcomes import OUTCOME, Outcomes, one_by_one
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.state import State


class SingleOutages:
    """Those of `sweep --events all` without jobs, or only the branches."""

    def __init__(self, simulator: Simulator, base: State, only_branches: bool) -> None:
        grid = simulator.grid
        self.trips = [("branch", its) for its in grid.outages(base.closed)]
        if not only_branches:
            self.trips += [("unit", (k,)) for k in numbers(base.unit_on)]
            self.trips += [("link", (k,)) for k in numbers(base.working_links(grid))]
        self._rows = np.array([its[0] - 1 for _, its in self.trips], np.int64)
        kinds = np.array([kind for kind, _ in self.trips], object)
        alone = ~np.isin(self._rows + 1, list(grid.elements))
        self._branches = np.flatnonzero((kinds == "branch") & alone)
        self._units = np.flatnonzero(kinds == "unit")
        self.tuned = len(grid.buses) * len(self.trips) >= choice.WORTH_COMPILED_LOOPS
        sparse = None
        if self.tuned:
            from dtess.powerflow.updates import UpdatingSolver

            sparse = UpdatingSolver(grid, base.closed)
        self.simulator = Simulator(grid, simulator.rules, sparse=sparse)
        """Its own, so that the dispatch does not depend on the study's solver."""

    def event(self, position: int) -> Event:
        kind, its = self.trips[position]
        return Event.model_validate({f"trip_{kind}": its})

    def screen(self, state: State, limit_mw: Floats) -> Outcomes:
        """One for each of `trips`. The loading is NaN where the flow has no solution."""
        found = np.zeros(len(self.trips), OUTCOME)
        found["loading"] = np.nan
        if blocks := self._blocks(state, limit_mw):
            for screen, at in ((blocks.branches, self._branches), (blocks.units, self._units)):
                for batch in screen(self._rows[at]):
                    found[at[batch["position"]]] = batch
        left = ((at, self.event(at)) for at in np.flatnonzero(np.isnan(found["loading"])).tolist())
        settled = one_by_one(self.simulator, state, left, limit_mw)[0]
        found[settled["position"]] = settled
        found["overloaded"][np.isnan(found["loading"])] = 0
        return found

    def _blocks(self, state: State, limit_mw: Floats) -> BlockScreen | None:
        if not self.tuned:
            return choice.array_screen(self.simulator, state, limit_mw)
        steady = choice.is_steady(self.simulator, state)
        return choice.compiled_screen(self.simulator, state, None, limit_mw) if steady else None
