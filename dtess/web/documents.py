"""What the review's pages are given, by the server and inside a report alike."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from dtess.grid.formats.pandapower.writer import is_line
from dtess.grid.layout import layout
from dtess.grid.model import Grid
from dtess.grid.stations import station_name
from dtess.outputs.result import plain
from dtess.records.notes import read_notes
from dtess.results.story import danger, happening, outcome
from dtess.results.sweep import SweepResult
from dtess.results.tree import outline
from dtess.review.lookup import Stored
from dtess.review.overlay import matching_path
from dtess.review.trees import StoredTree
from dtess.simulator.copying import copy_with
from dtess.simulator.engine import Simulator
from dtess.simulator.state import State
from dtess.study.definition import Study
from dtess.training.displays import overloads, picture, readings
from dtess.training.frequency_trend import frequency_trend
from dtess.training.islands import is_dynamic
from dtess.training.relief import moves
from dtess.web.changes import Changes
from dtess.web.island_documents import dynamics
from dtess.web.voltage_documents import countdowns, equipment

Document = dict[str, Any]

MOST_EVENTS = 5000
_NUMBERS_IN_A_REPLAY = 600_000


@lru_cache(maxsize=16)
def grid_document(grid: Grid) -> Document:
    """What does not change: places, names and limits. Branches and units name buses by row."""

    def rows(**columns: Any) -> list[Document]:
        lists = (np.asarray(values).tolist() for values in columns.values())
        return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]

    buses, units, (x, y) = grid.buses, grid.units, layout(grid).round(3).T
    branches, links, kv = grid.branches, grid.links, np.nan_to_num(buses.base_kv)
    ramp = [rate if math.isfinite(rate) else None for rate in units.ramp_mw_per_min.tolist()]
    labels = np.array([station_name(grid, row) for row in range(len(buses))], object)
    return {
        "buses": rows(
            bus=buses.bus, name=buses.name, kv=kv, x=x, y=y, station=buses.station, label=labels
        ),
        "branches": rows(
            name=branches.name,
            one=grid.from_at,
            other=grid.to_at,
            transformer=~is_line(grid) & ~branches.breaker,
            breaker=branches.breaker,
            element=branches.element,
            in_service=branches.in_service,
        ),
        "units": rows(
            name=units.name,
            at=grid.unit_at,
            min_mw=grid.floor_mw,
            max_mw=units.max_mw,
            ramp_mw_per_min=ramp,
        ),
        "links": rows(
            name=links.name, one=grid.link_from_at, other=grid.link_to_at, set_mw=links.set_mw
        ),
    }


def study_grid_document(study: Study) -> Document:
    """With the shunts and tap changers of an AC study, and the limits of frequency and closing."""
    return grid_document(study.grid) | equipment(study) | dynamics(study)


def record_document(found: Stored) -> Document:
    entry = found.entry
    if entry.kind == "exercise":
        return {"entry": plain(entry), **attempt_document(found)}
    result = found.result
    if isinstance(result, SweepResult):
        parts = [
            plain(copy_with(part, events=part.events[:MOST_EVENTS]))
            | {"event_count": len(part.events)}
            for part in result.operators
        ]
        rated = result.risk_mw_per_year is not None
        notes = (*result.warnings, *result.assumptions * rated, *filter(None, [result.comparison]))
        return {"entry": plain(entry), "operators": parts, "warnings": notes}
    return {"entry": plain(entry), **({} if entry.kind == "run" else result.to_dict())}


def attempt_document(found: Stored) -> Document:
    """The debrief, and the true state at every step and at even times while the units move.

    Each frame holds only its changes from the one before.
    """
    session, result = found.session, found.debrief
    study = session.setup.study
    grid = study.grid
    timeline = session.setup.timeline()
    timeline.replay(session.log, result.duration_s)
    moving = len(grid.branches) + len(grid.units) + 1
    moving += 2 * (len(grid.branches) + len(grid.buses)) * (study.file.rules.flow == "ac")
    most = max(_NUMBERS_IN_A_REPLAY // moving, 2)
    even_s = np.linspace(0, result.duration_s, min(most, 181))
    steps_s = [point.state.time_s for point in timeline.points if point.entry is not None]
    changes, frames, last = Changes(), [], None
    for time_s in sorted({*even_s.tolist(), *steps_s[:500]}):
        state = timeline.state_at(time_s)
        moved = last is None or state.flow_mw is not last.flow_mw or is_dynamic(state)
        if moved or time_s in steps_s:
            figures = readings(timeline.simulator, state) | _remedy(timeline.simulator, state)
            frames.append({"time_s": time_s, **changes.of(figures)})
        last = state
    document = {"result": result.to_dict(), "grid": study_grid_document(study), "frames": frames}
    if study.file.rules.frequency:
        trend = frequency_trend(timeline, result.duration_s, result.duration_s)
        document["frequency"] = plain(trend)
    return document


def _remedy(simulator: Simulator, state: State) -> Document:
    """The most loaded branch, if it is overloaded, and what each move can do for it."""
    if not state.above_rating.any():
        return {"relieved": None}
    branch = int(state.loading.argmax()) + 1
    found = moves(simulator, state, branch)
    others = {**found.figures, "worsens": found.worsens}
    return {"relieved": branch, "relief": others.pop("shed"), "remedies": others}


def tree_document(found: Stored, tree: StoredTree) -> Document:
    run = tree.run
    risk_mw = outline(run.nodes, 1).risk_mw
    nodes = [
        {
            "parent": node.parent,
            "time_s": node.time_s,
            "probability": node.probability,
            "branch_probability": node.branch_probability,
            "loss_mw": node.loss_mw,
            "risk_mw": risk_mw[node.id],
            "text": happening(node),
            "outcome": outcome(node) if node.ending else "",
        }
        for node in run.nodes
    ]
    played = found.entry.kind == "exercise"
    return {
        **{
            key: plain(value)
            for key, value in vars(run).items()
            if key[0] != "_" and key != "nodes"
        },
        "event": tree.key[1],
        "nodes": nodes,
        "notes": read_notes(found.store, tree.key),
        "path": matching_path(run.nodes, found.session.timeline) if played else [],
    }


def node_document(tree: StoredTree, number: int) -> Document:
    state, simulator = tree.state(number), tree.study.simulator
    node = tree.run.nodes[number]
    return {
        **plain(node),
        "danger": danger(node),
        "picture": picture(simulator, state) | _remedy(simulator, state),
        "overloads": plain(overloads(simulator, state, truthful=True)),
        **countdowns(simulator, state, True, state),
    }
