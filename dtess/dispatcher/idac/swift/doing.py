"""The orders of an option, and where they lead."""

import numpy as np

from dtess.dispatcher.idac.parameters import Parameters
from dtess.dispatcher.idac.swift import slip_kernels as slips
from dtess.dispatcher.protocol import Option
from dtess.powerflow.dc import SolverError
from dtess.simulator.instant.rest_kernels import Orders
from dtess.simulator.instant.rests import Rest, Rests, Step
from dtess.simulator.state import TOLERANCE_MW

_NO_PLAN = np.zeros(0)


class Doing:
    def __init__(self, parameters: Parameters) -> None:
        basis = self._basis = parameters.over_shedding_basis
        more = slips.MORE_BY_OVERLOAD if basis == "overload" else slips.MORE_MW
        self._slips = {
            "misdiagnosis": (slips.MISDIAGNOSIS, 0.0),
            "inadequate_plan": (slips.TOO_SMALL, float(parameters.inadequate_share)),
            "wrong_object": (slips.WRONG_OBJECT, 0.0),
            "missed_order": (slips.MISSED_ORDER, 0.0),
            # Nobody is in a hurry for units that move at once.
            "over_shedding": (more, parameters.over_shedding_size * float(basis != "haste")),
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
        if option.doing == "wrong_switching":
            if (step := rest.known.get(option.doing)) is None:
                row = slips.most_loaded(rests.table(rest), rest.arrays)
                step = rest.known[option.doing] = rests.opening(rest, row)
            return step
        kind, size = self._slips[option.doing]
        if kind == slips.MORE_MW and self._basis == "shedding":
            size *= rests.least_mw(rest)
        if (step := rest.known.get(key := (option.doing, option.margin, kind, size))) is None:
            plan = (
                _NO_PLAN if kind == slips.MISDIAGNOSIS else _planned(rests, rest, option.margin)[0]
            )
            result = slips.played(rests.table(rest), rest.arrays, plan, kind, size)
            step = rest.known[key] = rests.following(rest, *result[1:])
        return step


def _planned(rests: Rests, rest: Rest, margin: float) -> tuple[Orders, float]:
    """With the procedure's margin, if anything is shed and the plan then still holds."""
    plan = rests.plan(rest)
    if not (margin and plan[1] > TOLERANCE_MW):
        return plan
    if margin not in rest.known:
        table = rests.table(rest)
        ample, changed, overloads, mw = slips.played(
            table, rest.arrays, plan[0], slips.MARGIN, margin
        )
        if not changed[2].size:
            raise SolverError
        rest.known[margin] = plan if overloads[0].size else (ample, mw)
    found: tuple[Orders, float] = rest.known[margin]
    return found
