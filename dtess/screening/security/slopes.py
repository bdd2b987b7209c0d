"""How the flows after an outage change with the dispatch before it."""

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.simulator.engine import Simulator
from dtess.simulator.settling import BALANCED_MW, ratio, slack_buses
from dtess.simulator.state import State


def slopes(simulator: Simulator, before: State, after: State, branches: Ints) -> Floats:
    """For each branch a row: MW of flow `after` per MW that each unit gives `before`.

    This is the derivative of `settling.balance`. Units that answer a mismatch all go the same
    share of the way to an aim. So of one more MW a unit keeps what that share leaves, and the
    units that answer give it back in proportion to their ways.
    """
    grid, island = simulator.grid, after.island
    by_bus = simulator.sparse.network(after.closed).sensitivities(branches)
    by_unit, home, count = by_bus[:, grid.unit_at], island[grid.unit_at], int(island.max()) + 1
    output_mw, export_mw = (after.unit_on * mw for mw in (before.output_mw, -before.output_mw))
    export_mw = np.maximum(export_mw, 0.0)
    short_mw = np.bincount(island, after.drawn_mw(grid)) - np.bincount(home, output_mw, count)
    beyond_mw = short_mw - np.bincount(home, export_mw, count)
    falling = short_mw < -BALANCED_MW
    rising = ~falling & (beyond_mw >= -BALANCED_MW)
    way_mw = np.select(
        [falling[home], rising[home]],
        [-output_mw - export_mw, after.capacity_mw(grid) - output_mw - export_mw],
        export_mw,
    )
    all_ways_mw = np.bincount(home, way_mw, count)
    share = np.where(all_ways_mw, ratio(np.where(rising, beyond_mw, short_mw), all_ways_mw), 1.0)
    answers = np.select([falling[home], rising[home]], [export_mw == 0, True], export_mw > 0)
    kept = 1 - share.clip(0, 1)[home] * answers
    kept *= ~(rising[home] & (export_mw > 0))
    weight = ratio(way_mw, all_ways_mw[home])
    given_back = np.array([np.bincount(home, weight * row, count) for row in by_unit])
    references = np.flatnonzero(slack_buses(grid, simulator.rules, after))
    given_back[:, island[references]] = by_bus[:, references]
    kept[np.isin(home, island[references])] = 1.0
    return np.asarray((by_unit - given_back[:, home]) * kept * after.unit_on)
