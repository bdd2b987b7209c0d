"""Errors never help, and help never harms. `benchmarks/monotony.py` tries many more."""

from itertools import pairwise

import pytest
from pytest import approx

import dtess
from dtess.dispatcher.profiles import load_profile
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from dtess.sweeps.spreading import Spreading
from tests.support import MATPOWER, play, twin_lines

ERRORS = ("missed_alarm", "misdiagnosis", "inadequate_plan", "wrong_object", "missed_order")
ERRORS += ("wrong_switching", "over_shedding")
NOVICE = {"experience": "novice", "psychological_test": 35}
SUPERVISED = {"crew": {"supervisor": "expert"}}


def losses(people, branches=(7,), minutes=8):
    bands = {"critical": f"{minutes}min", "short": f"{max(minutes, 15)}min"}
    operators = [load_profile({"model": "idac", **keys}).operator for keys in people]
    scripts = [[Event(trip_branch=branch)] for branch in branches]
    return Spreading().losses_mw(
        load_study("rts79-stressed", {"rules.allowable": bands}), scripts, operators
    )


def never_rises(losses_mw):
    return all(b <= a + max(0.5, 0.02 * a) for a, b in pairwise(losses_mw))


def optimizing(time="3min", **errors):
    parameters = {"dynamic_factors": False, "optimize_time": time, "optimize_behavior": "skill"}
    return {
        "rules": [{"use": "optimize"}],
        "parameters": parameters | dict.fromkeys(ERRORS, 0) | errors,
    }


@pytest.mark.parametrize("time", ["2min", "6min"])
def test_with_the_optimal_plan_no_error_lowers_the_loss(time):
    people = [optimizing(time), *(optimizing(time, **{error: 1}) for error in ERRORS)]
    flawless, *erring = losses(people, branches=(7, 10, 23, 25))
    for row in erring:
        assert all(mw >= least - 1e-3 for mw, least in zip(row, flawless, strict=True))


@pytest.mark.parametrize("minutes", [5, 8, 31])
@pytest.mark.parametrize(
    "ladder",
    [
        [{"experience": k} | SUPERVISED for k in (0.44, 0.23, 0.21, -0.22)],
        [NOVICE | SUPERVISED, NOVICE | SUPERVISED | {"drilled": "all"}],
        [{"hours_on_shift": 14}, {}, {"drilled": "all"}],
        [{"crew": {"supervisor": who}} for who in (None, "novice", "expert")],
    ],
    ids=["skill", "drills", "rest", "supervisor"],
)
def test_no_help_raises_the_loss(ladder, minutes):
    assert never_rises([mw for (mw,) in losses(ladder, minutes=minutes)])


def test_more_time_never_raises_the_loss():
    assert never_rises([losses([NOVICE], minutes=it)[0][0] for it in (8, 15, 30, 31, 120, 240)])


def test_the_procedure_sheds_nothing_that_its_ramps_clear_in_time():
    quick = {"cognitive_errors": False, "procedure_time": "1min", "procedure_behavior": "skill"}
    result = dtess.run("rts79-stressed", {"model": "idac", "parameters": quick})
    assert "follows the procedure" in result.nodes[1].what
    assert result.expected_loss_mw == approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("errors", "loss_mw"),
    [
        ({"over_shedding": 0.5, "over_shedding_basis": "mw", "over_shedding_size": 30}, 40 + 15),
        ({"over_shedding": 1, "over_shedding_basis": "overload", "over_shedding_size": 2}, 40 + 80),
        ({"wrong_switching": 0.25}, 0.75 * 40 + 0.25 * 140),
    ],
)
def test_over_shedding_and_wrong_switching_have_their_sizes(errors, loss_mw):
    person = {"model": "idac", **optimizing("1min", **errors)}
    assert play(twin_lines(140), person, {"trip_branch": 1}).expected_loss_mw == approx(loss_mw)


def test_a_sweep_says_why_echra_and_idac_differ_and_names_each_dispatch():
    result = dtess.sweep(twin_lines(140), ["operator-b", "average"])
    assert [part.emergency_dispatch for part in result.operators] == ["one-step", "staged"]
    assert result.comparison.startswith("Why they differ: echra operators never err")
    assert dtess.show("last").comparison == result.comparison
    assert dtess.sweep(twin_lines(140), ["operator-b", 0.1]).comparison == ""


def test_a_drill_that_a_trip_overtakes_leaves_out_the_buses_that_have_died():
    settings = {"conditions.derive_ratings": 1.5, "rules.allowable.critical": "20min"}
    person = {"model": "idac", "drilled": "all", "parameters": {"works_through_trips": True}}
    result = dtess.run(MATPOWER / "case300.m", person, settings=settings, trip_branch=268)
    assert sum(it.probability for it in result.nodes if it.ending) == approx(1)
