"""What counts in a class's figures, and what one desk may learn before the others."""

from pathlib import Path

import dtess
from dtess.review.people.standing import training_records

CURE = {"orders": [{"kind": "set_unit", "target": 23, "mw": 330}]}


def open_class(server, size, **more):
    """Its path, and each desk's path and client."""
    names = "\n".join(f"Trainee {k + 1}" for k in range(size))
    keys = {"exercise": "single-overload", "names": names, **more}
    group = server.trainer.post("classes", json=keys).raise_for_status().json()
    desks = [(f"desks/{it['desk']}", server.client(it["link"])) for it in group["desks"]]
    return f"classes/{group['id']}", desks


def test_empty_seats_replays_and_latecomers_do_not_distort_a_class(server):
    trainer, (path, desks) = server.trainer, open_class(server, 5)
    empty, asleep, failed, interrupted, late = desks

    def advance(seconds, *chosen):
        for desk, _ in chosen:
            trainer.post(f"{desk}/clock", json={"advance_s": seconds}).raise_for_status()

    advance(5, *desks)
    for desk, _ in desks[:4]:
        trainer.post(f"{desk}/inject", json={"change_load": {"bus": 3, "by_mw": 5}})
    advance(125, *desks)
    for desk, trainee in (failed, interrupted):
        trainee.post(f"{desk}/acknowledge", json={})
    advance(570, failed)
    for desk, trainee in (failed, interrupted):
        trainer.post(f"{desk}/retry", json={"time_s": 11}).raise_for_status()
        trainee.post(f"{desk}/orders", json=CURE).raise_for_status()
    late[1].post(f"{late[0]}/orders", json=CURE)
    asleep[1].post(f"{asleep[0]}/finish")
    assert trainer.post(f"{path}/finish").json() == {"done": 4, "failed": [], "skipped": 1}

    result = trainer.get(f"{path}/results").json()
    keys = ("status", "counted", "unattended", "resumed_at_s", "other_script")
    assert [tuple(it[key] for key in keys) for it in result["attempts"]] == [
        ("finished", False, True, 0, False),
        ("finished", True, False, 0, False),
        ("taken back", True, False, 0, False),
        ("finished", False, False, 11, False),
        ("taken back", False, False, 0, False),
        ("finished", False, False, 11, False),
        ("finished", True, False, 0, True),
    ]
    assert (result["finished"], result["won"], result["median_response_s"]) == (3, 1, 120)
    assert [it["outcome"]["notice_s"] for it in result["attempts"][:2]] == [None, None]
    assert result["attempts"][2]["outcome"] is None
    usual, other = (trainer.get(f"{desk}/debrief").json() for desk, _ in (empty, late))
    assert result["yardsticks"][0]["idle"] == usual["idle"] != other["idle"]

    (nobody,), (replay,) = (training_records(Path("dtess.db"), f"Trainee {k}") for k in (1, 3))
    assert (nobody.notice_s, nobody.act_s, nobody.unattended) == (None, None, True)
    assert (replay.retries, replay.resumed_at_s) == (1, 11)
    assert [it.exercises for it in dtess.people()] == [0, 1, 0, 0, 1]
    assert sum(it.taken_back for it in dtess.history()) == 2
    left_out, slept, back = (dtess.calibrate(f"Trainee {k}") for k in (1, 2, 3))
    assert (left_out.censored, slept.censored) == (0, 1)
    assert "may have been empty" in " ".join(left_out.warnings)
    assert "1 attempt taken back" in " ".join(back.warnings)


def test_an_early_finisher_sees_nothing_of_the_rest_while_others_play(server):
    trainer = server.trainer
    path, ((desk, trainee), (next_desk, neighbor), (absent, _)) = open_class(
        server, 3, exercise="silent-alarms", mode="assessment"
    )
    for it in (desk, next_desk):
        trainer.post(f"{it}/clock", json={"advance_s": 1})

    def seen():
        view = trainee.get(desk).json()
        shown = [view[key] for key in ("time_s", "picture", "alarms", "overloads")]
        return shown + [trainee.get(f"{desk}/{it}").json() for it in ("briefing", "trend")]

    before = seen()
    assert set(trainee.post(f"{desk}/finish").json()) == {"withheld", "message"}
    assert seen() == before
    assert trainee.get(f"{desk}/debrief").status_code == 409
    assert trainee.get(f"{desk}/contingencies").status_code == 403
    assert trainer.get(f"{desk}/debrief").json()["title"] == "Silent alarms"
    trainer.delete(absent)
    assert neighbor.post(f"{next_desk}/finish").json()["title"] == "Silent alarms"
    assert trainee.get(f"{desk}/debrief").json()["title"] == "Silent alarms"
    assert seen() != before
    assert trainer.post(f"{path}/clock", json={"speed": 0}).json()["done"] == 0


def test_a_series_goes_on_without_its_debriefs_but_not_while_the_class_is_paused(server):
    path, ((desk, trainee), (slow, _)) = open_class(server, 2, series=3)

    def steer(speed):
        return server.trainer.post(f"{path}/clock", json={"speed": speed}).json()

    def debrief(**query):
        return trainee.get(f"{desk}/debrief", params=query).status_code

    steer(1)
    assert trainee.post(f"{desk}/finish").json()["withheld"]
    assert steer(0) == {"done": 1, "failed": [], "between": 1}
    assert "the class is paused" in trainee.post(f"{desk}/next").json()["error"]
    server.kill()
    server.start()
    assert (trainee.post(f"{desk}/next").status_code, debrief()) == (409, 409)
    assert steer(1) == {"done": 1, "failed": [], "between": 1}
    assert trainee.post(f"{desk}/next").json()["status"] == "running"
    trainee.post(f"{desk}/finish")
    assert debrief(emergency=1) == 409
    server.trainer.post(f"{slow}/finish")
    assert (debrief(emergency=1), debrief()) == (200, 409)
    server.trainer.post(f"{path}/finish")
    assert debrief() == 200
