"""Several people at one desk of a real server."""

from types import SimpleNamespace

import pytest
from playwright.sync_api import expect
from pytest import approx

import dtess
from tests.pages import press

LOWER = {"orders": [{"kind": "set_unit", "target": 23, "mw": 330}]}
SHED = {"orders": [{"kind": "shed_load", "target": 14, "mw": 80}]}
PEOPLE = {
    "decision_maker": "Trainee 1",
    "action_taker": "Trainee 2",
    "supervisor": "<b>Trainee 3",
    "colleague": "Trainee 4",
}


def members(*roles):
    return [{"person": PEOPLE[role], "role": role} for role in roles]


def seat(server, roles=tuple(PEOPLE), start=True, **procedure):
    path, *_ = server.desk(start=start, crew={"members": members(*roles), **procedure})
    (summary,) = (it for it in server.trainer.get("desks").json() if path.endswith(it["desk"]))
    links = {member["role"]: member["link"] for member in summary["crew"]}
    clients = {role: server.client(link) for role, link in links.items()}

    def post(role, action, body=None):
        return clients[role].post(f"{path}/{action}", json=body or {})

    def wait(seconds):
        server.trainer.post(f"{path}/clock", json={"advance_s": seconds}).raise_for_status()

    return SimpleNamespace(path=path, links=links, clients=clients, post=post, wait=wait)


def test_each_role_can_do_only_what_it_may(server):
    crew, other = seat(server), seat(server)
    everyone = set(PEOPLE)
    steps = [
        ("orders", LOWER, set()),
        ("acknowledge", {}, everyone - {"colleague"}),
        ("preview", LOWER, everyone),
        ("messages", {"text": "Branch 28 is over."}, everyone),
        ("proposals", SHED, {"decision_maker"}),
        ("proposals/1/withdraw", {}, {"decision_maker"}),
        ("proposals", SHED, {"decision_maker"}),
        ("proposals/2/reject", {}, {"supervisor"}),
        ("proposals", LOWER, {"decision_maker"}),
        ("proposals/3/read-back", LOWER, {"action_taker"}),
        ("proposals/3/approve", {}, {"supervisor"}),
        ("proposals/3/carry-out", {}, {"action_taker"}),
        ("clock", {"speed": 0}, set()),
        ("inject", {"trip_branch": 1}, set()),
        ("finish", {}, {"decision_maker", "supervisor"}),
    ]
    for action, body, allowed in steps:
        address = f"{crew.path}/{action}"
        assert other.clients["supervisor"].post(address, json=body).status_code == 403
        if action.startswith("proposals"):
            assert server.trainer.post(address, json=body).status_code == 403
        for role in everyone - allowed:
            assert crew.post(role, action, body).status_code == 403, (action, role)
        for role in sorted(allowed):
            assert crew.post(role, action, body).is_success, (action, role)
    log = dtess.show(crew.path.removeprefix("desks/")).log
    assert [(it.kind, it.person) for it in log if it.proposal == 3] == [
        ("proposal", "Trainee 1"),
        ("read back", "Trainee 2"),
        ("approval", "<b>Trainee 3"),
        ("order", "Trainee 2"),
    ]


def test_an_order_needs_every_step_and_all_that_was_confirmed_survives_kill_9(server):
    crew = seat(server)
    for _ in range(2):
        assert crew.post("decision_maker", "proposals", SHED | {"key": "a"}).json()["proposal"] == 1
    early = crew.post("action_taker", "proposals/1/carry-out").json()
    assert early == {"error": "proposal 1 must first be read back and approved"}
    slip = {"orders": [{"kind": "shed_load", "target": 14, "mw": 8}]}
    refusal = crew.post("action_taker", "proposals/1/read-back", slip).json()["error"]
    assert "read back 'shed 8.0 MW at bus 14' for 'shed 80.0 MW at bus 14'" in refusal
    crew.post("supervisor", "proposals/1/approve").raise_for_status()
    server.kill()
    server.start()
    view = crew.clients["colleague"].get(crew.path).json()
    assert ([it["needs"] for it in view["proposals"]], view["picture"]["lost_mw"]) == (
        [["read_back"]],
        0,
    )
    crew.post("action_taker", "proposals/1/read-back", SHED).raise_for_status()
    crew.post("action_taker", "proposals/1/carry-out").raise_for_status()
    server.kill()
    server.start()
    crew.post("action_taker", "proposals/1/carry-out").raise_for_status()
    view = crew.clients["colleague"].get(crew.path).json()
    assert (view["proposals"], view["picture"]["lost_mw"]) == ([], approx(80))
    assert crew.post("supervisor", "proposals/1/reject").status_code == 409
    server.trainer.post(f"{crew.path}/retry", json={"time_s": 10}).raise_for_status()
    assert crew.post("decision_maker", "proposals", LOWER).json()["proposal"] == 1


def test_a_crew_scores_as_one_person_would_and_each_delay_goes_to_whose_turn_it_was(server):
    crew = seat(server)
    for seconds, role, action, body in (
        (10, "decision_maker", "proposals", SHED),
        (20, "action_taker", "proposals/1/read-back", SHED),
        (100, "supervisor", "proposals/1/approve", {}),
        (6, "action_taker", "proposals/1/carry-out", {}),
    ):
        crew.wait(seconds)
        crew.post(role, action, body).raise_for_status()
    debrief = crew.post("supervisor", "finish").json()
    alone = dtess.exercise("single-overload", store=None)
    alone.wait(20 + 136)
    alone.order(dtess.Order("shed_load", 14, 80))
    assert debrief["scorecard"]["score"] == approx(alone.finish().scorecard.score)
    first_s = 30 - debrief["episodes"][0]["start_s"]
    assert [it["turn_s"] for it in debrief["crew"]] == [first_s, (20 + 6) / 2, 120, None]
    decider, taker, supervisor, colleague = (
        " ".join(remark["text"] for remark in member["remarks"]) for member in debrief["crew"]
    )
    assert "Decided on No. 1" in decider
    assert "Approved No. 1" in supervisor
    assert "No. 1 waited 2min for a verdict" in supervisor
    assert taker == colleague == ""


def test_only_drastic_orders_need_approval_if_the_trainer_sets_it_so(server):
    crew = seat(server, ("supervisor", "decision_maker"), approval="drastic")
    assert crew.post("decision_maker", "orders", SHED).status_code == 403
    assert crew.post("supervisor", "orders", LOWER).status_code == 403
    crew.post("decision_maker", "orders", LOWER).raise_for_status()
    impossible = {"orders": [{"kind": "shed_load", "target": 14, "mw": 5000}]}
    assert crew.post("decision_maker", "proposals", impossible).status_code == 409

    for crew, mode, message in (
        ({"members": members("supervisor", "colleague")}, "training", "exactly one decision maker"),
        (
            {"members": members("decision_maker", "colleague"), "read_back": True},
            "training",
            "takes an action",
        ),
        (
            {"members": members("decision_maker", "colleague"), "approval": "all"},
            "training",
            "takes a super",
        ),
        (
            {"members": [*members("decision_maker"), {"person": "trainee 1", "role": "colleague"}]},
            "training",
            "two roles",
        ),
        ({"members": members("decision_maker", "colleague")}, "solo", "training or assessment"),
    ):
        answer = server.trainer.post(
            "desks", json={"exercise": "storm", "crew": crew, "mode": mode}
        )
        assert (answer.status_code, message in answer.text) == (422, True), answer.text


@pytest.mark.slow
def test_a_crew_of_three_wins_in_their_browsers(server, visit):
    crew = seat(server, ("decision_maker", "action_taker", "supervisor"))
    decider, taker, supervisor = (visit(link, tolerated=["409"]) for link in crew.links.values())
    decider.get_by_label("Filter the rows").fill("23")
    decider.get_by_label("Set unit 23 to").fill("330")
    press(decider, "Propose 1…")
    press(decider, "Propose")
    supervisor.get_by_label("Message", exact=True).fill("<i>Checking it.")
    supervisor.keyboard.press("Enter")
    expect(taker.get_by_text("<b>Trainee 3: <i>Checking it.")).to_be_visible()
    for page, absent in ((taker, "Approve…"), (supervisor, "Read back…"), (taker, "Propose…")):
        expect(page.get_by_text("Proposals: your turn")).to_be_visible()
        expect(page.get_by_role("button", name=absent)).to_have_count(0)
    press(taker, "Read back…")
    taker.get_by_label("Unit 23 to, MW").fill("303")
    press(taker, "Read back")
    expect(taker.get_by_text("that is not what was proposed")).to_be_visible()
    taker.get_by_label("Unit 23 to, MW").fill("330")
    press(taker, "Read back")
    press(supervisor, "Study")
    expect(supervisor.get_by_text("No. 1: No overload is left")).to_be_visible()
    press(supervisor, "Approve…")
    press(supervisor, "Approve")
    press(taker, "Carry out…")
    press(taker, "Carry out")
    expect(decider.locator(".countdown")).to_contain_text("clearing")
    press(supervisor, "Finish…")
    press(supervisor, "Finish")
    for page in (decider, taker, supervisor):
        expect(page.get_by_text("Won", exact=True)).to_be_visible()
    expect(decider.get_by_role("row", name="Trainee 2")).to_contain_text("wrong read backs: 1")
