"""A grid with every kind of branch, in two islands, as a problem for the solvers."""

import numpy as np

from dtess.grid.model import Branches, Buses, Grid, Units
from dtess.powerflow.ac.problem import Problem, Start

NAN = np.nan


def two_islands(most_mvar=1000.0):
    """Branches 4 and 5 are ties, 2 and 7 have taps, 3 shifts the phase. Bus 9 is dead."""
    branches = Branches.of(
        from_bus=[1, 1, 2, 3, 4, 5, 6, 7, 6, 8],
        to_bus=[2, 3, 3, 4, 5, 2, 7, 8, 8, 9],
        r_pu=[0.02, 0.003, 0.004, 0, 0, 0.03, 0.002, 0.02, 0.03, 0.01],
        x_pu=[0.08, 0.1, 0.12, 0, 0, 0.15, 0.09, 0.1, 0.2, 0.1],
        g_pu=[0.001, 0.004, 0, 0, 0, 0, 0, 0, 0, 0],
        b_pu=[0.05, -0.02, 0, 0.01, 0, 0.04, 0, 0.03, 0, 0.1],
        tap=[1, 0.97, 1, 1, 1, 1, 1.03, 1, 1, 1],
        shift_deg=[0, 0, 3, 0, 0, 0, 0, 0, 0, 0],
        tap_step=[NAN, 0.01, NAN, NAN, NAN, NAN, 0.01, NAN, NAN, NAN],
        from_g_pu=[0, 0.002, 0, 0, 0, 0, 0, 0, 0, 0],
        from_b_pu=[0, -0.03, 0, 0, 0, 0, 0, 0, 0, 0],
        to_b_pu=[0, 0, 0, 0, 0, -0.05, 0, 0, 0, 0],
    )
    grid = Grid("islands", 100.0, Buses.of(bus=np.arange(1, 10)), branches, Units.of(bus=[1]))
    closed = np.arange(10) < 9
    set_pu = np.array([1.04, 0, 0, 1.03, 0, 1.02, 0, 0, 0])
    problem = Problem(
        closed=closed,
        tap=branches.tap,
        island=grid.islands(closed),
        live=np.arange(9) < 8,
        injection=np.array([120, -90 - 40j, -30 - 20j, 60, -70 - 35j, 75, -50 - 20j, -30 - 5j, 0]),
        sharing=np.array([0.7, 0, 0, 0.3, 0, 0.8, 0.2 + 0.08j, 0, 0]),
        shunt=np.array([0, 2 + 10j, 0, 0, 1 - 5j, 0, 0, 8j, 0]),
        set_pu=set_pu,
        min_mvar=np.where(set_pu > 0, -1000.0, 0.0),
        max_mvar=np.array([1000, 0, 0, most_mvar, 0, 1000, 0, 0, 0], float),
    )
    return grid, problem, Start(np.zeros(9, complex), np.zeros(9, np.int64))
