"""The order in which to start units, as an integer program (after Sun, Liu and Zhang, 2011).

variables    for each unit and time slot, whether it is started then
objective    the most energy that all units could have given by the horizon
constraints  each unit starts at most once, and not before its bus can be reached;
             in every slot, what the units can give covers what is being cranked
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from dtess.grid.model import Floats, Ints

_GAP, _MOST_NODES = 1e-6, 200


@dataclass(frozen=True)
class Starts:
    """Each array but `supply_mw` has a row for each unit that is off. Times count slots."""

    cranking_mw: Floats
    cranking: Ints
    """For how many slots."""
    rise_mw: Floats
    """In each slot after that."""
    most_mw: Floats
    earliest: Ints
    supply_mw: Floats
    """In each slot, from the units that are running or starting already."""

    def capability_mw(self, unit: int, start: int) -> Floats:
        """In each slot, if the unit is started in that one."""
        running = np.arange(len(self.supply_mw)) - start - self.cranking[unit]
        giving_mw = np.minimum((running + 1) * self.rise_mw[unit], self.most_mw[unit])
        cranking_mw = self.cranking_mw[unit] * (running >= -self.cranking[unit])
        return np.asarray(np.where(running >= 0, giving_mw, -cranking_mw))


def start_slots(starts: Starts) -> Ints:
    """For each unit its slot, or -1 if it is not worth starting or cannot be cranked."""
    units, slots = len(starts.most_mw), len(starts.supply_mw)
    chosen = np.full(units, -1)
    choices = [(k, at) for k in range(units) for at in range(starts.earliest[k], slots)]
    if not choices:
        return chosen
    unit, slot = np.array(choices).T
    capability_mw = np.array([starts.capability_mw(*it) for it in choices]).T
    once = csr_array((np.ones(len(unit)), (unit, np.arange(len(unit)))), (units, len(unit)))
    found = milp(
        -capability_mw.sum(axis=0),
        constraints=[
            LinearConstraint(once, ub=1),
            LinearConstraint(csr_array(capability_mw), lb=-starts.supply_mw),
        ],
        integrality=np.ones(len(unit)),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": _GAP, "node_limit": _MOST_NODES},
    )
    if found.x is not None:
        chosen[unit[found.x > 0.5]] = slot[found.x > 0.5]
    return chosen
