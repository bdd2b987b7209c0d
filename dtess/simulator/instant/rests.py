"""States without their time: what flows, what the dispatch is, and where trips and orders lead.

Many sequences pass through the same ones, and differ only in the allowances they have spent.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dtess.inputs.caching import cached_property
from dtess.powerflow.dc import SolverError
from dtess.simulator.emergency_dispatch.compiled_one_step import Basis
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.instant.footing import NO_GUESS, Footing, arrays_of
from dtess.simulator.instant.kernels import Supply
from dtess.simulator.instant.rest_kernels import (
    Arrays,
    Changed,
    Damage,
    Orders,
    Overloads,
    Table,
    another,
    dispatched,
    lay_out,
    surveyed,
    tripped,
)
from dtess.simulator.orders import Order
from dtess.simulator.state import Losses, State, digest


@dataclass(slots=True, eq=False)
class _Topology:
    before: "_Topology | None"
    basis: Basis | None = None
    """Of its last dispatch."""


@dataclass(slots=True, eq=False)
class Rest:
    arrays: Arrays
    topology: _Topology
    loads: bytes
    """Equal for the same loads, dead buses and running units."""
    allowed_s: dict[int, float]
    """For each row that is overloaded."""
    running: int
    """How many of them have a time."""
    loading: float
    """The highest among those."""
    other_alarms: int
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
        self._table = another(footing.table)
        self._laid_out: _Topology | None = None
        self._topologies: dict[bytes, _Topology] = {}
        self._known: dict[tuple[_Topology, bytes, bytes], Rest] = {}
        self._least_mw: dict[tuple[_Topology, bytes], float] = {}

    def of(self, state: State, before: Rest | None = None) -> Rest:
        arrays = arrays_of(state)
        return self._met(arrays, *surveyed(self._table, arrays), before)

    def table(self, rest: Rest) -> Table:
        """For compiled steps that keep its topology. It is good until the next call."""
        if rest.topology is not self._laid_out:
            lay_out(self._table, rest.arrays[0])
            self._laid_out = rest.topology
        return self._table

    def is_as_drilled(self, rest: Rest) -> bool:
        """Whether nothing but its only outage has happened to the base case."""
        base, noun = self._footing.base, "trip_branch" if rest.only > 0 else "trip_unit"
        if not np.array_equal(self._rated.continuous_mw, base.continuous_mw):
            return False
        if (known := rest.known.get("drilled")) is None:
            drill = self._simulator.apply(base, [Event.model_validate({noun: abs(rest.only)})])
            known = rest.known["drilled"] = self.of(drill) is rest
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

    def following(self, rest: Rest, changed: Changed, overloads: Overloads, mw: float) -> Step:
        """Orders, from what `given` gives for them."""
        closed, dead, before_mw, unit_on, _, _, _ = rest.arrays
        load_mw, output_mw, flow_mw, target_mw = changed
        arrays = closed, dead, load_mw, unit_on, output_mw, flow_mw, target_mw
        loads = rest.loads if load_mw is before_mw else digest(dead, load_mw, unit_on)
        damage = rest.other_alarms, rest.only, rest.dark
        return Step(_rest(arrays, rest.topology, loads, overloads, damage), 0.0, 0.0, mw)

    def least_mw(self, rest: Rest) -> float:
        """What the dispatch sheds. Units move at once, so that owes nothing to their outputs."""
        if rest.plan:
            return rest.plan[1]
        known_mw = self._least_mw.get((rest.topology, rest.loads))
        return self.plan(rest)[1] if known_mw is None else known_mw

    def plan(self, rest: Rest) -> tuple[Orders, float]:
        """The emergency dispatch, and what it sheds."""
        if rest.plan is None:
            orders, mw, basis = dispatched(self.table(rest), rest.arrays, self._guess(rest))
            rest.plan = (orders, mw) if orders.size else self._by_the_engine(rest)
            rest.topology.basis = basis
            self._least_mw.setdefault((rest.topology, rest.loads), rest.plan[1])
        return rest.plan

    def _guess(self, rest: Rest) -> Basis:
        """No guess comes from another cascade's own work, so that their order cannot matter."""
        topology: _Topology | None = rest.topology
        if not rest.topology.basis and self._is_mild:
            opened = (self._first.closed > rest.arrays[0]).nonzero()[0]
            if basis := self._footing.basis_without(tuple(opened.tolist())):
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
            arrays, overloads, damage, splits, dead_mw, shed_mw = tripped(
                self._table, rest.arrays, np.array(rows)
            )
            self._laid_out = None
            after = self._met(arrays, overloads, damage, rest)
            known = rest.known[rows] = Step(after, dead_mw, shed_mw), splits
            self._laid_out = None if splits else after.topology
        return known

    def _met(
        self, arrays: Arrays, overloads: Overloads, damage: Damage, before: Rest | None
    ) -> Rest:
        """The same one again, however it is reached. The flows follow from the other arrays."""
        closed, dead, load_mw, unit_on, output_mw, _, target_mw = arrays
        fresh = _Topology(before.topology if before else None)
        topology = self._topologies.setdefault(digest(closed), fresh)
        same = before and load_mw is before.arrays[2]
        loads = before.loads if before and same else digest(dead, load_mw, unit_on)
        key = topology, loads, digest(output_mw, target_mw)
        if (rest := self._known.get(key)) is None:
            rest = self._known[key] = _rest(arrays, topology, loads, overloads, damage)
        return rest


def _rest(
    arrays: Arrays, topology: _Topology, loads: bytes, overloads: Overloads, damage: Damage
) -> Rest:
    if not arrays[5].size:
        raise SolverError
    rows, seconds, running, loading = overloads
    allowed_s = dict(zip(rows.tolist(), seconds.tolist(), strict=True))
    return Rest(arrays, topology, loads, allowed_s, running, loading, *damage)
