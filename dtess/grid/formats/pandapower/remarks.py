"""What the user is told of a pandapower net: what is left out, and what is assumed."""

from dataclasses import replace
from typing import Any

import numpy as np

from dtess.grid.formats.pandapower.branches import UNRATED_TRANSFORMER_MVA, rated_impedances
from dtess.grid.formats.pandapower.tables import column, in_service
from dtess.grid.model import Grid
from dtess.inputs.words import count, named

_LEFT_OUT = {
    "svc": "static var compensator",
    "ssc": "static synchronous compensator",
    "controller": "controller",
}


def with_remarks(grid: Grid, net: Any) -> Grid:
    left_out, warnings = [], []
    for name, noun in _LEFT_OUT.items():
        if name not in net:
            continue
        if (left := in_service(net[name])).any():
            items = [f"{name} {index}" for index in net[name].index[left]]
            left_out += [count(len(items), noun)] * (name == "controller")
            warnings.append(f"The DC flow leaves out {named(noun, items)}.")
    grid = replace(grid, left_out=tuple(left_out)).warned(*warnings, *_readings(net))
    if steady := int((grid.units.in_service & ~grid.units.dispatchable).sum()):
        grid = grid.assuming(f"no headroom for {count(steady, 'unit')} that cannot be dispatched")
    return grid


def _readings(net: Any) -> list[str]:
    found = []
    if uneven := sum(int(in_service(net[f"asymmetric_{t}"]).sum()) for t in ("load", "sgen")):
        found.append(f"The three phases of {count(uneven, 'asymmetric element')} are summed.")
    unrated = np.isclose(column(net.trafo, "sn_mva"), UNRATED_TRANSFORMER_MVA, rtol=1e-9)
    if unrated.any():
        found.append(
            f"{count(int(unrated.sum()), 'transformer')} with pandapower's placeholder of "
            f"{UNRATED_TRANSFORMER_MVA} MVA will count as unrated."
        )
    rated, working = rated_impedances(net), in_service(net.impedance)
    for chosen, reading in (
        (rated, "as the rating, as from_ppc writes it for a transformer"),
        (~rated, "as only a base, so it has no rating; conditions.ratings_mw can give one"),
    ):
        if indexes := net.impedance.index[chosen & working].tolist():
            found.append(f"For {named('impedance', indexes, 6)}, sn_mva is read {reading}.")
    if indexes := net.tcsc.index[in_service(net.tcsc)].tolist():
        found.append(
            f"The reactance of {named('series compensator', indexes, 6)} is fixed at its firing "
            "angle. It does not steer the flow."
        )
    return found
