"""One cascade's graph from outside, with the engine's answers where compiled steps have none."""

import numpy as np

from dtess.grid.model import Flags, Floats, Ints
from dtess.powerflow.compiled import compiled
from dtess.powerflow.dc import SolverError
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.instant.containers import number_at
from dtess.simulator.instant.footing import Footing, arrays_of
from dtess.simulator.instant.graph import (
    Graph,
    Key,
    Plan,
    Step,
    graph_on,
    met,
    note_plan,
    noted,
    trip,
    trip_key,
)
from dtess.simulator.instant.kernels import Supply
from dtess.simulator.instant.rest_kernels import Orders
from dtess.simulator.instant.table import Arrays
from dtess.simulator.orders import Order
from dtess.simulator.state import Losses, State


class Rests:
    """Its methods raise `SolverError` where the ordinary tree has to go on."""

    def __init__(self, simulator: Simulator, footing: Footing, rated: State) -> None:
        """`rated` is any state with the ratings."""
        self._simulator, self.footing, self._rated = simulator, footing, rated
        self._mild = np.zeros(len(rated.closed), bool)
        self.graph = graph_on(footing.table, self._mild)

    def begin(self, first: State) -> None:
        """With the state after the first events."""
        if not np.count_nonzero(np.abs(first.flow_mw) > first.lte_mw):
            self._mild[:] = first.closed

    def after_outage(self, branches: tuple[int, ...]) -> tuple[int, State]:
        """Of the base case. The state is good for a sketch and for its window, and for no step."""
        rows = np.array(branches, np.int64) - 1
        rest, arrays, dead_mw, shed_mw = _after_outage(self.graph, rows)
        if not rest:
            raise SolverError
        base = self.footing.base
        losses = base.losses.plus(dead_islands=dead_mw, automatic_shedding=shed_mw)
        return rest, base.but(closed=arrays[0].view(), flow_mw=arrays[1].view(), losses=losses)

    def of(self, state: State) -> int:
        return _met(self.graph, arrays_of(state))

    def state(self, rest: int) -> State:
        names, found = (*Supply._fields, "flow_mw", "target_mw"), _looked_up(self.graph, rest)[0]
        arrays = {name: it.copy() for name, it in zip(names, found, strict=True)}
        island = self._simulator.sparse.islands(found[0])
        return self._rated.but(**arrays, island=island, bus_on=~found[1], losses=Losses())

    def confirm_drill(self, asked: Key) -> None:
        """That nothing but its only outage has happened to the base case."""
        base, only = self.footing.base, _looked_up(self.graph, asked[1])[1]
        if not np.array_equal(self._rated.continuous_mw, base.continuous_mw):
            raise SolverError
        outage = Event.model_validate({"trip_branch" if only > 0 else "trip_unit": abs(only)})
        drill = self._simulator.apply(base, [outage])
        if self.of(drill) != asked[1]:
            raise SolverError
        _note_step(self.graph, asked, arrays_of(drill), 0.0, 0.0)

    def open(self, asked: Key, row: int) -> None:
        after = self._simulator.give(self.state(asked[1]), [Order("open_branch", row + 1)])
        lost_mw = float(after.losses.dead_islands), float(after.losses.automatic_shedding)
        _note_step(self.graph, asked, arrays_of(after), *lost_mw)

    def plan(self, rest: int) -> None:
        grid = self._simulator.grid
        if (plan := self._simulator.dispatch(self.state(rest))) is None:
            raise SolverError
        units = len(grid.units)
        orders = np.append(np.full(units, np.inf), np.zeros(len(grid.buses)))
        for it in plan.orders:
            place = it.target - 1 if it.kind == "set_unit" else units + grid.bus_at[it.target]
            orders[place] = it.mw
        _note_plan(self.graph, rest, orders, float(plan.shed_mw))


@compiled
def _met(graphs: list[Graph], arrays: Arrays) -> int:
    return met(graphs[0], arrays, len(graphs) * 0)


@compiled
def _after_outage(
    graphs: list[Graph], rows: Ints
) -> tuple[int, tuple[Flags, Floats], float, float]:
    graph, asked = graphs[0], trip_key(0, rows)
    trip(graph, asked, rows)
    rest, dead_mw, shed_mw, _ = graph.steps[number_at(graph.known, asked)]
    arrays = graph.rests[rest].arrays
    return rest, (arrays[0], arrays[5]), dead_mw, shed_mw


@compiled
def _looked_up(graphs: list[Graph], number: int) -> tuple[Arrays, int]:
    rest = graphs[0].rests[number]
    return rest.arrays, rest.only


@compiled
def _note_step(
    graphs: list[Graph], asked: Key, arrays: Arrays, dead_mw: float, shed_mw: float
) -> None:
    noted(graphs[0], asked, Step(met(graphs[0], arrays, asked[1]), dead_mw, shed_mw, 0.0))


@compiled
def _note_plan(graphs: list[Graph], rest: int, orders: Orders, shed_mw: float) -> None:
    graph = graphs[0]
    graph.plans.append(Plan(orders, shed_mw, graph.plans[0].basis))
    note_plan(graph, rest, len(graph.plans) - 1)
