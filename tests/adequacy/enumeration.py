"""Indices by going through every state, with a dispatch of its own in bus angles."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from tests.support import write_grid


class Ring:
    """Four buses, five branches and three units. `rarer` divides all failure rates."""

    loads = (0, 60, 45, 30)
    branches = ((0, 1, 0.1, 80), (0, 2, 0.2, 70), (1, 2, 0.1, 30), (2, 3, 0.1, 50), (0, 3, 0.3, 40))
    units = ((0, 100), (0, 60.5), (3, 55))

    def __init__(self, rarer=1):
        self.per_year = np.array([4, 6, 2, 8, 5]) / rarer
        self.mttf_h = np.array([950, 450, 700]) * rarer

    def write(self):
        branches = (
            f"{a + 1},{b + 1},{x},{mw},{2 * mw},{3 * mw},{rate},40"
            for (a, b, x, mw), rate in zip(self.branches, self.per_year, strict=True)
        )
        units = (
            f"{bus + 1},{mw / 2},{mw},{hours},50"
            for (bus, mw), hours in zip(self.units, self.mttf_h, strict=True)
        )
        return write_grid(
            " ".join(["bus,load_mw", *(f"{k + 1},{mw}" for k, mw in enumerate(self.loads))]),
            "from_bus,to_bus,x_pu,continuous_mw,lte_mw,ste_mw,outages_per_year,repair_h "
            + " ".join(branches),
            "bus,output_mw,max_mw,mttf_h,mttr_h " + " ".join(units),
        )

    def least_shed_mw(self, out, scale=1.0):
        """Variables: four angles, three outputs, four sheddings. `out` has the units first."""
        balance, limits, ratings = np.zeros((4, 11)), [np.zeros(11)], [0]
        for (a, b, x, mw), gone in zip(self.branches, out[3:], strict=True):
            if not gone:
                flow = np.zeros(11)
                flow[[a, b]] = 1 / x, -1 / x
                balance[a] -= flow
                balance[b] += flow
                limits += [flow, -flow]
                ratings += [mw, mw]
        balance[[bus for bus, _ in self.units], [4, 5, 6]] = 1
        balance[range(4), range(7, 11)] = 1
        loads = scale * np.array(self.loads)
        outputs = [(0, mw * (not gone)) for (_, mw), gone in zip(self.units, out, strict=False)]
        bounds = [(None, None)] * 4 + outputs + [(0, mw) for mw in loads]
        return linprog([0] * 7 + [1] * 4, limits, ratings, balance, loads, bounds).fun

    def states(self, scale=1.0):
        """Which are out in each state, its probability and its loss."""
        down_h = self.per_year * 40
        chance = np.concatenate([50 / (50 + self.mttf_h), down_h / (down_h + 8760)])
        out = np.array([*product((False, True), repeat=8)])
        if scale not in _LOSSES:
            _LOSSES[scale] = np.array([self.least_shed_mw(each, scale) for each in out])
        return out, np.where(out, chance, 1 - chance).prod(axis=1), _LOSSES[scale]

    def indices(self, scale=1.0):
        _, probability, loss_mw = self.states(scale)
        return np.array([probability @ (loss_mw > 1e-6), 8760 * probability @ loss_mw])


_LOSSES = {}
