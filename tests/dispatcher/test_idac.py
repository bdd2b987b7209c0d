import numpy as np
import pytest
from pytest import approx
from scipy.stats import lognorm

import dtess
from tests.support import leaves, play, refused, twin_lines

TRIP = {"trip_branch": 1}
CALM = {"dynamic_factors": False}
FLAWLESS = CALM | {"cognitive_errors": False}
OPERATOR_B = {
    "model": "idac",
    "experience": 0.28,
    "interface": "excellent",
    "rules": [{"use": "optimize"}],
    "parameters": FLAWLESS
    | {"k_stress": 0.28, "optimize_time": "5min", "optimize_behavior": "rule"},
}


def idac(**keys):
    return {"model": "idac", **keys}


def first_responses(result, start=""):
    return [node for node in result.nodes if node.parent == 0 and node.what.startswith(start)]


def chance(result, start):
    return sum(node.probability for node in first_responses(result, start))


@pytest.mark.parametrize("study", ["rts79-stressed", "paper-sweep"])
def test_stripped_of_everything_idac_is_echra(study):
    stripped, echra = dtess.sweep(
        study, [OPERATOR_B, "operator-b"], settings={"rules.ramp_limits": False}
    ).operators
    assert {row.event: row.expected_loss_mw for row in stripped.events} == approx(
        {row.event: row.expected_loss_mw for row in echra.events}, abs=1e-6
    )


def test_also_with_events_in_and_after_the_window():
    script = {"trip_branch": 7}, {"at": "6min", "trip_unit": 3}, {"at": "1h", "trip_branch": 21}
    stripped, echra = (
        play("rts79-stressed", who, *script, ramp_limits=False)
        for who in (OPERATOR_B, "operator-b")
    )
    assert stripped.expected_loss_mw == approx(echra.expected_loss_mw, abs=1e-6)


@pytest.mark.slow
def test_the_bundled_people_rank_as_one_would_expect():
    people = ["expert", "average", "fatigued", "novice", "novice-supervised"]
    parts = dtess.sweep("rts79-stressed", people).operators
    expert, average, fatigued, novice, supervised = (p.total_expected_loss_mw for p in parts)
    assert expert < average < novice
    assert average < fatigued
    assert supervised < novice
    for part in parts:
        assert part.total_expected_loss_upper_mw < 1.001 * part.total_expected_loss_mw
        assert sum(vars(part.avoidable_by_cause_mw).values()) == approx(
            part.total_expected_loss_mw - 2 * 4.75, abs=1e-4
        )


def test_a_later_order_leaves_less_time_to_ramp():
    person = idac(rules=[{"use": "optimize"}], parameters=FLAWLESS)
    bands = {"long": "15min", "short": "15min"}
    result = play(twin_lines(140, local_mw=100, ramp=2), person, TRIP, allowable=bands)
    in_time = [node for node in first_responses(result) if node.orders]
    assert len(in_time) > 3
    for node in in_time:
        assert node.loss_mw == approx(40 - 2 * (900 - node.time_s) / 60, abs=1e-3)
    assert result.avoidable_by_cause_mw.time == approx(result.avoidable_loss_mw)


def test_error_probabilities_are_creams_in_neutral_conditions():
    result = play(twin_lines(120), idac(parameters=CALM), TRIP)
    heard, sound = 1 - 0.007, 0.98 * 0.99
    wrong_object = 1 - (1 - 0.0005) ** 2
    assert chance(result, "misses the alarm") == approx(0.007)
    assert chance(result, "misdiagnosis") == approx(heard * 0.02)
    assert chance(result, "inadequate plan") == approx(heard * 0.98 * 0.01)
    assert chance(result, "wrong object") == approx(heard * sound * wrong_object)
    assert chance(result, "missed order") == approx(
        heard * sound * (1 - wrong_object) * (1 - 0.997**2)
    )


def test_an_error_is_really_applied_and_can_be_put_right():
    result = play(twin_lines(120), idac(parameters=CALM), TRIP)
    (half, *_) = first_responses(result, "inadequate plan")
    assert result.state(half.id).branches[1].flow_mw == approx(110)
    correction = max((n for n in result.nodes if n.parent == half.id), key=lambda n: n.probability)
    assert (correction.ending, correction.loss_mw) == ("stable", approx(20))


def test_an_order_to_the_wrong_object_moves_that_object():
    result = dtess.run("rts79-stressed", "average")
    (slip, *_) = first_responses(result, "wrong object")
    meant, given = (int(word.strip(")")) for word in slip.what.split() if word[0].isdigit())
    ordered = {order.target for order in slip.orders if order.kind == "set_unit"}
    assert given in ordered
    assert meant not in ordered


@pytest.mark.parametrize(
    ("error", "cause"),
    [("missed_alarm", "information"), ("misdiagnosis", "decision"), ("missed_order", "action")],
)
def test_a_planted_error_is_put_down_to_its_cause(error, cause):
    errors = ("missed_alarm", "misdiagnosis", "inadequate_plan", "wrong_object", "missed_order")
    errors += ("wrong_switching", "over_shedding")
    parameters = CALM | dict.fromkeys(errors, 0) | {error: 0.5, "optimize_time": "1min"}
    parameters |= {"optimize_behavior": "skill", "correction_share": 10, "scan_interval": "2h"}
    person = idac(rules=[{"use": "optimize"}], parameters=parameters)
    result = play(
        "rts79-stressed", person, ramp_limits=False, allowable={"long": "8min", "short": "8min"}
    )
    assert getattr(result.avoidable_by_cause_mw, cause) > 0.9 * result.avoidable_loss_mw > 1


def test_a_failure_raises_stress_and_alarms_and_so_the_next_stages_odds():
    result = dtess.run("rts79-stressed", "average")
    (late,) = first_responses(result, "follows the procedure, but is too late")
    (later,) = (n for n in result.nodes if n.parent == late.id and "too late" in n.what)
    assert late.window_s == result.nodes[0].window_s
    assert later.branch_probability > late.branch_probability
    for factor in ("stress", "alarm_load"):
        assert late.factors[factor] > result.nodes[0].factors[factor]
    assert {tuple(node.factors) for node in result.nodes} == {
        ("time_pressure", "alarm_load", "stress", "fatigue")
    }
    missed = sum(
        n.branch_probability for n in result.nodes if n.parent == late.id and "misses" in n.what
    )
    assert missed > chance(result, "misses")


def test_a_frozen_measurement_hides_the_overload():
    result = play(twin_lines(140), "expert", TRIP | {"freeze_measurement": 2})
    assert [(n.what, n.loss_mw) for n in leaves(result)] == [("sees nothing wrong", 140)]
    assert result.avoidable_by_cause_mw.information == approx(100)
    thawed = {"at": "1min", "restore_telemetry": True}
    assert (
        play(twin_lines(140), "expert", TRIP | {"freeze_measurement": 2}, thawed).expected_loss_mw
        < 42
    )


def test_with_silent_alarms_only_a_routine_look_finds_the_overload():
    person = idac(parameters=FLAWLESS | {"scan_interval": "1h"})
    result = play(twin_lines(140), person, TRIP | {"silence_alarms": True})
    assert chance(result, "gets no alarm, notices") == approx(900 / 3600)
    assert result.avoidable_by_cause_mw.information > 75


@pytest.mark.parametrize(
    ("keys", "load", "does"),
    [
        ({}, 140, "follows the procedure"),
        ({}, 120, "works out the dispatch"),
        ({"procedures": "none"}, 140, "works out the dispatch"),
        ({"drilled": ["Branch 1"]}, 140, "recalls the drill"),
        ({"drilled": ["branch 2"]}, 140, "follows the procedure"),
        (
            {"experience": "novice", "crew": {"colleague": "expert"}},
            140,
            "asks, and the colleague recalls",
        ),
        ({"rules": [{"when": ["loading < 125%", "not drilled"], "use": "wait"}]}, 120, "waits"),
        ({"rules": [{"when": "loading < 125%", "use": "wait"}]}, 140, "works out the dispatch"),
    ],
)
def test_the_rules_choose_the_strategy(keys, load, does):
    assert chance(play(twin_lines(load), idac(**keys, parameters=FLAWLESS), TRIP), does) == approx(
        1
    )


def test_the_procedure_keeps_a_margin_that_costs_load():
    result = play(twin_lines(140), idac(parameters=FLAWLESS), TRIP)
    (done,) = (node for node in first_responses(result) if node.orders)
    assert (done.loss_mw, done.cause, done.avoidable_loss_mw) == (approx(42), "decision", approx(2))


def test_checking_catches_errors_and_costs_time():
    def run(load, **crew):
        return play(twin_lines(load), idac(crew=crew, parameters=CALM), TRIP)

    heard = 1 - 0.007 * (1 + 0.007) / 2
    checked = run(120, supervisor="average", dependence="high")
    assert chance(checked, "misdiagnosis") == approx(heard * 0.02 * (1 + 0.02) / 2)
    late = "follows the procedure, but is too late"
    unchecked = chance(run(140), late) / (1 - 0.007)
    assert (
        unchecked
        < chance(run(140, supervisor="average", dependence="high"), late) / heard
        < 1.02 * unchecked
    )
    assert (
        chance(run(120, action_taker="average"), "missed order")
        < chance(run(120), "missed order") / 5
    )


def test_a_bad_profile_gets_all_its_faults():
    rules = [{"when": "windw < 5min", "use": "recal"}, {"when": "window < 5", "use": "wait"}]
    person = idac(experience="guru", drilled=["line 7"], rules=rules, crew={"supervisor": "exprt"})
    message = refused(dtess.run, "rts79", person)
    for part in (
        "experience: 'guru' is not a number or a level; use one of: expert, average, novice",
        "drilled[1]: 'line 7' is not an outage",
        "rules[1].when[1]: 'windw' is not known; did you mean 'window'?",
        "rules[1].use: 'recal' is not a choice here; did you mean 'recall'?",
        "is not a duration",
        "did you mean 'expert'?",
    ):
        assert part in message


@pytest.mark.parametrize("goes_on", [False, 0.3, True])
def test_an_unknown_habit_after_trips_is_a_mixture_of_two_people(goes_on):
    times = {"optimize_time": "20min", "time_spread": 1.0, "works_through_trips": goes_on}
    person = idac(rules=[{"use": "optimize"}], parameters=FLAWLESS | times)
    bands = {"long": "7min", "short": "6min", "critical": "5min"}
    nodes = play("rts79-stressed", person, {"trip_branch": 7}, allowable=bands).nodes
    late = [nodes[0]]
    while more := [n for n in nodes if n.parent == late[-1].id and "too late" in n.what]:
        late += more
    assert len(late) > 2
    unready = lognorm(1.0, scale=1200).sf
    for k, node in enumerate(late):
        afresh = np.prod(unready(np.diff([it.time_s for it in late[: k + 1]])))
        assert node.probability == approx(goes_on * unready(node.time_s) + (1 - goes_on) * afresh)


def test_over_shedding_names_no_more_than_there_is_to_shed():
    errors = {"over_shedding": 1, "over_shedding_size": 500, "over_shedding_basis": "mw"}
    result = play(twin_lines(140), idac(parameters=CALM | errors | {"procedure_margin": 0}), TRIP)
    assert {node.what for node in first_responses(result, "over")} == {
        "over shedding (100.0 MW more than needed)"
    }
