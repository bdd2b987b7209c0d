"""What must hold on any grid."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import dtess
from tests.support import leaves, play, random_grid

seeds = st.integers(0, 10_000)
operators = st.sampled_from([0.3, "operator-b", "novice", "novice-supervised"])
rules = st.fixed_dictionaries(
    {
        "islands": st.sampled_from(["self-supply", "main-only"]),
        "balancing": st.sampled_from(["governor", "slack"]),
        "ramp_limits": st.booleans(),
        "allowable": st.sampled_from([{}, {"critical": "8min", "long": "20min"}]),
        "min_probability": st.just(1e-3),
    }
)
SCRIPT = ({"trip_branch": 2}, {"at": "6min", "change_load": {"scale": 1.1}})


@given(seeds, operators, rules)
def test_probabilities_sum_to_one_and_loss_never_falls(seed, operator, rules):
    result = play(random_grid(seed, shifts=True), operator, *SCRIPT, **rules)
    assert math.fsum(leaf.probability for leaf in leaves(result)) == approx(1, abs=1e-12)
    for node in result.nodes[1:]:
        assert node.loss_mw >= result.nodes[node.parent].loss_mw - 1e-9
        assert node.time_s >= result.nodes[node.parent].time_s - 1e-6
    assert result.expected_loss_upper_mw >= result.expected_loss_mw


@given(seeds, operators, rules)
def test_power_balances_at_every_bus_and_so_in_every_island(seed, operator, rules):
    result = play(random_grid(seed, shifts=True), operator, *SCRIPT, **rules)
    for node in result.nodes[:12]:
        state = result.state(node.id)
        left = {bus.bus: bus.slack_mw - bus.load_mw for bus in state.buses}
        for unit in state.units:
            assert -1e-9 <= unit.output_mw <= unit.max_mw + 1e-9
            left[unit.bus] += unit.output_mw
        for branch in state.branches:
            left[branch.from_bus] -= branch.flow_mw
            left[branch.to_bus] += branch.flow_mw
        assert np.abs([*left.values()]).max() < 1e-6


@given(seeds, rules)
def test_a_successful_dispatch_leaves_no_overload(seed, rules):
    result = play(random_grid(seed, shifts=True), 0.3, *SCRIPT, **rules)
    for node in result.nodes:
        if node.what == "dispatcher succeeds":
            assert {branch.band for branch in result.state(node.id).branches} == {"normal"}


@given(seeds, operators, rules)
def test_avoidable_loss_is_that_beyond_a_dispatcher_who_never_fails(seed, operator, rules):
    grid = random_grid(seed)
    result, best = (play(grid, who, *SCRIPT, **rules) for who in (operator, 0))
    assert result.avoidable_loss_mw == approx(
        result.expected_loss_mw - best.expected_loss_mw, abs=1e-6
    )
    assert sum(vars(result.avoidable_by_cause_mw).values()) == approx(result.avoidable_loss_mw)


@given(seeds, rules)
def test_renumbering_buses_changes_nothing(seed, rules):
    settings = {"rules": rules | {"islands": "self-supply"}, "conditions.dispatch": "secure"}
    grids = random_grid(seed), random_grid(seed, lambda bus: bus * 37 % 101, "other")
    plain, renumbered = (
        {
            row.event: row.expected_loss_mw
            for row in dtess.sweep(grid, 0.3, events="all", settings=settings, store=None).events
        }
        for grid in grids
    )
    assert renumbered == approx(plain, abs=1e-6)
