"""A state at rest as the compiled loops of AC screening need it. This imports Numba."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from scipy.sparse import coo_array

from dtess.grid.model import Floats
from dtess.powerflow.ac.blocks import factorize
from dtess.powerflow.ac.chord import Network, Origin
from dtess.powerflow.ac.newton import Equations, jacobian, settle, switch
from dtess.powerflow.ac.nodes import Nodes
from dtess.powerflow.ac.outages import Intact, Supply
from dtess.screening.ac_kernels import Limits, judge
from dtess.screening.ac_outcomes import AC_OUTCOME
from dtess.screening.bridges import find_bridges
from dtess.screening.kernels import depth_first_compiled
from dtess.screening.outcomes import Outcomes
from dtess.simulator.ac.engine import AcSimulator
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.ramping import is_at_rest
from dtess.simulator.settling import slack_buses
from dtess.simulator.state import State

_TOLERANCE = 1e-8
_MOST_ROUNDS = 10
_ALL_BUT_BRANCHES = [name for name in Event.model_fields if name != "trip_branch"]


class AcBatch:
    """Threads may share it."""

    def __init__(self, simulator: Simulator, intact: Intact, limits: Limits) -> None:
        self._grid, self._intact, self._limits = simulator.grid, intact, limits
        self._with_shunt = set(simulator.grid.shunts.branch.tolist())

    def outcomes(self, events: Sequence[Event]) -> Outcomes:
        """Of those that it can decide, with their positions among these."""
        taken = {at: rows for at, event in enumerate(events) if (rows := self._opened(event))}
        found = np.zeros(len(taken), AC_OUTCOME)
        found["position"] = list(taken)
        starts = np.cumsum([0, *map(len, taken.values())], dtype=np.int64)
        branches = np.array([row for rows in taken.values() for row in rows], np.int64)
        judge(self._intact, self._limits, starts, branches, found)
        return np.asarray(found[~np.isnan(found["loading"])])

    def _opened(self, event: Event) -> list[int]:
        """Nothing if the event does more than open branches."""
        branches = set(self._grid.whole(event.trip_branch))
        if branches & self._with_shunt or any(getattr(event, it) for it in _ALL_BUT_BRANCHES):
            return []
        return [k - 1 for k in sorted(branches) if self._intact.closed[k - 1]]


def batch_for(
    simulator: Simulator, state: State, limit_mva: Floats, by_rating: bool
) -> AcBatch | None:
    """None for a state with DC links, closed ties, units on their way or beyond their maximum."""
    assert isinstance(simulator, AcSimulator)
    grid, ac, nodes = simulator.grid, state.voltages, simulator.newton.nodes(state.closed)
    capacity_mw = state.capacity_mw(grid)
    if (
        (state.link_mw.size or nodes.ties.any() or not state.closed.any())
        or not is_at_rest(state)
        or (np.maximum(state.output_mw, 0.0) > capacity_mw).any()
        or not ac.start_pu[~state.dead].all()
    ):
        return None
    equations, retakes = nodes.equations(simulator.posing.posed(state)), simulator.newton.retakes
    if not (origins := list(islice(_origins(nodes, equations, state, retakes), _MOST_ROUNDS))):
        return None
    bridges = find_bridges(grid, state.closed, depth_first_compiled)
    intact = Intact(
        _network(nodes, equations),
        equations._replace(tolerance=max(equations.tolerance, _TOLERANCE)),
        state.closed.copy(),
        bridges.stop > bridges.start,
        np.array([it.voltage for it in origins]),
        np.array([it.limit for it in origins]),
        np.array([it.blocks for it in origins]),
        _supply(simulator, nodes, state),
        retakes,
    )
    # Compiled code is specific to whether each array is read-only.
    by_branch = (np.array(it, float) for it in (limit_mva, state.continuous_mw))
    by_bus = (np.array(it) for it in (nodes.at, state.load_mw, ac.low_pu, ac.high_pu))
    limits = Limits._make((float(grid.base_mva), *by_branch, by_rating, *by_bus))
    return AcBatch(simulator, intact, limits)


def _network(nodes: Nodes, equations: Equations) -> Network:
    one, other, every = nodes.wiring.from_node, nodes.wiring.to_node, np.arange(nodes.size)
    at = np.concatenate([one, one, other, other, every]), np.concatenate([one, other] * 2 + [every])
    matrix = coo_array((np.append(equations.admittance.T, equations.shunt), at)).tocsr()
    starts, columns = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    return Network(nodes.pattern, nodes.wiring, equations.admittance, starts, columns, matrix.data)


def _origins(nodes: Nodes, equations: Equations, state: State, retakes: int) -> Iterator[Origin]:
    """The rounds of the state's own solve; only the first where buses may take hold again."""
    point = nodes.point(equations, state.voltages.start)
    point.limit[:] *= bool(retakes)
    while True:
        low, high = (
            np.where(point.limit, it, sign * np.inf)
            for it, sign in ((equations.low, -1), (equations.high, 1))
        )
        unswitched = equations._replace(low=low, high=high)
        if not settle(nodes.pattern, nodes.wiring, unswitched, point, 0):
            return
        blocks = np.empty((nodes.size + 2 * len(nodes.pattern.later), 4))
        jacobian(nodes.wiring, equations, point, blocks)
        factorize(nodes.pattern, blocks)
        yield Origin(point.voltage.copy(), point.limit.copy(), blocks)
        if retakes or not switch(equations, point, np.zeros(nodes.size, np.int64), 0, 0.0):
            return


def _supply(simulator: Simulator, nodes: Nodes, state: State) -> Supply:
    grid, rules, capacity_mw = simulator.grid, simulator.rules, state.capacity_mw(simulator.grid)
    given_mw, slack = np.maximum(state.output_mw, 0.0), slack_buses(grid, rules, state)
    room_mw = (given_mw, given_mw - state.output_mw, capacity_mw - given_mw)
    spare_slack = rules.balancing == "slack" and (grid.buses.reference & ~state.dead & ~slack).any()
    return Supply(
        np.array([nodes.summed(grid.per_bus(mw)) for mw in room_mw]) / grid.base_mva,
        nodes.summed(state.injection_mw(grid)) / grid.base_mva,
        slack[nodes.bus],
        grid.per_bus(capacity_mw * grid.units.dispatchable)[nodes.bus] > 0,
        not (spare_slack or rules.islands == "main-only"),
    )
