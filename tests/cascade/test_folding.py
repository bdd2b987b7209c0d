"""Folded figures, from compiled steps, equal those of the plain engine's recorded tree."""

import pytest
from pytest import approx

import dtess
from dtess.cascade.figures import figures_alone, skimmed_nodes
from dtess.cascade.unfolding import unfolded
from dtess.dispatcher.profiles import load_profile
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from dtess.sweeps.bench import Bench
from tests.cascade.test_figures import flat
from tests.support import random_grid, windy_grid

ERRING = {"inadequate_plan": 0.1, "wrong_switching": 0.2, "over_shedding": 0.3}
PEOPLE = [
    "expert",
    "novice-supervised",
    "fatigued",
    {"model": "idac", "parameters": ERRING | {"works_through_trips": 0.5, "time_spread": 0.4}},
    {"model": "idac", "rules": [{"when": "loading < 130%", "use": "wait"}, {"use": "procedure"}]},
]
WINDOWS = [
    {"long": "7min", "short": "6min", "critical": "5min"},
    {"long": "9min", "short": "4min"},
    {"long": "never", "short": "8min", "critical": "6min"},
]
EVENTS = [{"trip_branch": 1}, {"trip_unit": 1, "trip_branch": 2}, {"trip_bus": 3}]


def compared(seed):
    """How many leaves were folded."""
    grid = windy_grid(seed) if seed % 2 else random_grid(seed, shifts=True)
    rules = {"ramp_limits": False, "allowable": WINDOWS[seed % 3]}
    rules["min_probability"] = 1e-4 if seed % 7 == 0 else 1e-9
    study, who = load_study(grid, {"rules": rules}), load_profile(PEOPLE[seed % 5]).operator
    bench, folded = Bench(study, 10**6, errs=True), 0
    for event in EVENTS:
        script = [Event.model_validate(event)]
        whole, _ = unfolded(study.cascade(who, script))
        assert flat(figures_alone(bench.cascade(who, script))) == approx(flat(whole), abs=1e-6)
        folded += sum(bool(it.situation.fold) for it in skimmed_nodes(bench.cascade(who, script)))
    return folded


def test_on_random_grids():
    assert sum(map(compared, range(10))) > 100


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
