"""What each single outage would do to a grid whose flows are taken as they are displayed."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dtess.grid.model import Floats, Grid, numbers
from dtess.inputs.caching import cached_property
from dtess.powerflow.dc import SolverError
from dtess.screening.ac_outcomes import AC_OUTCOME, ac_outcome
from dtess.screening.ac_screen import ac_screened
from dtess.screening.outcomes import OUTCOME, Outcomes, beyond_standing_mw
from dtess.simulator.choice import simulator_for
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.state import TOLERANCE_MW, State
from dtess.study.definition import Study
from dtess.sweeps.screen import block_screen
from dtess.sweeps.tuning import is_large, tuned_simulator
from dtess.training.dips import Dip, dip
from dtess.training.misreading import carried_over_mw
from dtess.training.next_voltages import beyond_standing

_AC_NOISE_MVA = 1e-4
_REMEMBERED_BUSES = 60
"""An AC grid up to this size keeps the state after each outage. A larger one goes in a batch."""
_ONE_CORE = threading.Lock()
"""However many desks ask about a large grid, the other cores are left to their clocks."""
_IN_PYTHON = threading.Lock()
"""Small AC grids take turns too. Thirty at once would keep all orders from the interpreter."""


@dataclass(frozen=True)
class Trip:
    """An element goes by the first of its branches."""

    kind: Literal["branch", "unit", "link"]
    number: int

    @property
    def event(self) -> Event:
        return Event.model_validate({f"trip_{self.kind}": (self.number,)})


class NextOutage:
    """`shown` may have readings in place of its flows. No result then depends on the true ones."""

    def __init__(self, study: Study, shown: State) -> None:
        self.study, self.trips = study, _trips(study.grid, shown)
        # Governors answer an outage before any ramp has moved on.
        at_rest = np.full(len(shown.output_mw), np.inf)
        self.state = shown.but(
            flow_mw=shown.flow_mw * shown.closed,
            target_mw=at_rest,
            goal_mw=at_rest,
            restoring_mw=np.zeros(len(shown.load_mw)),
        )
        self.limit_mw = beyond_standing_mw(self.state)
        self._before = beyond_standing(self.state) if shown.ac else self.state
        self._large = (
            len(shown.dead) > _REMEMBERED_BUSES if shown.ac else is_large(study, len(self.trips))
        )
        self._known: dict[Trip, State | None] = {}

    @cached_property
    def simulator(self) -> Simulator:
        """Its own, since so many topologies would crowd out those that the desk needs."""
        if self._large and not self.state.ac:
            return tuned_simulator(self.study, self.state)
        return simulator_for(self.study.grid, self.study.file.rules)

    @cached_property
    def outcomes(self) -> Outcomes:
        """One for each of `trips`. The loading is NaN where the flow has no solution.

        Under an AC flow they are of `AC_OUTCOME`, and count only new and worsened voltages.
        """
        if self.state.ac:
            with _ONE_CORE if self._large else _IN_PYTHON:
                return self._with_voltages()
        found = np.zeros(len(self.trips), OUTCOME)
        found["loading"] = np.nan
        if self._large:
            with _ONE_CORE:
                self._in_blocks(found)
        for at in np.flatnonzero(np.isnan(found["loading"])).tolist():
            if after := self.after(self.trips[at]):
                found[at] = self._outcome(after)
        found["position"] = np.arange(len(found))
        return found

    def after(self, trip: Trip) -> State | None:
        """Once the grid has settled and before protection acts. None if it has no solution."""
        if self._large or not self.state.ac:
            return self._after(trip)
        if trip not in self._known:
            self._known[trip] = self._after(trip)
        return self._known[trip]

    def _after(self, trip: Trip) -> State | None:
        try:
            after = self.simulator.apply(self.state, [trip.event])
        except SolverError:
            return None
        if moved := self._before.ac:
            after = after.with_ac(low_pu=moved.low_pu, high_pu=moved.high_pu)
        if not self._misread_mw.any():
            return after
        error_mw = carried_over_mw(self.simulator, self._misread_mw, after)
        return after.but(flow_mw=after.flow_mw + error_mw)

    def lost_mw(self, after: State) -> float:
        return max(after.losses.total - self.state.losses.total, 0.0)

    @cached_property
    def dips(self) -> dict[Trip, Dip | None] | None:
        """Of the outages that upset a balance; None where the flow gives out on the way.

        There are none without frequency, or on a large grid.
        """
        if self._large or not self.state.swing:
            return None
        state, found = self.state, {}
        with _IN_PYTHON:
            for trip in self.trips:
                after = self.after(trip)
                if after and (
                    trip.kind != "branch"
                    or self.lost_mw(after) > TOLERANCE_MW
                    or not np.array_equal(after.unit_on, state.unit_on)
                    or not np.array_equal(after.island, state.island)
                ):
                    found[trip] = self._dip(after)
        return found

    def _dip(self, after: State) -> Dip | None:
        try:
            return dip(self.simulator, after)
        except SolverError:
            return None

    def collapses(self, trip: Trip) -> bool:
        """Under an AC flow."""
        return trip in self._collapsing

    @cached_property
    def _collapsing(self) -> set[Trip]:
        return {self.trips[at] for at in np.flatnonzero(self.outcomes["collapses"])}

    def added(self, after: State) -> list[int]:
        """The rows of the new and the worsened overloads, the worst first."""
        flow_mw = np.abs(after.flow_mw)
        rows = np.flatnonzero(flow_mw > self.limit_mw + TOLERANCE_MW)
        shares = (flow_mw[rows] / self.limit_mw[rows]).round(7)
        return list(rows[np.argsort(-shares, kind="stable")].tolist())

    @cached_property
    def _misread_mw(self) -> Floats:
        error_mw = self.state.flow_mw - self._solved.flow_mw
        least_mw = _AC_NOISE_MVA if self.state.ac else TOLERANCE_MW
        return np.where(np.abs(error_mw) > least_mw, error_mw, 0.0)

    @cached_property
    def _solved(self) -> State:
        return self.simulator.solved(self._before)

    def _outcome(self, after: State) -> tuple[Any, ...]:
        rows = self.added(after)
        worst, loading = (rows[0], after.loading[rows[0]]) if rows else (0, 0.0)
        return 0, loading, worst, len(rows), False, self.lost_mw(after)

    def _with_voltages(self) -> Outcomes:
        found, events = np.zeros(len(self.trips), AC_OUTCOME), [it.event for it in self.trips]
        found["loading"], found["position"] = np.nan, np.arange(len(found))
        left = np.ones(len(found), bool)
        if self._large and not self._misread_mw.any():
            for part, _ in ac_screened(self.simulator, self._solved, events, self.limit_mw):
                found[part["position"]] = part
            # Where a collapse sheds depends on the limits, which were moved for the screening.
            left = found["collapses"] & self.state.voltages.low.any()
        for at in np.flatnonzero(left).tolist():
            if after := self.after(self.trips[at]):
                row = ac_outcome(self.simulator, self.state, events[at], after, self.limit_mw)
                found[at] = at, *row
        return found

    def _in_blocks(self, found: Outcomes) -> None:
        blocks = block_screen(self.study, self.simulator, _InTurn(), self.state, self.limit_mw)
        rows = np.array([trip.number - 1 for trip in self.trips], np.int64)
        kinds = np.array([trip.kind for trip in self.trips])
        alone = (kinds == "branch") & ~np.isin(rows + 1, blocks.in_elements)
        for screen, chosen in ((blocks.branches, alone), (blocks.units, kinds == "unit")):
            positions = np.flatnonzero(chosen)
            for batch in screen(rows[positions]):
                found[positions[batch["position"]]] = batch
        if self._misread_mw.any():
            # The loops would leave a misreading on a branch that goes dead.
            found["loading"][found["splits"] & (found["overloaded"] > 0)] = np.nan


class _InTurn(Executor):
    def map(self, fn: Callable[..., Any], *iterables: Iterable[Any], **_: Any) -> Iterator[Any]:
        return map(fn, *iterables)


def _trips(grid: Grid, state: State) -> list[Trip]:
    return [
        *(Trip("branch", its[0]) for its in grid.outages(state.closed)),
        *(Trip("unit", k) for k in numbers(state.unit_on)),
        *(Trip("link", k) for k in numbers(state.working_links(grid))),
    ]
