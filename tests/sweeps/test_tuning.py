"""The tuned sweep against the plain one."""

from pathlib import Path

import pytest
from pytest import approx

import dtess
from tests.support import MATPOWER, cancelling_reactances, random_grid

OPERATORS = [0.3, "operator-b", "novice-supervised"]


def assert_plain_agrees(study, operators, **options):
    tuned, plain = (
        dtess.sweep(study, operators, solver=solver, store=None, **options)
        for solver in ("sparse", "plain")
    )
    for ours, expected in zip(tuned.operators, plain.operators, strict=True):
        assert ours.failed == expected.failed
        for key in ("expected_loss_mw", "avoidable_loss_mw", "worst_loss_mw", "sequences"):
            assert {row.event: getattr(row, key) for row in ours.events} == approx(
                {row.event: getattr(row, key) for row in expected.events}, abs=1e-6
            )
    return tuned, plain


@pytest.mark.parametrize("seed", range(16))
def test_random_grids_under_every_rule(seed, always_tuned, monkeypatch):
    monkeypatch.setattr("dtess.simulator.emergency_dispatch.one_step._FEW_VARIABLES", 0)
    monkeypatch.setattr("dtess.simulator.emergency_dispatch.one_step._GUESSED_OF_EACH_KIND", 1)
    settings = {
        "rules.islands": ("self-supply", "main-only")[seed % 2],
        "rules.balancing": ("governor", "slack")[seed // 2 % 2],
        "rules.ramp_limits": bool(seed // 4 % 2),
        "conditions.dispatch": ("case", "secure")[seed // 8],
        "rules.allowable.critical": "8min",
        "rules.min_probability": 1e-2,
    }
    assert_plain_agrees(random_grid(seed, shifts=True), OPERATORS, events="all", settings=settings)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("case300", {"conditions.derive_ratings": 1.5}),
        ("case1888rte", {"rules.balancing": "slack", "conditions.rating_scale": 0.65}),
        ("case2383wp", {"conditions.dispatch": "secure"}),
    ],
    ids=["negative reactance", "already overloaded", "phase shifters"],
)
@pytest.mark.slow(but=["negative"])
def test_public_cases_get_the_same_orders(name, settings, always_tuned):
    options = {"events": "all", "samples": 40, "settings": settings}
    tuned, plain = assert_plain_agrees(MATPOWER / f"{name}.m", "operator-b", **options)
    orders = [
        {
            (row.event, node.id, order.kind, order.target): order.mw
            for row in result.events
            for node in result.tree(row.event).nodes
            for order in node.orders
            if order.mw > 1e-6
        }
        for result in (tuned, plain)
    ]
    assert orders[0]
    assert orders[0] == approx(orders[1], abs=1e-5)


def test_a_row_does_not_depend_on_the_events_before_it(always_tuned):
    options = {"settings": {"conditions.derive_ratings": 1.5}, "store": None}
    many, few = (dtess.sweep(MATPOWER / "case118.m", samples=n, **options) for n in (186, 30))
    assert set(few.events) < set(many.events)


def test_an_outage_without_a_solution_fails_on_both_paths(always_tuned):
    tuned, _ = assert_plain_agrees(cancelling_reactances(), 0.5)
    assert [failed.event for failed in tuned.failed] == ["branch 3"]


def test_a_dispatch_on_which_highs_gives_up_with_few_variables(always_tuned):
    Path("list.csv").write_text("branch\n1895\n", "utf-8")
    options = {"events": "list.csv", "settings": {"conditions.dispatch": "secure"}}
    tuned, _ = assert_plain_agrees(MATPOWER / "case2383wp.m", "operator-b", **options)
    assert not tuned.failed
