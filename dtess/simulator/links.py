"""What DC links carry: their set points, or less if an end cannot give or take that much.

An island serves its own load before it sends anything, and takes an infeed for as long as its
units can make room.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dtess.grid.model import Flags, Floats, Grid
from dtess.simulator.state import State

_CLOSE_MW = 1e-10
_MOST_ROUNDS = 500


def fed_islands(grid: Grid, state: State, held: Flags, working: Flags) -> Flags:
    """The islands that are `held`, and those that `working` links reach from them."""
    sender, receiver = state.island[grid.link_from_at], state.island[grid.link_to_at]
    live = held.copy()
    while (reached := working & live[sender] & ~live[receiver]).any():
        live[receiver[reached]] = True
    return live


def carried_mw(grid: Grid, state: State, most_mw: Floats, unlimited: Flags) -> Floats:
    """What each link takes in, up to `most_mw`. `unlimited` islands give and take anything."""
    island, count, efficiency = state.island, len(unlimited), grid.links.efficiency
    sender, receiver, home = (
        island[at] for at in (grid.link_from_at, grid.link_to_at, grid.unit_at)
    )
    capacity_mw = np.bincount(home, state.capacity_mw(grid), count)
    inside = sender == receiver
    lost_mw = np.bincount(sender, most_mw * inside * (1 - efficiency), count)
    # A link within an island only needs its losses covered.
    covered = (lost_mw <= capacity_mw) | unlimited
    inside_mw, sent_mw = most_mw * inside * covered[sender], most_mw * ~inside
    load_mw = np.maximum(np.bincount(island, state.burden_mw, count), 0.0) + lost_mw * covered
    exported_mw = np.bincount(home, np.maximum(-state.output_mw, 0.0), count)
    spare_mw = np.where(unlimited, np.inf, capacity_mw - load_mw)
    room_mw = np.where(unlimited, np.inf, load_mw + exported_mw)
    for _ in range(_MOST_ROUNDS):
        out_mw = np.bincount(sender, sent_mw, count)
        in_mw = np.bincount(receiver, sent_mw * efficiency, count)
        given = _share(np.maximum(spare_mw + in_mw, 0.0), out_mw)[sender]
        taken = _share(room_mw + out_mw, in_mw)[receiver]
        if (given == 1).all() and (taken == 1).all():
            return np.asarray(inside_mw + sent_mw)
        # Senders first, so that a link which has enough behind it is not cut for another's sake.
        sent_mw = sent_mw * (taken if (given == 1).all() else given)
    # Only links that feed each other in a ring get here, and they were winding down.
    return np.asarray(inside_mw)


def _share(most_mw: Floats, wanted_mw: NDArray[Any]) -> Floats:
    beyond = wanted_mw > most_mw + _CLOSE_MW
    return np.where(beyond, most_mw / np.where(beyond, wanted_mw, 1.0), 1.0)
