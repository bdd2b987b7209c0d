"""What must hold on any grid, with either flow."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import dtess
from dtess import Order, OrderError
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import leaves, play
from tests.voltages import random_ac_grid, unbalanced_mva

pytestmark = pytest.mark.parametrize("flow", ["dc", "ac"])
few = settings(max_examples=12)
seeds = st.integers(0, 10_000)
operators = st.sampled_from([0.3, "operator-b", "novice"])
rules = st.fixed_dictionaries(
    {
        "islands": st.sampled_from(["self-supply", "main-only"]),
        "balancing": st.sampled_from(["governor", "slack"]),
        "ramp_limits": st.booleans(),
        "allowable": st.sampled_from([{}, {"critical": "8min", "long": "20min"}]),
        "min_probability": st.just(0.03),
    }
)
SCRIPT = ({"trip_branch": 2}, {"at": "6min", "change_load": {"scale": 1.1}})


def study_of(seed, flow, given_rules, **conditions):
    """Some random grids have no AC solution to begin with."""
    given_settings = {"rules": given_rules | {"flow": flow}, "conditions": conditions}
    study = load_study(random_ac_grid(seed, shifts=True), given_settings)
    try:
        study.base  # noqa: B018
    except dtess.InputError as error:
        assume("no solution" not in str(error) and "no dispatch" not in str(error))
        raise
    return study


def played(seed, operator, flow, given_rules):
    grid = study_of(seed, flow, given_rules).grid
    return grid, play("grid", operator, *SCRIPT, flow=flow, **given_rules)


def unbalanced_mw(state):
    left = {bus.bus: bus.slack_mw - bus.load_mw for bus in state.buses}
    for unit in state.units:
        left[unit.bus] += unit.output_mw
    for branch in state.branches:
        left[branch.from_bus] -= branch.flow_mw
        left[branch.to_bus] += branch.flow_mw
    return np.abs([*left.values()])


@few
@given(seeds, operators, rules)
def test_every_node_balances_within_the_units_limits(flow, seed, operator, rules):
    grid, result = played(seed, operator, flow, rules)
    assert math.fsum(leaf.probability for leaf in leaves(result)) == approx(1, abs=1e-12)
    for node in result.nodes[:8]:
        state = result.state(node.id)
        assert (unbalanced_mva(grid, state) if flow == "ac" else unbalanced_mw(state)).max() < 1e-4
        limits = zip(state.units, grid.units.min_mvar, grid.units.max_mvar, strict=True)
        for unit, least_mvar, most_mvar in limits:
            assert -1e-9 <= unit.output_mw <= unit.max_mw + 1e-9
            assert least_mvar <= (unit.output_mvar or 0) <= most_mvar
    for node in result.nodes[1:]:
        assert node.loss_mw >= result.nodes[node.parent].loss_mw - 1e-9
        assert node.time_s >= result.nodes[node.parent].time_s - 1e-6
        assert node.loss_mw == approx(sum(vars(node.loss_by_cause_mw).values()))


@few
@given(seeds, rules)
def test_a_successful_dispatch_leaves_no_violation_in_a_fresh_flow(flow, seed, rules):
    _, result = played(seed, 0.3, flow, rules)
    base = dtess.flow("grid", settings={"rules": rules | {"flow": flow}})
    for node in result.nodes:
        if node.what == "dispatcher succeeds":
            state, before = result.state(node.id), result.state(node.parent)
            assert {branch.band for branch in state.branches} == {"normal"}
            for bus, then, at_first in zip(state.buses, before.buses, base.buses, strict=True):
                standing = bus.band == at_first.band and bus.band in ("low", "high")
                assert bus.band in (None, "normal") or standing or bus.band == then.band == "high"


@few
@given(seeds, st.sampled_from([0.3, "operator-b"]), rules)
def test_avoidable_loss_is_that_beyond_a_dispatcher_who_never_fails(flow, seed, operator, rules):
    rules = rules | {"min_probability": 0}
    result, best = (played(seed, who, flow, rules)[1] for who in (operator, 0))
    expected_mw = result.expected_loss_mw - best.expected_loss_mw
    assert result.avoidable_loss_mw == approx(expected_mw, abs=1e-4)


@few
@given(seeds, st.sampled_from([{}, {"long": "10min", "short": "6min", "critical": "4min"}]))
def test_a_staged_plan_loses_what_it_predicts_and_no_more_than_one_step(flow, seed, allowable):
    study = study_of(seed, flow, {"allowable": allowable}, dispatch="secure")
    simulator = study.simulator
    for branch in range(1, min(len(study.grid.branches), 4) + 1):
        state = simulator.apply(study.base, [Event(trip_branch=branch)])
        window_s = simulator.window_s(state)
        if 0 < window_s < math.inf and not simulator.acts_alone(state):
            plan, hasty = simulator.staged.plan(state), simulator.plan(state, window_s)
            if hasty:
                assert plan.shed_mw <= hasty.shed_mw * 1.02 + 0.05
            for it in (plan, simulator.for_a_person(state)) if plan else ():
                given_state = simulator.give(state, it.orders)
                assert simulator.window_s(given_state) == math.inf
                rest = simulator.at_rest(given_state)
                assert not rest.above_rating.any()
                assert rest.losses.total == approx(state.losses.total + it.shed_mw, abs=1e-3)


@few
@given(seeds, st.sampled_from(["governor", "slack"]))
def test_no_order_makes_units_outrun_their_ramps_by_more_than_the_losses(flow, seed, balancing):
    study = study_of(seed, flow, {"balancing": balancing}, rating_scale=100)
    simulator, grid, state = study.simulator, study.grid, study.base
    random = np.random.default_rng(seed)
    for _ in range(12):
        unit, bus = random.integers(len(grid.units)), random.integers(len(grid.buses))
        choices = [
            Order("set_unit", unit + 1, random.uniform(0, grid.units.max_mw[unit])),
            Order("shed_load", bus + 1, random.uniform(0, state.load_mw[bus])),
            Order("restore_load", bus + 1, random.uniform(0, 20)),
        ]
        try:
            given_state = simulator.give(state, [it for it in choices if random.random() < 0.5])
        except OrderError:
            continue
        seconds = min(random.choice([0, 7, 60, 600]), simulator.window_s(given_state))
        after = simulator.wait(given_state, seconds)
        if getattr(after.losses, "voltage_collapse", 0):
            return
        reach_mw = state.output_mw + grid.units.ramp_mw_per_min * seconds / 60
        losses_mw = [it.burden_mw.sum() - it.load_mw.sum() for it in (state, given_state, after)]
        grown_mw = np.maximum(np.diff(losses_mw), 0).sum()
        assert np.maximum(after.output_mw - reach_mw, 0).sum() <= grown_mw + 1e-4
        state = after
