"""A course that is computed on demand against the full table."""

from contextlib import suppress

import numpy as np
import pytest
from pytest import approx

from dtess.simulator.courses import Ramps, Table
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order, OrderError
from dtess.study.definition import load_study
from tests.support import random_grid


def ramping(study, random):
    """After an outage and random orders, with load coming back."""
    grid, simulator = study.grid, study.simulator
    state = simulator.give(study.base, [Order("open_branch", int(random.integers(1, 5)))])
    bus = int(np.argmax(state.load_mw))
    number, mw = int(grid.buses.bus[bus]), state.load_mw[bus] / 2
    state = simulator.give(state, [Order("shed_load", number, mw)])
    units = np.flatnonzero(state.unit_on & (random.random(len(grid.units)) < 0.4))
    orders = [Order("set_unit", k + 1, random.random() * grid.units.max_mw[k]) for k in units]
    with suppress(OrderError):
        return simulator.give(state, [*orders, Order("restore_load", number, mw)])
    return simulator.give(state, orders)


@pytest.mark.parametrize("balancing", ["governor", "slack"])
def test_it_gives_the_same_flows_trips_and_states(balancing, monkeypatch):
    compared = 0
    for seed in range(60):
        settings = {"rules.balancing": balancing, "rules.allowable.critical": "9min"}
        source = random_grid(seed, shifts=True) if seed % 2 else "rts79-stressed"
        study, random = load_study(source, settings), np.random.default_rng(seed)
        state, tabulating = ramping(study, random), study.simulator
        if (expected := tabulating.outlook(state)).course is None:
            continue
        with monkeypatch.context() as patch:
            patch.setattr("dtess.simulator.courses.MOST_TABULATED", 0)
            asking = Simulator(study.grid, study.file.rules)
            found = asking.outlook(state)
        assert (type(expected.course), type(found.course)) == (Table, Ramps)
        every = np.arange(len(state.closed))
        assert found.course.flows_mw(every) == approx(expected.course.flow_mw, abs=1e-7)
        assert found.trip_s == approx(expected.trip_s, abs=1e-4)
        seconds = random.random() * min(expected.window_s, 1.2 * expected.course.times_s[-1])
        ours, theirs = asking.wait(state, seconds), tabulating.wait(state, seconds)
        for name in ("output_mw", "load_mw", "flow_mw", "slack_mw", "allowance_used"):
            assert getattr(ours, name) == approx(getattr(theirs, name), abs=1e-6)
        compared += 1
    assert compared > 35
