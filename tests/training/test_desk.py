from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import dtess
from dtess import Order, OrderError
from dtess.review.lookup import find
from dtess.training.session import NotAllowedError
from tests.support import flows, refused, twin_lines


def twin_desk(*events, **options):
    """140 MW over two lines of 100 MW; branch 1 trips at 10 s, and 15 minutes are left."""
    script = [{"at": "10s", "trip_branch": 1}, *events]
    settings = {"events": script, "exercise": {"duration": "1h", "tolerance_mw": 1}}
    return dtess.exercise(twin_lines(140, local_mw=100, ramp=2), "A", settings=settings, **options)


def test_a_story_ends_in_this_log():
    desk = twin_desk()
    desk.wait(70)
    assert [(o.branch, o.band, o.trips_in_s) for o in desk.overloads()] == [
        (2, "short", approx(840))
    ]
    desk.acknowledge()
    desk.order(Order("set_unit", 2, 40))
    desk.wait(300)
    assert desk.telemetry().units[1].output_mw == approx(10)
    assert desk.overloads()[0].clearing
    result = desk.finish()
    assert [(entry.time_s, entry.kind, entry.text) for entry in result.log] == [
        (10, "event", "branch 1 trips"),
        (10, "alarm", "Branch 1 (1-2) tripped"),
        (10, "alarm", "Branch 2 (1-2) above LTE"),
        (70, "acknowledge", "2 alarms acknowledged"),
        (70, "order", "set unit 2 to 40.0 MW"),
        (370, "finish", "The rest is played with nobody at the desk"),
        (3600, "end", "The exercise ends"),
    ]
    assert result.won
    assert (result.idle.peak_loss_mw, result.idle.energy_lost_mwh) == approx((40, 40 * 2690 / 3600))
    assert dtess.show(result.id) == result


def test_shed_load_can_be_restored_and_counts_as_energy():
    desk = twin_desk()
    desk.wait(10)
    desk.order(Order("shed_load", 2, 40), Order("set_unit", 2, 40))
    desk.wait(1800)
    with pytest.raises(OrderError, match="the range is 0 to 40 MW"):
        desk.order(Order("restore_load", 2, 41))
    desk.order(Order("restore_load", 2, 40))
    achieved = desk.finish().achieved
    assert (achieved.peak_loss_mw, achieved.final_loss_mw, achieved.energy_lost_mwh) == approx(
        (40, 0, 20)
    )


def test_switching_and_its_refusals():
    desk = dtess.exercise(twin_lines(140), settings={"events": [{"trip_branch": 1}]})
    with pytest.raises(OrderError, match="out for repair"):
        desk.order(Order("close_branch", 1))
    desk.order(Order("open_branch", 2))
    assert desk.telemetry().dead_buses == (2,)
    with pytest.raises(OrderError, match="the bus is dead"):
        desk.order(Order("restore_load", 2, 10))
    with pytest.raises(OrderError, match="must cool for another 5min"):
        desk.order(Order("close_branch", 2))
    desk.wait(300)
    desk.order(Order("close_branch", 2))
    desk.order(Order("restore_load", 2, 90))
    assert (*flows(desk.telemetry()), desk.telemetry().loss_mw) == approx((0, 90, 50))


def test_a_batch_with_one_bad_order_does_nothing():
    desk = twin_desk()
    with pytest.raises(OrderError, match="no such unit"):
        desk.order(Order("shed_load", 2, 40), Order("set_unit", 9, 1))
    assert desk.telemetry().loss_mw == 0


def test_a_preview_does_not_touch_the_run():
    desk = twin_desk()
    desk.wait(800)
    before = desk.telemetry()
    preview = desk.preview(Order("set_unit", 2, 40))
    assert flows(preview) == approx([0, 100])
    assert preview.warnings[0].startswith("Too slow: a branch trips in 1min 50s")
    assert desk.telemetry() == before


def test_a_frozen_measurement_fools_every_aid_too():
    desk = twin_desk({"at": "5s", "freeze_measurement": 2})
    desk.wait(20)
    assert (flows(desk.telemetry())[1], desk.overloads()) == (70, [])
    assert [alarm.text for alarm in desk.alarms()] == ["Branch 1 (1-2) tripped"]
    assert flows(desk.preview(Order("shed_load", 2, 10)))[1] == approx(60)
    assert "no overload" in desk.hint()
    desk.inject(restore_telemetry=True)
    assert desk.alarms()[-1].text == "Branch 2 (1-2) above LTE"


def test_an_assessment_has_no_aids():
    desk = twin_desk(assessment=True)
    for aid in (desk.hint, desk.preview):
        with pytest.raises(NotAllowedError, match="off in an assessment"):
            aid()


def test_a_conditional_event_follows_its_condition_live_and_in_the_tree():
    follow_up = {"when": "branch 2 open", "after": "1min", "trip_unit": 2}
    assert [e.time_s for e in twin_desk(follow_up).finish().log if e.kind == "event"] == [10, 970]
    settings = {"events": [{"trip_branch": 1}, follow_up]}
    tree = dtess.run(twin_lines(140, local_mw=100, ramp=2), 0.5, settings=settings)
    assert tree.expected_loss_mw == approx(0.5 * 10 + 0.5 * 140)
    assert "there is no branch 9" in refused(twin_desk, {"when": "branch 9 open", "trip_unit": 2})


def test_going_back_forks_the_record_and_keeps_the_first_attempt():
    desk = twin_desk()
    desk.wait(30)
    desk.inject(change_load={"by_mw": 5})
    desk.wait(30)
    desk.order(Order("shed_load", 2, 100))
    first = desk.finish()
    desk.retry(60)
    assert (desk.time_s, desk.telemetry().load_mw) == (60, 145)
    desk.order(Order("set_unit", 2, 45))
    second = desk.finish()
    assert (first.won, second.won, second.scorecard.retries) == (False, True, 1)
    assert [dtess.show(result.id) for result in (first, second)] == [first, second]


@pytest.mark.parametrize("seed", range(4))
def test_a_replay_gives_the_same_states_exactly_however_the_clock_ticked(seed):
    random, desk = np.random.default_rng(seed), dtess.exercise("storm")
    seen = {}
    while desk.time_s < 1500:
        desk.wait(random.uniform(0, 40))
        unit = random.choice([u for u in desk.telemetry().units if u.running])
        if random.random() < 0.3:
            desk.order(Order("set_unit", unit.id, random.uniform(0, unit.max_mw)))
        state = desk._session.state
        seen[desk.time_s] = (state.fingerprint, state.flow_mw.tobytes())
    result = desk.finish()
    replay = find(Path("dtess.db"), result.id).session
    assert replay.log == list(result.log)
    for time_s, expected in seen.items():
        state = replay.timeline.state_at(time_s)
        assert (state.fingerprint, state.flow_mw.tobytes()) == expected
