import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import dtess
from dtess import Order
from dtess.simulator.emergency_dispatch.few_orders import for_a_person
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import play, random_grid, twin_lines

BANDS = [
    {"long": "10min", "short": "6min", "critical": "4min"},
    {"long": "24h", "short": "15min", "critical": "0s"},
    {"long": "24h", "short": "2min", "critical": "1min"},
    {"long": "3min", "short": "3min", "critical": "3min"},
]


def emergencies(seed, **rules):
    """The settings and the state of each outage of a random grid that opens a window."""
    grid = random_grid(seed)
    given = {"rules": {"allowable": BANDS[seed % 4], **rules}, "conditions.dispatch": "secure"}
    study = load_study(grid, given)
    for branch in range(1, len(study.grid.branches) + 1):
        state = study.simulator.apply(study.base, [Event(trip_branch=branch)])
        if 0 < study.simulator.window_s(state) < math.inf:
            script = {"events": [{"trip_branch": branch}], "exercise.duration": "3d"}
            yield given | script, study.simulator, state


def test_leaving_a_band_buys_time():
    # 140 MW on ratings of 100, 130 and 150. With s shed and 0.5 MW a minute, 2 (10 - s) minutes
    # pass in the 15-minute band and 60 in the 24-hour one: s = 10 - 7.5 (1 - 60 / 1440).
    grid = twin_lines(140, local_mw=100, ramp=0.5)
    staged, one_step = (
        play(grid, 0, {"trip_branch": 1}, emergency_dispatch=it) for it in ("staged", "one-step")
    )
    assert staged.expected_loss_mw == approx(10 - 7.5 * (1 - 60 / 1440), abs=1e-3)
    assert one_step.expected_loss_mw == approx(40 - 7.5)
    assert (staged.emergency_dispatch, one_step.emergency_dispatch) == ("staged", "one-step")


def test_after_branch_7_a_few_orders_lose_nothing():
    staged = play("rts79-stressed", 0, emergency_dispatch="staged")
    assert (staged.expected_loss_mw, staged.avoidable_loss_mw) == (0, 0)
    assert len(staged.nodes[1].orders) <= 6
    assert dtess.run("rts79-stressed", 0).expected_loss_mw == approx(28.84, abs=0.005)


@given(st.integers(0, 10_000))
def test_at_a_desk_it_loses_what_it_predicts_and_never_more_than_one_step(seed):
    for given_settings, simulator, state in emergencies(seed):
        plan = simulator.staged.plan(state)
        assert plan.shed_mw <= simulator.plan(state, simulator.window_s(state)).shed_mw + 1e-5
        desk = dtess.exercise("grid", settings=given_settings, store=None)
        desk.order(*plan.orders)
        desk.wait(2.9 * 86_400)
        assert not desk.overloads()
        assert not [entry for entry in desk._session.log if entry.kind == "trip"]
        assert desk.telemetry().loss_mw == approx(state.losses.total + plan.shed_mw, abs=1e-6)


@given(st.integers(0, 10_000))
def test_without_ramp_limits_the_two_shed_the_same(seed):
    for _, simulator, state in emergencies(seed, ramp_limits=False):
        assert simulator.staged.plan(state).shed_mw == approx(simulator.plan(state).shed_mw)


@settings(max_examples=25)
@given(st.integers(0, 10_000))
def test_no_random_play_ends_secure_with_less_loss(seed):
    """Plays are drawn near the plan as well as far from it, in one batch or in two."""
    random = np.random.default_rng(seed)
    for _, simulator, state in emergencies(seed):
        if not (plan := simulator.staged.plan(state)).shed_mw:
            continue
        most_mw, near = simulator.grid.units.max_mw, simulator.give(state, plan.orders)
        targets_mw = np.where(np.isfinite(near.target_mw), near.target_mw, state.output_mw)
        for _ in range(30):
            noise = random.choice([0.5, 5, 100])
            shed_mw = np.clip(
                state.load_mw - near.load_mw + random.normal(0, noise, len(state.load_mw)), 0, None
            )
            shed_mw = np.minimum(
                shed_mw * 0.98 * plan.shed_mw / (shed_mw.sum() or 1), state.load_mw
            )
            orders = [Order("shed_load", k + 1, mw) for k, mw in enumerate(shed_mw) if mw]
            now, tripped = state, False
            for wait_s in (random.uniform(0, 200), 0)[random.integers(2) :]:
                set_mw = np.clip(targets_mw + random.normal(0, noise, len(most_mw)), 0, most_mw)
                orders += [Order("set_unit", k + 1, set_mw[k]) for k in np.flatnonzero(now.unit_on)]
                now, orders = simulator.give(now, orders), []
                tripped |= simulator.window_s(now) <= wait_s
                now = simulator.wait(now, wait_s)
            assert tripped or not simulator.trial(now, []).secure


@given(st.integers(0, 10_000))
def test_the_plan_for_a_person_holds_as_it_is_printed(seed):
    for _, simulator, state in emergencies(seed):
        plan, least = for_a_person(simulator.staged, state), simulator.staged.plan(state)
        assert simulator.trial(state, plan.orders).secure
        assert least.shed_mw - 1e-6 <= plan.shed_mw <= 1.25 * least.shed_mw + 5


@pytest.mark.parametrize("bands", [{"long": "never"}, {"long": "1min", "short": "never"}])
def test_odd_bands_still_get_a_plan_that_holds(bands):
    study = load_study(twin_lines(140, local_mw=100, ramp=0.5), {"rules.allowable": bands})
    state = study.simulator.apply(study.base, [Event(trip_branch=1)])
    assert study.simulator.trial(state, study.simulator.staged.plan(state).orders).secure


@pytest.mark.parametrize("ramp_limits", [True, False])
def test_a_staged_plan_without_a_time_is_given_at_once(ramp_limits):
    class Own:
        def respond(self, decision):
            return [dtess.Response(1, "acts", decision.plan().orders)]

    result = play("rts79-stressed", Own(), emergency_dispatch="staged", ramp_limits=ramp_limits)
    assert result.expected_loss_mw == 0


def test_an_event_that_changes_nothing_leaves_the_ramps_on_their_course():
    script = {"trip_branch": 7}, {"at": "600s", "change_load": {"scale": 1}}
    plain, idle = (
        play("rts79-stressed", 0.1, *script[:n], emergency_dispatch="staged") for n in (1, 2)
    )
    success = next(node for node in idle.nodes if node.what == "dispatcher succeeds")
    assert [node.ending for node in idle.nodes if node.parent == success.id] == ["stable"]
    assert idle.expected_loss_mw == approx(plain.expected_loss_mw, rel=0.05)


def test_a_narrowed_program_gives_plans_that_hold_and_shed_as_little(monkeypatch):
    def plans():
        for seed in range(12):
            for _, simulator, state in emergencies(seed):
                plan = for_a_person(simulator.staged, state)
                assert plan is None or simulator.trial(state, plan.orders).secure
                yield (least := simulator.staged.plan(state)) and least.shed_mw

    whole = list(plans())
    monkeypatch.setattr("dtess.simulator.emergency_dispatch.timed_program._MOST_SLOW_UNITS", 0)
    assert any(whole)
    assert list(plans()) == approx(whole, rel=0.02, abs=1e-3)
