"""The orders of an option, and where they lead."""

import numpy as np

from dtess.dispatcher.idac.parameters import Parameters
from dtess.dispatcher.idac.swift import slip_kernels as slips
from dtess.dispatcher.protocol import Option
from dtess.simulator.instant.rest_kernels import Orders
from dtess.simulator.instant.rests import Rest, Rests, Step
from dtess.simulator.state import TOLERANCE_MW


class Doing:
    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._sizes = {
            "inadequate_plan": parameters.inadequate_share,
            "over_shedding": (parameters.over_shedding_basis, parameters.over_shedding_size),
        }

    def shed_mw(self, rests: Rests, rest: Rest, option: Option) -> float:
        """By the right orders."""
        least_mw = rests.least_mw(rest)
        if option.margin and least_mw > TOLERANCE_MW:
            return _planned(rests, rest, option.margin)[1]
        return least_mw

    def orders(self, rests: Rests, rest: Rest, option: Option) -> int:
        """How many the right plan has."""
        orders, units = _planned(rests, rest, option.margin)[0], len(rest.arrays[3])
        return int(np.count_nonzero(orders[:units] < np.inf) + np.count_nonzero(orders[units:]))

    def erring(self, rests: Rests, rest: Rest, option: Option) -> Step:
        key = option.doing, option.margin, self._sizes.get(option.doing)
        step: Step | None = rest.known.get(key)
        if step is None:
            step = rest.known[key] = self._erring(rests, rest, option)
        return step

    def _erring(self, rests: Rests, rest: Rest, option: Option) -> Step:
        table, arrays, kind = rests.table(rest), rest.arrays, option.doing
        if kind == "wrong_switching":
            return rests.opening(rest, slips.most_loaded(table, arrays))
        if kind == "misdiagnosis":
            return rests.giving(rest, slips.misdiagnosed(table, arrays))
        orders = _planned(rests, rest, option.margin)[0]
        if kind == "inadequate_plan":
            orders = slips.too_small(arrays, orders, self._parameters.inadequate_share)
        elif kind == "over_shedding":
            mw = self._parameters.over_shedding_size * self._basis_mw(rests, rest)
            orders = slips.with_more_shed(table, arrays, orders, mw, 0.0)
        else:
            orders = slips.without_largest(table, arrays, orders, kind == "wrong_object")
        return rests.giving(rest, orders)

    def _basis_mw(self, rests: Rests, rest: Rest) -> float:
        """Nobody is in a hurry for units that move at once."""
        if (basis := self._parameters.over_shedding_basis) == "overload":
            return slips.overload_mw(rests.table(rest), rest.arrays)
        return rests.least_mw(rest) if basis == "shedding" else float(basis == "mw")


def _planned(rests: Rests, rest: Rest, margin: float) -> tuple[Orders, float]:
    """With the procedure's margin, if anything is shed and the plan then still holds."""
    plan = rests.plan(rest)
    if not (margin and plan[1] > TOLERANCE_MW):
        return plan
    if margin not in rest.known:
        ample = slips.with_more_shed(rests.table(rest), rest.arrays, plan[0], 0.0, margin)
        step = rests.giving(rest, ample)
        rest.known[margin] = plan if step.rest.allowed_s else (ample, step.ordered_mw)
    found: tuple[Orders, float] = rest.known[margin]
    return found
