"""What a real server must bear in a classroom."""

import json
import os
import signal
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime
from pathlib import Path

import httpx
import pytest
from pytest import approx

import dtess
from dtess.web.live_desk import STALL_S
from dtess.web.report import STATIC
from dtess.web.server import _origin
from tests.support import cli, refused

LOWER = {"orders": [{"kind": "set_unit", "target": 23, "mw": 330}]}
SLOW = """
case = "case118"
[conditions]
derive_ratings = 1.5
[rules.allowable]
long = "7min"
short = "6min"
critical = "5min"
"""


@pytest.mark.slow
def test_a_second_server_is_refused_and_told_where_the_first_is(server):
    path, _, trainee = server.desk()
    Path("link.db").symlink_to("dtess.db")
    for store in ("dtess.db", "link.db"):
        told = " ".join(cli("serve", "--port", 0, "--store", store, status=2).stderr.split())
        assert f"{server.url} (process {server.process.pid} " in told
    trainee.post(f"{path}/orders", json=LOWER).raise_for_status()
    assert [it.kind for it in dtess.show("last").log if it.kind == "restart"] == []


@pytest.mark.slow
def test_a_stall_pauses_the_desks_and_is_not_exercise_time(server):
    path, _, trainee = server.desk(mode="assessment")
    before_s = server.trainer.post(f"{path}/clock", json={"speed": 120}).json()["time_s"]
    os.kill(server.process.pid, signal.SIGSTOP)
    time.sleep(STALL_S + 0.5)
    os.kill(server.process.pid, signal.SIGCONT)
    view = trainee.get(path).json()
    assert (view["status"], "stood still" in view["error"]) == ("paused", True)
    assert view["time_s"] < before_s + 120 * 2
    trainee.post(f"{path}/orders", json=LOWER).raise_for_status()
    debrief = trainee.post(f"{path}/finish").json()
    assert (debrief["won"], debrief["scorecard"]["pauses"]) == (True, 0)


def test_downtime_is_not_charged_to_a_desk_that_was_paused(server):
    path, _, trainee = server.desk(mode="solo", start=False)
    for change in ({"speed": 1, "advance_s": 20}, {"speed": 0}):
        trainee.post(f"{path}/clock", json=change).raise_for_status()
    server.kill()
    with closing(sqlite3.connect("dtess.db")) as store, store:
        store.execute(
            "UPDATE entries SET content = json_set(content, '$.at', ?)",
            (datetime(2020, 1, 1).astimezone().isoformat(),),
        )
    server.start()
    trainee.post(f"{path}/orders", json=LOWER).raise_for_status()
    card = trainee.post(f"{path}/finish").json()["scorecard"]
    assert card["paused_s"] == approx(0, abs=30)
    assert card["score"] > 85


@pytest.mark.slow
def test_thirty_browsers_behind_one_address_load_the_page(server):
    files = [it.relative_to(STATIC).as_posix() for it in STATIC.rglob("*.*")]
    with httpx.Client(base_url=server.url, trust_env=False) as client:
        answers = {client.head(f"/static/{name}").status_code for name in 30 * files}
    assert answers == {200}


def test_a_locked_store_holds_up_only_those_who_must_write(server):
    (path, _, waiting), (other_path, _, other) = server.desk(), server.desk()
    server.trainer.post(f"{other_path}/clock", json={"speed": 1})
    with closing(sqlite3.connect("dtess.db")) as store, ThreadPoolExecutor() as pool:
        store.execute("BEGIN IMMEDIATE")
        order = pool.submit(waiting.post, f"{path}/orders", json=LOWER)
        start_s = other.get(other_path).json()["time_s"]
        while other.get(other_path).json()["time_s"] < start_s + 1.5:
            time.sleep(0.1)
        assert len(server.trainer.get("desks").json()) == 2
        assert not order.done()
        store.rollback()
        assert order.result().status_code == 200


@pytest.mark.slow
def test_a_long_debrief_holds_up_no_other_desk_and_ctrl_c_ends_an_assessment(server):
    Path("exercises").mkdir()
    script = "".join(f'[[events]]\nat = "{k}min"\ntrip_branch = {4 * k}\n' for k in range(1, 40))
    Path("exercises/slow.toml").write_text(f'{SLOW}[exercise]\nduration = "1h"\n{script}', "utf-8")
    (slow_path, _, slow), (path, _, trainee) = server.desk("slow"), server.desk(trainee="Trainee 2")
    with ThreadPoolExecutor() as pool:
        finishing, orders = pool.submit(slow.post, f"{slow_path}/finish"), 0
        while not finishing.done() and orders < 8:
            trainee.post(f"{path}/orders", json=LOWER).raise_for_status()
            orders += 1
        assert orders == 8
        trainee.post(f"{path}/finish").raise_for_status()
        asked = {"person": "Trainee 2", "study": "slow"}
        report = pool.submit(server.trainer.get, "person/report", params=asked)
        while not (risk := server.trainer.get("person/risk", params=asked).json())["total"]:
            pass
        assert risk["result"] is None
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(30) in (0, 130)
        assert report.exception() or report.result().is_error


@pytest.mark.parametrize(
    "url",
    [
        *("", "grid.example", "http://", "http://[", "http://[::1", "http://[1:2]", "http://a b"),
        *("http://a:port", "http://a:99999", "http://a/path", "http://u:p@a", "http://a?x"),
        *("ftp://a", "http://a..b", "http://\udcff"),
    ],
)
def test_a_malformed_public_url_is_refused(url):
    assert "is not an address such as" in refused(dtess.serve, public_url=url)


def test_a_public_url_is_taken_as_browsers_send_it():
    given = ("HTTPS://Grid.Example:443/", "http://[::1]:81", "http://bücher.example", "http://pc_7")
    assert [*map(_origin, given)] == [
        *("https://grid.example", "http://[::1]:81"),
        *("http://xn--bcher-kva.example", "http://pc_7"),
    ]
    assert "--public-url" in cli("serve", "--public-url", "http://[", status=2).stderr


def test_an_assessment_keeps_its_title_and_goal_for_the_debrief(server):
    path, _, trainee = server.desk("silent-alarms", mode="assessment")
    seen = json.dumps([trainee.get(path + part).json() for part in ("", "/briefing", "/trend")])
    assert "ilent" not in seen
    assert "scanning" not in seen
    assert server.trainer.get(f"{path}/briefing").json()["title"] == "Silent alarms"
    assert trainee.post(f"{path}/finish").json()["title"] == "Silent alarms"
    drill, _, trainee = server.desk("rts79-stressed", mode="assessment", outage="branch 7")
    assert trainee.get(f"{drill}/briefing").json()["title"] == "Assessment"
