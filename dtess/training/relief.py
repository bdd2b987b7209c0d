"""By how much each move would relieve a branch, from the telemetry.

A figure is what a small order does once the units have arrived. Others make up for the order as
in `simulator/ramping.py`, so raising a unit is not just the opposite of lowering it.
"""

from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Floats, Ints
from dtess.simulator.engine import Simulator
from dtess.simulator.state import TOLERANCE_MW, State
from dtess.training.making_up import making_up
from dtess.training.voltage_relief import branch_figures

_MOST_OTHERS = 20
_LEAST_HARM = 0.02


@dataclass(frozen=True)
class Moves:
    """MW, or under an AC flow MVA, off a branch for each MW that a unit moves or a bus sheds."""

    figures: dict[str, list[float]]
    """Under "raise" and "lower" one for each unit, and under "shed" one for each bus."""
    worsens: dict[str, dict[int, int]]
    """Under the same verbs, by row: the other overloaded branch that a helpful move loads most."""


def relief(simulator: Simulator, state: State, branch: int) -> list[float]:
    """For each bus: by how many MW the branch's flow falls per MW less load there."""
    return list(_figures(simulator, state, np.array([branch - 1]))["shed"][0].tolist())


def moves(simulator: Simulator, state: State, branch: int) -> Moves:
    """Of the other overloads, the worst 20 of the branch's island are watched."""
    island, shown_mw = state.island[simulator.grid.from_at], np.abs(state.shown_mw)
    watched = (shown_mw > state.continuous_mw + TOLERANCE_MW) & (island == island[branch - 1])
    watched[branch - 1] = False
    others = np.flatnonzero(watched)
    others = others[np.argsort(state.continuous_mw[others] / shown_mw[others])[:_MOST_OTHERS]]
    rows = np.concatenate([[branch - 1], others])
    found = Moves({}, {})
    for verb, figures in _figures(simulator, state, rows).items():
        harmful = np.flatnonzero((figures[0] > 0) & (figures.min(axis=0) <= -_LEAST_HARM))
        harmed = rows[figures[:, harmful].argmin(axis=0)] + 1
        found.figures[verb] = figures[0].tolist()
        found.worsens[verb] = dict(zip(harmful.tolist(), harmed.tolist(), strict=True))
    return found


def _figures(simulator: Simulator, state: State, rows: Ints) -> dict[str, Floats]:
    """For each verb, a row of figures for each of these branches of one island."""
    figures = (branch_figures if state.ac else _dc_figures)(simulator, state, rows)
    return {verb: values.round(3) + 0.0 for verb, values in figures.items()}


def _dc_figures(simulator: Simulator, state: State, rows: Ints) -> dict[str, Floats]:
    grid = simulator.grid
    here = state.island == state.island[grid.from_at[rows[0]]]
    effect = simulator.sparse.network(state.closed).sensitivities(rows)
    effect = effect * np.where(state.shown_mw[rows] < 0, -1.0, 1.0)[:, None]
    at_units, running = effect[:, grid.unit_at], state.unit_on & here[grid.unit_at]
    for_load, for_raise = making_up(simulator, state, here, effect, -1.0)
    _, for_lower = making_up(simulator, state, here, effect, 1.0)
    return {
        "raise": (for_raise - at_units) * running,
        "lower": (at_units - for_lower) * running,
        "shed": (for_load[:, None] - effect) * here,
    }
