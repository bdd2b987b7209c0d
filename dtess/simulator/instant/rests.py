"""States without their time: what flows, what the dispatch is, and where trips and orders lead.

Many sequences pass through the same ones, and differ only in the allowances they have spent.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dtess.grid.model import Flags
from dtess.inputs.caching import cached_property
from dtess.powerflow.dc import SolverError
from dtess.simulator.emergency_dispatch.compiled_one_step import Basis
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.instant.footing import NO_GUESS, Footing, arrays_of
from dtess.simulator.instant.kernels import Supply
from dtess.simulator.instant.rest_kernels import (
    Arrays,
    Orders,
    Survey,
    Table,
    another,
    dispatched,
    given,
    lay_out,
    surveyed,
    tripped,
)
from dtess.simulator.orders import Order
from dtess.simulator.state import Losses, State, digest, with_value


@dataclass(slots=True, eq=False)
class _Topology:
    key: bytes
    before: "_Topology | None"
    basis: Basis | None = None
    """Of its last dispatch."""


@dataclass(slots=True, eq=False)
class Rest:
    arrays: Arrays
    topology: _Topology
    allowed_s: dict[int, float]
    """For each row that is overloaded."""
    running: int
    """How many of them have a time."""
    loading: float
    """The highest among those."""
    alarms: int
    only: int
    """The number of the only branch that is lost, or less that of the only unit; or else 0."""
    dark: bool
    plan: tuple[Orders, float] | None = None
    known: dict[Hashable, Any] = field(default_factory=dict)
    """What follows from it, by any name."""

    @property
    def served_mw(self) -> float:
        return float(self.arrays[2].sum())


class Step(NamedTuple):
    """Where it leads, and what is lost on the way."""

    rest: Rest
    dead_mw: float = 0.0
    shed_mw: float = 0.0
    ordered_mw: float = 0.0


class Rests:
    """Of one cascade. Its methods raise `SolverError` where the ordinary tree has to go on."""

    def __init__(self, simulator: Simulator, footing: Footing, first: State, rated: State) -> None:
        """`first` is the state after the first events, and `rated` any with the ratings."""
        self._simulator, self._footing, self._first, self._rated = simulator, footing, first, rated
        self._table, self._laid_out = another(self._footing.table), b""
        allowable = simulator.rules.allowable
        self._allowed_s = allowable.long, allowable.short, allowable.critical
        self._topologies: dict[bytes, _Topology] = {}
        self._known: dict[bytes, Rest] = {}
        self._least_mw: dict[bytes, float] = {}

    def of(self, state: State, before: Rest | None = None) -> Rest:
        arrays = arrays_of(state)
        return self._met(arrays, surveyed(self._table, arrays), before)

    def table(self, rest: Rest) -> Table:
        """For compiled steps that keep its topology. It is good until the next call."""
        return self._table_with(rest.arrays[0], rest.topology.key)

    def is_as_drilled(self, rest: Rest) -> bool:
        """Whether nothing but its only outage has happened to the base case."""
        base, noun = self._footing.base, "trip_branch" if rest.only > 0 else "trip_unit"
        if not np.array_equal(self._rated.continuous_mw, base.continuous_mw):
            return False
        if (known := rest.known.get("drilled")) is None:
            drill = self._simulator.apply(base, [Event.model_validate({noun: abs(rest.only)})])
            known = rest.known["drilled"] = self._known.get(_key(arrays_of(drill))) is rest
        return bool(known)

    def tripping(self, rest: Rest, rows: tuple[int, ...]) -> Step:
        return self._without(rest, rows)[0]

    def opening(self, rest: Rest, row: int) -> Step:
        """On an order, which differs from a trip only if it splits the grid."""
        step, splits = self._without(rest, (row,))
        if not splits:
            return step
        after = self._simulator.give(self._state(rest), [Order("open_branch", row + 1)])
        lost = after.losses
        return Step(self.of(after, rest), lost.dead_islands, lost.automatic_shedding)

    def giving(self, rest: Rest, orders: Orders) -> Step:
        arrays, survey, mw = given(self.table(rest), rest.arrays, orders)
        return Step(self._rest(arrays, survey, rest.topology), 0.0, 0.0, mw)

    def least_mw(self, rest: Rest) -> float:
        """What the dispatch sheds. Units move at once, so that owes nothing to their outputs."""
        if rest.plan:
            return rest.plan[1]
        known_mw = self._least_mw.get(digest(*rest.arrays[:4]))
        return self.plan(rest)[1] if known_mw is None else known_mw

    def plan(self, rest: Rest) -> tuple[Orders, float]:
        """The emergency dispatch, and what it sheds."""
        if rest.plan is None:
            orders, mw, basis = dispatched(self.table(rest), rest.arrays, self._guess(rest))
            rest.plan = (orders, mw) if orders.size else self._by_the_engine(rest)
            rest.topology.basis = basis
            self._least_mw.setdefault(digest(*rest.arrays[:4]), rest.plan[1])
        return rest.plan

    def _guess(self, rest: Rest) -> Basis:
        """No guess comes from another cascade's own work, so that their order cannot matter."""
        topology: _Topology | None = rest.topology
        if not rest.topology.basis and self._is_mild:
            opened = (self._first.closed > rest.arrays[0]).nonzero()[0]
            if basis := self._footing.basis_without(opened):
                return basis
        while topology and not topology.basis:
            topology = topology.before
        return (topology and topology.basis) or NO_GUESS

    @cached_property
    def _is_mild(self) -> bool:
        """Whether the first events leave the grid much as it was."""
        return not (np.abs(self._first.flow_mw) > self._first.lte_mw).any()

    def _by_the_engine(self, rest: Rest) -> tuple[Orders, float]:
        grid, units = self._simulator.grid, len(rest.arrays[3])
        if (plan := self._simulator.dispatch(self._state(rest))) is None:
            raise SolverError
        orders = np.append(np.full(units, np.inf), np.zeros(len(grid.buses)))
        for it in plan.orders:
            place = it.target - 1 if it.kind == "set_unit" else units + grid.bus_at[it.target]
            orders[place] = it.mw
        return orders, plan.shed_mw

    def _state(self, rest: Rest) -> State:
        names = *Supply._fields, "flow_mw", "target_mw"
        arrays = {name: it.copy() for name, it in zip(names, rest.arrays, strict=True)}
        island, on = self._simulator.sparse.islands(rest.arrays[0]), ~rest.arrays[1]
        return self._rated.but(**arrays, island=island, bus_on=on, losses=Losses())

    def _without(self, rest: Rest, rows: tuple[int, ...]) -> tuple[Step, bool]:
        if (known := rest.known.get(rows)) is None:
            closed = with_value(rest.arrays[0], due := np.array(rows), False)
            table = self._table_with(closed, digest(closed))
            arrays, survey, splits, *lost_mw = tripped(table, rest.arrays, due)
            known = rest.known[rows] = Step(self._met(arrays, survey, rest), *lost_mw), splits
        return known

    def _table_with(self, closed: Flags, key: bytes) -> Table:
        if key != self._laid_out:
            lay_out(self._table, closed)
            self._laid_out = key
        return self._table

    def _met(self, arrays: Arrays, survey: Survey, before: Rest | None) -> Rest:
        """The same one again, however it is reached."""
        if (rest := self._known.get(key := _key(arrays))) is None:
            fresh = _Topology(digest(arrays[0]), before.topology if before else None)
            topology = self._topologies.setdefault(fresh.key, fresh)
            rest = self._known[key] = self._rest(arrays, survey, topology)
        return rest

    def _rest(self, arrays: Arrays, survey: Survey, topology: _Topology) -> Rest:
        if not arrays[5].size:
            raise SolverError
        allowed_s, running, highest = {}, 0, 0.0
        for row, band, loading in survey[0].tolist():
            seconds = allowed_s[int(row)] = self._allowed_s[int(band)]
            if seconds < math.inf:
                running, highest = running + 1, loading if loading > highest else highest
        return Rest(arrays, topology, allowed_s, running, highest, *survey[1:])


def _key(arrays: Arrays) -> bytes:
    """The flows follow from the others."""
    return digest(*arrays[:5], arrays[6])
