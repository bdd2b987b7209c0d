"""A sweep as one would first write it: pandapower's DC flow, and SciPy's linprog on the whole grid.

Settling, protection and the tree are DTESS's own, so that the two sweeps do the same work.
"""

import math

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from dtess.simulator.emergency_dispatch.one_step import headroom_mw
from dtess.simulator.emergency_dispatch.plan import Plan
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import orders_for
from dtess.simulator.state import State
from dtess.study.definition import Study

SHED_COST = 1e6


class PlainSimulator(Simulator):
    """Each dispatch is one program with every angle and limit, where shedding costs most.

    That leaves out the further solves with which DTESS breaks ties.
    """

    def __init__(self, study: Study) -> None:
        super().__init__(study.grid, study.file.rules, "pandapower")

    def plan(self, state: State, seconds: float = math.inf, waited_s: float = 0.0) -> Plan | None:
        grid, rows = self.grid, np.flatnonzero(state.closed)
        buses, units = len(grid.buses), len(grid.units)
        at = sparse.eye_array(buses, format="csr")
        ends, unit_at = at[grid.from_at[rows]] - at[grid.to_at[rows]], at[grid.unit_at].T
        weight = grid.base_mva / (grid.branches.x_pu * grid.branches.tap)[rows]
        # Variables: up, down, shed, angle, flow.
        matrix = sparse.block_array(
            [
                [unit_at, -unit_at, at, None, -ends.T],
                [None, None, None, sparse.diags_array(weight) @ ends, -sparse.eye_array(len(rows))],
            ]
        )
        shift_mw = weight * np.radians(grid.branches.shift_deg[rows])
        right = np.append(state.load_mw - unit_at @ state.output_mw, shift_mw)
        angle = np.full(buses, np.inf)
        angle[np.unique(state.island, return_index=True)[1]] = 0
        room_mw = headroom_mw(grid, state, self.ramp_s(seconds), waited_s)
        upper = [room_mw, state.output_mw, state.load_mw, angle, state.continuous_mw[rows]]
        lower = [np.zeros(2 * units + buses), -angle, -state.continuous_mw[rows]]
        cost = np.repeat([1, SHED_COST, 0], [2 * units, buses, buses + len(rows)])
        bounds = np.column_stack([np.concatenate(lower), np.concatenate(upper)])
        if not (found := linprog(cost, A_eq=matrix, b_eq=right, bounds=bounds)).success:
            return None
        up, down, shed, _ = np.split(found.x, [units, 2 * units, 2 * units + buses])
        orders = orders_for(grid, state, state.output_mw + up - down, shed)
        return Plan(orders, float(shed.sum()), float((up + down).sum()))
