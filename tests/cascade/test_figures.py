"""Figures that are had without playing every step equal those of the recorded tree."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import dtess
from dtess.cascade.figures import figures_alone
from dtess.cascade.unfolding import unfolded
from dtess.dispatcher.profiles import load_profile
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import random_grid, twin_lines

SHORT = {"long": "20min", "short": "10min", "critical": "8min"}
rules = st.fixed_dictionaries(
    {
        "islands": st.sampled_from(["self-supply", "main-only"]),
        "balancing": st.sampled_from(["governor", "governor", "slack"]),
        "ramp_limits": st.booleans(),
        "allowable": st.sampled_from([{}, SHORT]),
        "stop_on_split": st.booleans(),
        "min_probability": st.just(1e-3),
    },
    optional={
        "emergency_dispatch": st.sampled_from(["one-step", "staged"]),
        "horizon": st.just("15min"),
        "collapse_after_stages": st.just(1),
    },
)
events = st.sampled_from([{"trip_branch": 1}, {"trip_branch": 2, "freeze_measurement": 3}])


def flat(figures):
    parts = (figures, figures.loss_by_cause_mw, figures.avoidable_by_cause_mw)
    return {k: it for part in parts for k, it in vars(part).items() if isinstance(it, int | float)}


@settings(max_examples=60)
@given(
    st.integers(0, 10_000), st.sampled_from([0.3, "operator-b", "expert", "novice"]), rules, events
)
def test_on_random_grids(seed, operator, rules, event):
    study = load_study(random_grid(seed, shifts=True), {"rules": rules})
    who, script = load_profile(operator).operator, [Event.model_validate(event)]
    whole, _ = unfolded(study.cascade(who, script))
    assert flat(figures_alone(study.cascade(who, script))) == approx(flat(whole), abs=1e-5)


@pytest.mark.parametrize("operator", ["expert", "novice-supervised"])
def test_leaving_out_the_delays_that_cost_nothing_keeps_the_loss(operator, monkeypatch):
    settings = {"conditions": {"rating_scale": 0.8, "dispatch": "secure"}}
    full = dtess.sweep("rts79", operator, settings=settings)
    monkeypatch.setattr("dtess.dispatcher.idac.leisure.LARGE_GRID", 0)
    short = dtess.sweep("rts79", operator, settings=settings)
    assert short.total_expected_loss_mw == approx(full.total_expected_loss_mw, rel=1e-3, abs=0.01)
    assert sum(it.sequences for it in short.events) < sum(it.sequences for it in full.events)


@pytest.mark.parametrize(
    ("load", "ratings", "counts"),
    [
        (90, "100,130,150", {"no_overload": 2}),
        (120, "100,130,150", {"hours": 2}),
        (140, "100,130,150", {"minutes": 2}),
        (160, "100,130,150", {"no_time": 2}),
        (104, "100,105,0", {"hours": 2}),
        (110, "100,105,0", {"minutes": 2, "on_assumed_ratings": 2}),
        (122, "100,0,0", {"minutes": 2, "on_assumed_ratings": 2}),
    ],
)
def test_a_sweep_counts_how_much_time_its_outages_leave(load, ratings, counts):
    result = dtess.sweep(twin_lines(load, ratings))
    assert {kind: count for kind, count in vars(result.windows).items() if count} == counts
    assert dtess.show("last").windows == result.windows
