"""The HTTP API of a real server, as a trainer's or a trainee's script uses it."""

import base64
import json
import re
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from pytest import approx
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import dtess
from tests.support import MATPOWER, ROOT, cli

LOWER = {"orders": [{"kind": "set_unit", "target": 23, "mw": 300}]}
SHED = {"orders": [{"kind": "shed_load", "target": 14, "mw": 10}], "key": "one"}


@contextmanager
def live(server, path, link, **options):
    with connect(f"ws{server.url[4:]}/api/{path}/live", proxy=None, **options) as socket:
        socket.send(link.partition("#token=")[2])
        yield socket


def routes(server):
    paths = server.trainer.get("openapi.json").json()["paths"]
    return [(method.upper(), path) for path, methods in paths.items() for method in methods]


def test_a_script_wins_an_exercise(server):
    path, _, trainee = server.desk()
    assert [row["branch"] for row in trainee.get(path).json()["overloads"]] == [28]
    assert trainee.post(f"{path}/preview", json=LOWER).json()["secure"]
    trainee.post(f"{path}/acknowledge", json={}).raise_for_status()
    trainee.post(f"{path}/orders", json=LOWER).raise_for_status()
    debrief = trainee.post(f"{path}/finish").json()
    assert (debrief["won"], debrief["log"]) == (True, [])
    assert trainee.post(f"{path}/orders", json=LOWER).status_code == 403
    assert dtess.show(debrief["id"]).won


def test_the_server_keeps_the_time_and_tells_the_desk(server):
    path, link, _ = server.desk(start=False)
    with live(server, path, link) as socket:
        assert json.loads(socket.recv())["status"] == "briefing"
        server.trainer.post(f"{path}/clock", json={"speed": 60})
        while not (view := json.loads(socket.recv(10)))["overloads"]:
            assert view["time_s"] < 10
    assert view["status"] == "running"


def test_an_order_sent_twice_acts_once_and_survives_kill_9(server):
    path, _, trainee = server.desk()
    server.trainer.post(f"{path}/clock", json={"speed": 1})
    time.sleep(1.2)
    confirmed_s = trainee.post(f"{path}/orders", json=SHED).json()["time_s"]
    trainee.post(f"{path}/orders", json=SHED).raise_for_status()
    server.kill()
    server.start()
    assert trainee.post(f"{path}/orders", json=SHED).status_code == 200
    view = trainee.get(path).json()
    assert (view["status"], view["picture"]["lost_mw"]) == ("paused", approx(10))
    assert confirmed_s <= view["time_s"] < confirmed_s + 2


def test_every_route_checks_the_token_and_the_role(server):
    path, link, trainee = server.desk()
    other_path, *_ = server.desk()
    forged = server.client(link.replace(path[-8:], other_path[-8:]))
    own = {
        "",
        "/briefing",
        "/trend",
        "/frequency",
        "/dip",
        "/skip",
        "/orders",
        "/acknowledge",
        "/preview",
        "/relief/{branch}",
        "/remedies/{branch}",
        "/remedies/bus/{bus}",
        "/hint",
        "/finish",
        "/debrief",
        "/next",
        "/proposals",
        *(f"/proposals/{{number}}/{it}" for it in ("read-back", "approve", "reject", "withdraw")),
        "/proposals/{number}/carry-out",
        "/messages",
        "/contingencies",
        "/contingencies/preview",
    }
    assert len(routes(server)) > 30
    for method, route in routes(server):
        for desk in (path, other_path):
            address = re.sub(r"{\w+}", "1", route.replace("desks/{desk}", desk))[5:]
            for stranger in (server.client(), forged):
                assert stranger.request(method, address, json={}).status_code == 401, route
            theirs = (
                desk == path
                and route.removeprefix("/api/desks/{desk}") in own
                and method not in ("DELETE", "PUT")
            )
            if not theirs and route != "/api/whoami":
                assert trainee.request(method, address, json={}).status_code == 403, route
    with live(server, other_path, link) as socket, pytest.raises(ConnectionClosed):
        socket.recv(10)


def test_every_route_is_in_the_manual(server):
    manual = (ROOT / "docs/http-api.md").read_text("utf-8")
    assert [route for route in routes(server) if f"`{' '.join(route)}`" not in manual] == []


def test_a_trainee_sees_neither_the_script_nor_hidden_values(server):
    path, _, trainee = server.desk("storm", start=False)
    server.trainer.post(f"{path}/inject", json={"freeze_measurement": 23, "silence_alarms": True})
    before = trainee.get(path).json()["picture"]["flow_mw"][22]
    truth = server.trainer.post(f"{path}/clock", json={"advance_s": 30}).json()
    seen = [trainee.get(path + part) for part in ("", "/briefing", "/trend")]
    assert truth["picture"]["flow_mw"][22] != before == seen[0].json()["picture"]["flow_mw"][22]
    assert truth["overloads"]
    assert [seen[0].json()[key] for key in ("overloads", "alarms", "log")] == [[], [], []]
    assert seen[0].json()["picture"]["frozen"] == []
    assert (
        max(point["max_loading_percent"] for point in seen[2].json())
        < truth["picture"]["max_loading_percent"]
    )
    assert not any("branch 25" in answer.text or "margin buys" in answer.text for answer in seen)


def test_an_assessment_switches_the_aids_off(server):
    path, _, trainee = server.desk(mode="assessment")
    answers = (
        trainee.post(f"{path}/hint"),
        trainee.post(f"{path}/preview", json=LOWER),
        trainee.get(f"{path}/relief/28"),
        trainee.get(f"{path}/remedies/28"),
    )
    assert [answer.status_code for answer in answers] == [403] * 4


def test_the_solo_link_opens_solo_desks_and_nothing_else(server):
    solo = server.client(server.links["solo"])
    desk = solo.post("desks", json={"exercise": "storm", "mode": "solo"}).json()
    assert (
        server.client(desk["link"])
        .post(f"desks/{desk['desk']}/clock", json={"advance_s": 5})
        .is_success
    )
    assert solo.post("desks", json={"exercise": "storm"}).status_code == 403
    assert [solo.get(part).status_code for part in ("desks", "records", "exercises/storm")] == [
        403
    ] * 3


def test_other_sites_and_other_names_are_turned_away(server):
    path, link, _ = server.desk()
    assert (
        server.trainer.get("desks", headers={"Origin": "http://other.example"}).status_code == 403
    )
    assert server.trainer.get("desks", headers={"Host": "other.example"}).status_code == 421
    assert server.trainer.get("desks", headers={"Origin": server.url}).status_code == 200
    with pytest.raises(InvalidStatus), live(server, path, link, origin="http://other.example"):
        pass


def test_bodies_and_rates_have_limits(server):
    path, _, trainee = server.desk()
    assert trainee.post(f"{path}/orders", content=b" " * 300_000).status_code == 413
    assert trainee.post(f"{path}/orders", content=iter([b" " * 100_000] * 3)).status_code == 413
    assert any(trainee.get("whoami").status_code == 429 for _ in range(5000))
    assert server.trainer.get("whoami").status_code == 200


@pytest.mark.parametrize(
    ("body", "status", "message"),
    [
        (
            '{"orders": [{"kind": "set_unit", "target": 23, "mw": 401}]}',
            409,
            "the range is 0 to 400",
        ),
        ('{"orders": [{"kind": "set_unit", "target": 23, "mw": NaN}]}', 422, "finite"),
        ('{"orders": [{"kind": "set_unit", "target": 23}]}', 422, "needs its mw"),
        ("{", 422, "JSON"),
    ],
)
def test_a_bad_order_gets_a_reason(server, body, status, message):
    path, _, trainee = server.desk()
    answer = trainee.post(
        f"{path}/orders", content=body, headers={"Content-Type": "application/json"}
    )
    assert answer.status_code == status
    assert message in answer.json()["error"]


def upload(server, name, **files):
    encoded = {
        key.replace("_", "."): base64.b64encode(data).decode() for key, data in files.items()
    }
    return server.trainer.post("grids", json={"name": name, "files": encoded})


def test_an_uploaded_grid_becomes_an_ordinary_study(server):
    assert (
        upload(server, "mine", a_m=(MATPOWER / "case30.m").read_bytes()).json()["case"]
        == "grids/mine.m"
    )
    document = {"case": "grids/mine.m", "events": [{"at": "5s", "trip_branch": [34]}]}
    assert server.trainer.post("cascade", json={"document": document}).json()["idle"][
        "peak_loss_mw"
    ] == approx(3.5)
    server.trainer.put("exercises/mine", json={"document": document}).raise_for_status()
    assert dtess.run("exercises/mine.toml").expected_loss_mw == approx(3.5)
    assert server.trainer.put("exercises/mine", json={"document": document}).status_code == 422
    assert server.trainer.get("exercises/mine").json()["document"]["case"] == "grids/mine.m"


def test_nothing_from_the_browser_reads_other_files_or_runs(server):
    outside = dtess.new("outside", "grid")
    for case in ("../outside", str(outside.absolute()), "grids/../../outside"):
        assert (
            "upload the grid first"
            in server.trainer.post("cascade", json={"document": {"case": case}}).text
        )
    assert "cannot follow" in upload(server, "bad", a_m=b"system('touch made')").text
    assert upload(server, "../up", a_m=(MATPOWER / "case9.m").read_bytes()).status_code == 422
    for keys in ({"exercise": "../outside"}, {"exercise": "storm", "operator": "../me.toml"}):
        assert server.trainer.post("desks", json=keys).status_code == 422
    assert not Path("exercises").exists()


def test_new_links_end_the_old_ones(server):
    old = server.trainer
    server.kill()
    server.start("--new-links")
    assert (old.get("desks").status_code, server.trainer.get("desks").status_code) == (401, 200)


def test_serving_needs_a_free_port_and_beyond_loopback_a_public_address(server):
    assert (
        "cannot listen" in cli("serve", "--port", server.port, "--store", "new.db", status=2).stderr
    )
    assert "--public-url" in cli("serve", "--host", "0.0.0.0", "--store", "new.db", status=2).stderr
    assert not Path("new.db").exists()


def test_a_snapshot_keeps_what_came_before_it_and_nothing_after(server):
    path, _, trainee = server.desk()
    trainee.post(f"{path}/orders", json=SHED)
    server.trainer.post(f"{path}/snapshot", json={})
    server.trainer.post(f"{path}/inject", json={"trip_bus": 6})
    (snapshot,) = server.trainer.get(path).json()["snapshots"]
    view = server.trainer.post(f"{path}/retry", json={"snapshot": snapshot["snapshot"]}).json()
    assert (view["time_s"], view["picture"]["lost_mw"]) == (20, approx(10))


def test_a_closed_desk_and_a_deleted_persons_desk_are_gone(server):
    path, _, trainee = server.desk()
    trainee.post(f"{path}/finish")
    server.trainer.delete(path)
    assert trainee.get(path).status_code == 404
    path, _, trainee = server.desk(trainee="Leaves")
    dtess.delete(person="Leaves")
    assert trainee.post(f"{path}/orders", json=SHED).status_code == 404
    assert server.trainer.get("desks").json() == []


def test_the_solo_link_gives_away_neither_scripts_nor_the_trainers_exercises(server):
    server.trainer.put("exercises/exam", json={"document": {"case": "rts79"}}).raise_for_status()
    solo = server.client(server.links["solo"])
    assert "exam" not in solo.get("exercises").text
    assert solo.post("desks", json={"exercise": "exam", "mode": "solo"}).status_code == 403
    desk = solo.post("desks", json={"exercise": "storm", "mode": "solo"}).json()
    assert server.client(desk["link"]).post(f"desks/{desk['desk']}/finish").json()["log"] == []


@pytest.mark.parametrize(
    ("mode", "by_trainer"), [("training", True), ("solo", True), ("solo", False)]
)
def test_only_the_trainees_own_pauses_and_retries_cost(server, mode, by_trainer):
    path, _, trainee = server.desk(mode=mode, start=False)
    steering = server.trainer if by_trainer else trainee
    steering.post(f"{path}/clock", json={"speed": 1}).raise_for_status()
    steering.post(f"{path}/clock", json={"speed": 0, "advance_s": 100}).raise_for_status()
    steering.post(f"{path}/retry", json={"time_s": 70}).raise_for_status()
    time.sleep(0.5)
    trainee.post(f"{path}/orders", json={"orders": [{"kind": "set_unit", "target": 23, "mw": 330}]})
    card = trainee.post(f"{path}/finish").json()["scorecard"]
    assert card["retries"] == 1
    if by_trainer:
        assert card["score"] == pytest.approx(100 - 25 * 60 / 600)
    else:
        assert card["score"] < 100 - 25 * 60.4 / 600 - 5


def test_a_series_goes_on_at_the_same_link_also_after_a_restart(server):
    path, _, trainee = server.desk("rts79-stressed", series=2)
    assert trainee.post(f"{path}/next").status_code == 409
    assert trainee.post(f"{path}/finish").json()["title"] == "Emergency 1 of 2"
    server.kill()
    server.start()
    view = trainee.post(f"{path}/next").json()
    assert (view["status"], view["series"]) == ("running", {"number": 2, "of": 2})
    assert trainee.post(f"{path}/hint").status_code == 403
    trainee.post(f"{path}/finish")
    assert trainee.post(f"{path}/next").json() == {"error": "no emergency follows this one"}
    solo = server.client(server.links["solo"])
    assert (
        solo.post("desks", json={"exercise": "storm", "mode": "solo", "series": 2}).status_code
        == 403
    )
