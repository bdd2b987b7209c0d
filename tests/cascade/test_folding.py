"""Folded figures, from compiled steps, equal those of the plain engine's recorded tree."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from pytest import approx

import dtess
from dtess.adequacy.cut_off import loss_and_unknown_mw
from dtess.cascade.figures import figures_alone, skimmed_nodes
from dtess.cascade.folding import Folding
from dtess.cascade.unfolding import unfolded
from dtess.dispatcher.profiles import load_profile
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from dtess.sweeps.bench import Bench
from dtess.sweeps.windows import assumed_ratings, window_of
from tests.cascade.test_figures import flat
from tests.support import MATPOWER, random_grid, windy_grid

ERRING = {"inadequate_plan": 0.1, "wrong_switching": 0.2, "over_shedding": 0.3}
CLUMSY = {"misdiagnosis": 0.3, "wrong_object": 0.1, "missed_order": 0.1, "missed_alarm": 0.2}
PEOPLE = [
    "expert",
    "novice-supervised",
    "fatigued",
    {"parameters": ERRING | {"works_through_trips": 0.5, "time_spread": 0.4}},
    {"rules": [{"when": "loading < 130%", "use": "wait"}, {"use": "procedure"}]},
    {"parameters": CLUMSY | {"orders_per_plan": 10**9, "over_shedding_basis": "shedding"}},
    {"drilled": "branch 1", "parameters": CLUMSY | {"over_shedding_basis": "mw"}},
    {"drilled": "all", "parameters": ERRING | {"works_through_trips": True}},
    {"rules": [{"when": "overloads > 1", "use": "optimize"}, {"use": "procedure"}]},
    {"parameters": {"over_shedding": 0.5, "over_shedding_basis": "haste", "flood_alarms": 2.5}},
    {"crew": {"colleague": "expert", "action_taker": "novice"}, "parameters": CLUMSY},
]
WINDOWS = [
    {"long": "7min", "short": "6min", "critical": "5min"},
    {"long": "9min", "short": "4min"},
    {"long": "never", "short": "8min", "critical": "6min"},
    {"long": "24h", "short": "6h", "critical": "6min"},
]
SCRIPTS = [
    [{"trip_branch": 1}],
    [{"trip_unit": 1, "trip_branch": 2}],
    [{"trip_bus": 3}],
    [{"trip_branch": 1}, {"at": "2min", "change_load": {"scale": 1.05}}],
]
LARGE = (
    MATPOWER / "case2383wp.m",
    {"conditions.dispatch": "secure"} | {"rules.allowable.critical": "6min"},
)


def person(given):
    return load_profile(given if isinstance(given, str) else {"model": "idac", **given}).operator


def window(study, state):
    return window_of(study.simulator, state, assumed_ratings(study))


def compared(seed):
    """How many leaves were folded, and how many of them stood for a whole tree."""
    grid = windy_grid(seed) if seed % 5 % 2 else random_grid(seed, shifts=True)
    rules = {"ramp_limits": False, "allowable": WINDOWS[seed % 4], "max_nodes": 10**6}
    rules["min_probability"] = 1e-4 if seed % 7 == 0 else 1e-9
    study, who = load_study(grid, {"rules": rules}), person(PEOPLE[seed % 11])
    bench, folded, whole_trees = Bench(study, 10**6, errs=True), 0, 0
    for events in SCRIPTS:
        script = [Event.model_validate(event) for event in events]
        with patch("dtess.dispatcher.idac.leisure.LARGE_GRID", 1000 * (seed % 3 == 0)):
            whole, _ = unfolded(study.cascade(who, script))
            for below in (np.inf, 5e-3):
                cascade = replace(bench.cascade(who, script), folds_below=below)
                assert flat(figures_alone(cascade)) == approx(flat(whole), abs=1e-6)
                leaves = [it for it in skimmed_nodes(cascade) if it.situation.fold]
                folded += len(leaves)
                whole_trees += sum(it.probability == 1 for it in leaves)
            first = Folding.of(bench.cascade(who, script)).first_state()
            assert window(study, first) == window(study, study.cascade(who, script).start().state)
            lower, upper = whole.expected_loss_mw, whole.expected_loss_upper_mw
            assert loss_and_unknown_mw(cascade) == approx((lower, upper - lower), abs=1e-6)
    return folded, whole_trees


def test_on_random_grids():
    folded, whole_trees = np.sum([compared(seed) for seed in range(11)], axis=0)
    assert folded > 100
    assert whole_trees > 10


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(11, 55))
def test_on_more_of_them(seed):
    compared(seed)


@pytest.mark.parametrize("seed", range(4))
def test_outages_are_summed_from_the_base_case_also_if_they_split_the_grid(seed):
    rules = {"ramp_limits": False, "allowable": WINDOWS[seed], "min_probability": 1e-6}
    study, who = load_study(windy_grid(seed), {"rules": rules}), person("expert")
    bench, grid, split = Bench(study, 10**6, errs=True), study.grid, 0
    for bus in range(0, 12, 3):
        around = np.flatnonzero((grid.from_at == bus) | (grid.to_at == bus)) + 1
        for branches in (around.tolist(), around[-2:].tolist()):
            script = [Event(trip_branch=branches)]
            plain, cascade = study.cascade(who, script), bench.cascade(who, script)
            with patch.object(type(cascade), "start", side_effect=AssertionError):
                first, figures = Folding.of(cascade).first_state(), figures_alone(cascade)
            assert flat(figures) == approx(flat(unfolded(plain)[0]), abs=1e-6)
            assert window(study, first) == window(study, plain.start().state)
            assert vars(first.losses) == approx(vars(plain.start().state.losses), abs=1e-7)
            split += plain.start().state.island.max() > 0
    assert split >= 4


def test_neither_threads_nor_a_short_memory_change_a_figure():
    rules = {"ramp_limits": False, "allowable": WINDOWS[0]}
    study, who = load_study(windy_grid(1), {"rules": rules}), person(PEOPLE[3])
    bench = Bench(study, 10**6, errs=True)

    def row(branch):
        return flat(figures_alone(bench.cascade(who, [Event(trip_branch=branch)])))

    alone = [row(k) for k in range(1, 19)]
    assert max(it["sequences"] for it in alone) > 500
    with patch("dtess.dispatcher.idac.swift.outline._DECISIONS_KEPT", 0):
        assert [row(k) for k in range(18, 0, -1)] == alone[::-1]
    with ThreadPoolExecutor(4) as threads:
        assert [*threads.map(row, [*range(1, 19)] * 3)] == alone * 3


@pytest.mark.slow
def test_on_a_large_grid_in_any_order():
    """Wrong switching after 351 and 501 starts the cascade for which the base case guides."""
    study, who = load_study(*LARGE), person("average")
    scripts = [[Event(trip_branch=k)] for k in (1, 351, 500, 501, 1200)]
    forward, backward = (
        [flat(figures_alone(bench.cascade(who, script))) for script in order]
        for order in (scripts, scripts[::-1])
        for bench in [Bench(study, 10**6, errs=True)]
    )
    assert forward == backward[::-1]
    assert sum(it["worst_loss_mw"] > 1000 for it in forward) >= 2
    for script, figures in zip(scripts, forward, strict=True):
        whole, _ = unfolded(study.cascade(who, script))
        assert figures == approx(flat(whole), rel=1e-6, abs=1e-6)


@pytest.mark.slow
def test_a_large_tree_is_not_stored_and_comes_again_with_the_figures_of_its_row():
    settings = {"conditions.derive_ratings": 1.5, "rules.allowable": WINDOWS[0]}
    result = dtess.sweep("case118", "average", settings=settings, samples=60)
    large = min((it for it in result.events if it.sequences > 100), key=lambda it: it.sequences)
    tree = dtess.show("last").tree(large.event)
    assert (tree.expected_loss_mw, tree.sequences) == approx(
        (large.expected_loss_mw, large.sequences)
    )
    assert {node.ending for node in tree.nodes} <= {None, "stable", "blackout", "min_probability"}


@pytest.mark.slow
def test_a_large_sweep_stores_no_tree_of_such_a_person():
    result = dtess.sweep(LARGE[0], ["operator-b", "expert"], settings=LARGE[1], samples=120)
    stored = dtess.show("last")
    assert {name for _, name in result._trees} == {"operator-b"}
    row = result.operators[1].events[0]
    assert stored.tree(row.event, "expert").expected_loss_mw == approx(row.expected_loss_mw)


def test_max_nodes_cuts_a_sum_off_within_honest_bounds():
    rules = {"ramp_limits": False, "allowable": WINDOWS[0]}
    who, script = person({"parameters": ERRING}), [Event(trip_branch=1)]
    whole, _ = unfolded(load_study(grid := windy_grid(1), {"rules": rules}).cascade(who, script))
    study = load_study(grid, {"rules": rules | {"max_nodes": 60}})
    cut = figures_alone(Bench(study, 10**6, errs=True).cascade(who, script))
    assert cut.cut_off_probability > 0.01
    assert cut.sequences < whole.sequences
    assert cut.expected_loss_mw < whole.expected_loss_mw < cut.expected_loss_upper_mw


@pytest.mark.slow
def test_deep_in_a_cascade_of_case300_the_plans_are_those_of_highs():
    rules = {"allowable": {"critical": "6min"}, "min_probability": 1e-6}
    study = load_study(MATPOWER / "case300.m", {"conditions.derive_ratings": 1.3, "rules": rules})
    who, script = person("average"), [Event(trip_branch=204)]
    figures = figures_alone(Bench(study, 10**6, errs=True).cascade(who, script))
    assert flat(figures) == approx(flat(unfolded(study.cascade(who, script))[0]), abs=1e-5)
