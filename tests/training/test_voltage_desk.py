"""The desk under an AC flow: its log, its replay, and states that the solver cannot settle."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import dtess
from dtess import Order, OrderError
from dtess.powerflow.ac.problem import UnsettledError
from dtess.review.lookup import find
from dtess.review.people.observations import observe
from dtess.review.trees import stored_tree
from dtess.study.definition import load_study
from dtess.training.crew import Crew
from dtess.training.desk import Desk, set_up
from dtess.training.session import Session
from dtess.training.suggestions import suggestions
from dtess.training.teamwork import Teamwork
from tests.plays import WITH_VOLTAGES, connecting, disconnecting, holding
from tests.support import write
from tests.voltages import feeder, feeder_pu

STORE = Path("attempts.db")


def at_a_feeder(events="", rules="", **grid):
    """Two lines of 0.4 pu, of which one trips."""
    text = f'case = "./{feeder(**grid)}"\n[rules]\nflow = "ac"\n{rules}\n'
    write("feeder.toml", f'{text}[[events]]\nat = "10s"\ntrip_branch = 1\n{events}')
    return "feeder.toml"


def texts(log, kind):
    return [entry.text for entry in log if entry.kind == kind]


def test_relays_are_logged_at_every_step_and_sound_once():
    desk = dtess.exercise(at_a_feeder(load=90), store=None)
    desk.wait(10)
    (low,) = desk.excursions()
    assert (low.bus, low.side, low.voltage_pu) == (2, "low", approx(feeder_pu(90, 0.4)))
    steps = next(k for k in range(20) if feeder_pu(90 - 4.5 * k, 0.4) >= 0.95)
    log = desk.finish().log
    assert [e.time_s for e in log if e.kind == "trip"] == approx(
        [910 + 5 * k for k in range(steps)]
    )
    assert set(texts(log, "trip")) == {"Protection: under-voltage relays shed 4.5 MW at bus 2"}
    assert [e.text.partition(":")[0] for e in log if e.element == "bus 2"] == [
        "Bus 2 voltage low",
        "Bus 2 under-voltage relays counting",
        "Bus 2 under-voltage relays shedding",
        "Bus 2 voltage back in its band",
    ]
    assert desk._session.timeline.points[-1].failures == 1


def test_a_preview_gives_the_voltage_that_the_orders_leave():
    desk = dtess.exercise(at_a_feeder(load=90), store=None)
    desk.wait(10)
    (short,), (enough,) = (desk.preview(Order("shed_load", 2, mw)).warnings for mw in (5, 25))
    assert f"Low voltage at bus 2, down to {feeder_pu(85, 0.4):.3f} pu" in short
    assert f"in their bands, from {feeder_pu(65, 0.4):.3f} to 1.000 pu" in enough


def test_many_voltages_and_limits_do_not_flood_the_alarms():
    desk = dtess.exercise("light-load", store=None)
    assert not desk.alarms()
    desk.wait(15)
    high = [alarm for alarm in desk.alarms() if "voltage high" in alarm.text]
    assert len(high) == 7 < len(desk.excursions())
    assert high[-1].text.startswith("And ")
    limits = [alarm.element for alarm in desk.alarms() if "lower reactive limit" in alarm.text]
    assert "unit 3" in limits
    assert "unit 4" not in limits


def test_an_over_voltage_trip_is_named():
    settings = {"rules.voltage.trip_pu": 1.075}
    log = dtess.exercise("light-load", settings=settings, store=None).finish().log
    assert "on over-voltage at bus 10" in texts(log, "trip")[0]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        *((name, {}) for name in WITH_VOLTAGES),
        ("rts79-ac", {}),
        ("voltage-sag", {"rules.collapse_after_stages": 1}),
        (
            "voltage-sag",
            {
                "rules.collapse_after_stages": 2,
                "events": [
                    {"at": "10s", "trip_branch": 10},
                    {"at": "20s", "change_load": {"bus": 6, "by_mw": 10}},
                ],
            },
        ),
    ],
)
def test_with_nobody_acting_the_desk_does_what_the_tree_does(name, settings):
    session = dtess.exercise(name, settings=settings, store=None)._session
    timeline, end_s = session.timeline, session.setup.briefing.duration
    timeline.run_to(end_s)
    tree = dtess.run(name, 1, settings=settings | {"rules.horizon": f"{end_s}s"}, store=None)
    assert timeline.state_at(end_s).losses.total == approx(tree.expected_loss_mw, abs=1e-6)


def test_an_attempt_replays_exactly_whatever_the_steps_and_from_the_store():
    def play(step_s, store):
        desk = dtess.exercise("voltage-sag", store=store)
        for time_s, *orders in (
            (60, Order("set_unit", 12, 150), Order("set_tap", 7, pu=1.02)),
            (90, *connecting(2), *holding(1.03, (12,))),
            (700, Order("restore_load", 3, 5), *connecting(3)),
        ):
            while desk.time_s < time_s:
                desk.wait(min(step_s, time_s - desk.time_s))
                desk.excursions()
            desk.order(*orders)
        return desk.finish(), desk._session

    (fine, live), (coarse, other) = play(7.3, STORE), play(1e9, None)
    assert texts(fine.log, "trip")
    assert fine.scorecard == coarse.scorecard
    stored = find(STORE, fine.id)
    assert stored.debrief == fine
    for session in (other, stored.session):
        assert [(e.time_s, e.text, e.orders) for e in session.log] == [
            (e.time_s, e.text, e.orders) for e in fine.log
        ]
        for a, b in zip(session.timeline.points, live.timeline.points, strict=True):
            assert a.state.fingerprint == b.state.fingerprint
            assert np.array_equal(a.state.ac.voltage_pu, b.state.ac.voltage_pu)
    for format in ("json", "csv", "graphml"):
        dtess.export(fine.id, format, f"out.{format}", store=STORE)
    assert "set the tap of branch 7 to 1.02" in Path("out.csv").read_text("utf-8-sig")


@pytest.fixture
def blind_to(monkeypatch):
    """The solver gives up on every state in which that branch is open."""
    from dtess.simulator.ac.sharing import Sharing

    def install(branch):
        solved = Sharing.solved

        def failing(self, state, *arguments, **options):
            if not state.closed[branch - 1]:
                raise UnsettledError("it finds no solution")
            return solved(self, state, *arguments, **options)

        monkeypatch.setattr(Sharing, "solved", failing)

    return install


def test_an_order_that_cannot_be_settled_is_refused(blind_to):
    blind_to(3)
    desk = dtess.exercise("voltage-sag", store=None)
    desk.wait(60)
    for give in (desk.preview, desk.order):
        with pytest.raises(OrderError, match="cannot open branch 3: it finds no solution"):
            give(Order("open_branch", 3))
    desk.order(*connecting(2, 3))
    result = desk.finish()
    assert result.won
    assert len(texts(result.log, "refused")) == 1


@pytest.mark.parametrize("injected", [False, True])
def test_an_event_that_cannot_be_settled_ends_the_attempt_without_a_score(blind_to, injected):
    blind_to(3 if injected else 27)
    desk = dtess.exercise("voltage-sag", "Ada", store=STORE)
    desk.wait(20)
    if injected:
        desk.inject(trip_branch=3)
    assert desk.finished
    result = desk.finish()
    assert result.scorecard.score is None
    assert not result.won
    assert "no score" in result.scorecard.reasons[0]
    assert [e.time_s for e in result.log if e.kind == "unsettled"] == [20 if injected else 15]
    stored = find(STORE, result.id)
    assert stored.debrief == result
    assert stored.session.log == list(result.log)
    (ada,) = dtess.people(store=STORE)
    assert (ada.exercises, ada.mean_score, ada.not_counted) == (0, None, 1)
    assert injected or "gives no score" in dtess.check("voltage-sag").warnings[0]


def test_a_high_voltage_keeps_an_exercise_from_ending_and_is_not_calibrated():
    settings = {"exercise.end_when_secure": "30s"}
    desk = dtess.exercise("light-load", settings=settings, store=STORE)
    desk.wait(600)
    assert not desk.finished
    desk.order(*connecting(4), *disconnecting(2, 3))
    desk.wait(31)
    assert desk.finished
    seen = observe(STORE, [desk.finish()])
    assert not seen.episodes
    assert "no relay acts" in seen.warnings[0]


@pytest.mark.parametrize("name", ["voltage-sag", "light-load"])
def test_a_demonstration_mends_voltages(name):
    result = dtess.exercise(name, operator="operator-a", seed=0, store=None).finish()
    assert result.won
    assert result.achieved.outside_band_s > 100


def test_a_frozen_reading_hides_the_mw_and_mvar_too():
    events = [{"at": "5s", "freeze_measurement": 6}, {"at": "15s", "trip_branch": 27}]
    desk = dtess.exercise("voltage-sag", settings={"events": events}, store=None)
    before = desk.telemetry().branches[5]
    desk.wait(20)
    assert abs(desk._session.state.flow_mw[5]) > 2 * abs(desk._session.state.shown_mw[5])
    for shown in (desk.telemetry().branches[5], desk.preview(*connecting(2)).branches[5]):
        assert abs(shown.flow_mw) < 80
    assert desk.telemetry().branches[5].loading_percent == approx(before.loading_percent)


def test_a_crew_reads_back_a_set_point_and_has_a_shunt_approved():
    roles = ("decision_maker", "action_taker", "supervisor")
    members = [{"person": role, "role": role} for role in roles]
    crew = Crew.model_validate({"members": members, "approval": "drastic"})
    setup = set_up(load_study("voltage-sag"), "", "training", None, 0, crew=crew.model_dump())
    session = Session.begin(setup, None)
    decides, acts, _ = (Teamwork(session, crew, member) for member in crew.members)
    number = decides.propose(holding(1.0412, (1,)))
    with pytest.raises(OrderError, match="not what was proposed"):
        acts.read_back(number, holding(1.014, (1,)))
    acts.read_back(number, holding(1.041, (1,)))
    acts.carry_out(number)
    assert crew.steps_for(connecting(2)) == ("read_back", "approve")


def test_practice_starts_from_a_node_with_its_voltages():
    run = dtess.run("voltage-sag", 0.5, store=STORE)
    node = next(node for node in run.nodes if node.sagging)
    study, start = stored_tree(find(STORE, run.id)).practice(node.id)
    desk = Desk(Session.begin(set_up(study, "Ada", "training", None, 0, start=start), None))
    assert desk.excursions()[0].voltage_pu == approx(node.lowest_voltage_pu, abs=1e-4)
    assert "bus 24" in [alarm.element for alarm in desk.alarms()]
    desk.wait(30)
    desk.order(*connecting(2, 3))
    assert desk.finish().won


def test_a_series_and_the_suggestions_find_low_voltages():
    study = at_a_feeder(load=90)
    found = suggestions(load_study(study)).outages
    assert [(it.kind, it.low_bus, it.good) for it in found] == [("branch", 2, True)] * 2
    assert found[0].lowest_pu == approx(feeder_pu(90, 0.4))
    settings = {"conditions.rating_scale": 3}
    (desk,) = dtess.series("voltage-sag", length=1, seed=0, settings=settings, store=None)
    desk.wait(20)
    assert desk.excursions()[0].side == "low"
    assert not desk.overloads()
