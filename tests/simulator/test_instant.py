"""The compiled steps for units without ramp rates give the engine's own states."""

from itertools import permutations, product

import numpy as np
import pytest
from pytest import approx

from dtess.powerflow.compiled import compiled
from dtess.powerflow.dc import FactoredNetwork
from dtess.powerflow.effects import effects_of, prepare, row_for
from dtess.powerflow.refactoring import layout_of, opened, refactored
from dtess.powerflow.updates import UpdatingSolver, add_flows, carry
from dtess.simulator.events import Event
from dtess.simulator.instant.engine import InstantSimulator
from dtess.simulator.instant.fingerprints import fingerprint
from dtess.simulator.orders import Order
from dtess.simulator.state import ARRAYS
from dtess.study.definition import load_study
from dtess.sweeps.tuning import tuned_simulator
from tests.support import quirky_grid, windy_grid


def some_orders(random, grid, state):
    units = random.permutation(np.flatnonzero(state.unit_on))[: random.integers(5)]
    buses = random.permutation(np.flatnonzero(state.load_mw))[: random.integers(3)]
    return [
        *(
            Order("set_unit", k + 1, random.uniform(grid.floor_mw[k], grid.units.max_mw[k]))
            for k in units
        ),
        *(Order("shed_load", grid.buses.bus[k], random.random() * state.load_mw[k]) for k in buses),
    ]


@pytest.mark.parametrize("seed", range(25))
def test_after_random_orders_and_trips(seed):
    study, random = load_study(windy_grid(seed)), np.random.default_rng(seed)
    ours, plain, state = tuned_simulator(study), study.simulator, study.base
    assert isinstance(ours, InstantSimulator)
    for step in range(10):
        if step % 2:
            orders = some_orders(random, study.grid, state)
            found, state = ours.give(state, orders), plain.give(state, orders)
        else:
            what, most = [("branch", 18), ("branch", 18), ("unit", 7), ("bus", 11)][
                random.integers(4)
            ]
            events = [Event.model_validate({f"trip_{what}": int(random.integers(most)) + 1})]
            found, state = ours.apply(state, events), plain.apply(state, events)
        assert vars(found.losses) == approx(vars(state.losses), abs=1e-7)
        for name in (*ARRAYS, "island", "flow_mw"):
            assert getattr(found, name) * 1.0 == approx(getattr(state, name) * 1.0, abs=1e-7), name


@pytest.mark.parametrize("seed", range(10))
def test_a_new_factor_gives_the_flows_of_superlu(seed):
    grid, random = load_study(windy_grid(seed)).grid, np.random.default_rng(seed)
    closed, injection_mw = random.random(18) < 0.7, random.normal(0, 50, 12)
    factor, update = refactored(layout_of(UpdatingSolver(grid, np.ones(18, bool))), closed)
    injection_mw[update.first] -= np.bincount(update.island, injection_mw)
    flow_mw = np.zeros(18)
    assert carry(factor, update, injection_mw, flow_mw)
    assert flow_mw == approx(FactoredNetwork(grid, closed).flows(injection_mw), abs=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_so_does_a_factor_that_loses_branch_after_branch_in_one_pass(seed):
    grid, random = load_study(windy_grid(seed)).grid, np.random.default_rng(seed)
    closed = np.ones(18, bool)
    layout = layout_of(UpdatingSolver(grid, closed.copy()))
    factor, update = refactored(layout, closed)
    for rows in np.split(random.permutation(18), [1, 3, 4, 7, 8, 11, 14]):
        closed[rows] = False
        factor, update = opened(layout, factor, update, closed)
        network, flow_mw, injection_mw = (
            FactoredNetwork(grid, closed),
            np.zeros(18),
            random.normal(0, 50, 12),
        )
        injection_mw[update.first] -= np.bincount(update.island, injection_mw)
        effects, left = effects_of(factor, update, True), np.flatnonzero(closed)
        add_flows(factor, update, injection_mw, flow_mw, effects.work)
        assert flow_mw == approx(network.flows(injection_mw), abs=1e-8)
        prepare(factor, effects.branches, effects.rows, left[1:])
        for branch in left.tolist():
            expected = network.sensitivities(np.array([branch]))[0]
            expected -= expected[update.first[update.island]]
            assert effects.rows[row_for(effects, branch)] == approx(expected, abs=1e-9)


def test_ramps_ties_and_links_are_left_to_the_engine():
    studies = load_study("rts79"), load_study(quirky_grid(1), {"rules.ramp_limits": False})
    assert not any(isinstance(tuned_simulator(it), InstantSimulator) for it in studies)


def test_like_arrays_have_unlike_fingerprints():
    of = compiled(fingerprint)
    flags = [np.array(it) for it in product([False, True], repeat=12)]
    loads = [np.array(it).view(np.int64) for it in permutations([0, 1, 2, 1 + 2e-16, -1, 4, 8.0])]
    found = [of(it, before) for it in flags + loads for before in (0, 1)]
    assert len(set(found)) == len(found)
    assert of(flags[5].copy(), 0) == of(flags[5], 0)
    bits = np.unpackbits(np.array(found).view(np.uint8)).reshape(-1, 64)
    assert bits.mean(axis=0) == approx(0.5, abs=0.02)
