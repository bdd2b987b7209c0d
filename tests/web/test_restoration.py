"""A desk with frequency and restoration, through the API and in the browser."""

import re
import tomllib
from pathlib import Path

from playwright.sync_api import expect
from pytest import approx

import dtess
from tests.pages import press

HYDRO, TURBINES = range(25, 31), (1, 2)
ENERGIZES, BOTH_DEAD, FOR_REPAIR, IN_STEP, OUT_OF_STEP = 1, 2, 3, 5, 6


def orders(*given):
    return {"orders": [dict(zip(("kind", "target", "mw"), it, strict=False)) for it in given]}


def saved(server, name, events, duration="20min", **rules):
    document = {"case": "rts79", "rules": {"frequency": True, **rules}, "events": events}
    body = {"document": document | {"exercise": {"duration": duration}}}
    server.trainer.put(f"exercises/{name}", json=body).raise_for_status()
    return name


def test_a_desk_shows_the_dip_the_next_one_and_the_synchronism_check(server):
    path, _, desk = server.desk(saved(server, "lost", [{"at": "30s", "trip_unit": 23}]))
    # The figures of docs/frequency.md, which SciPy's integrator confirms.
    foreseen = desk.get(f"{path}/contingencies").json()["swinging"][0]
    assert (foreseen["numbers"], foreseen["dip"]["lost_mw"]) == ([23], approx(285))
    assert foreseen["dip"]["lowest_hz"] == approx(59.05, abs=0.005)
    assert desk.post(f"{path}/skip").status_code == 409, "only the trainer starts the clock"
    view = server.trainer.post(f"{path}/clock", json={"advance_s": 600}).json()
    assert view["picture"]["lost_by_cause_mw"]["frequency_shedding"] == approx(285)
    (island,) = view["picture"]["islands"]
    assert (island["capacity_mw"], island["load_mw"]) == (3405 - 400, approx(2850 - 285))
    assert (island["reserve_mw"], island["agc"]) == (approx(440), True)
    for query in ({}, {"span_s": 3600}):
        (line,) = desk.get(f"{path}/frequency", params=query).json()["lines"]
        time_s, lowest_hz = min(line["points"], key=lambda point: point[1])
        assert (time_s, lowest_hz) == (approx(31.4, abs=0.1), approx(59.05, abs=0.005))
    assert desk.get(f"{path}/frequency", params={"span_s": 0}).status_code == 422

    small = desk.post(f"{path}/dip", json=orders(("restore_load", 18, 20))).json()
    assert 59.7 < small["lowest_hz"] < 59.98
    assert small["lost_mw"] == 0
    everything = [("restore_load", k + 1, mw) for k, mw in enumerate(view["picture"]["missing_mw"])]
    large = desk.post(f"{path}/dip", json=orders(*(it for it in everything if it[2]))).json()
    assert large["lowest_hz"] < 59.3
    assert large["lost_mw"] > 100
    assert desk.post(f"{path}/orders", json=orders(("agc_off", 1, 5))).status_code == 422

    path, _, desk = server.desk("two-frequencies")
    picture = server.trainer.post(f"{path}/clock", json={"advance_s": 400}).json()["picture"]
    assert [k + 1 for k, place in enumerate(picture["island"]) if place == 2] == [7, 8]
    large, small = picture["islands"]
    assert picture["closing"][11:13] == [FOR_REPAIR, OUT_OF_STEP]
    assert picture["apart_hz"][12] == approx(
        small["frequency_hz"] - large["frequency_hz"], abs=2e-3
    )
    closing = orders(("close_branch", 13))
    assert "may differ by 0.1 Hz" in desk.post(f"{path}/dip", json=closing).json()["refusal"]
    assert desk.post(f"{path}/orders", json=closing).status_code == 409
    desk.post(f"{path}/orders", json=orders(("agc_on", 7))).raise_for_status()
    picture = server.trainer.post(f"{path}/clock", json={"advance_s": 300}).json()["picture"]
    assert picture["closing"][12] == IN_STEP
    desk.post(f"{path}/orders", json=closing).raise_for_status()
    assert desk.get(path).json()["picture"]["island_count"] == 1

    roles = ("decision_maker", "action_taker")
    crew = {"members": [{"person": role, "role": role} for role in roles]}
    path, _, desk = server.desk("two-frequencies", crew=crew)
    desk.post(f"{path}/proposals", json=orders(("agc_off", 1))).raise_for_status()
    assert [it["refusal"] for it in desk.get(path).json()["proposals"]] == [""]

    path, _, desk = server.desk("two-frequencies", mode="assessment")
    assert desk.post(f"{path}/dip", json=closing).status_code == 403
    path, _, desk = server.desk(mode="solo")
    assert "islands" not in desk.get(path).json()["picture"]
    assert "swinging" not in desk.get(f"{path}/contingencies").json()
    answers = desk.get(f"{path}/frequency"), desk.post(f"{path}/skip")
    assert [it.status_code for it in answers] == [409, 409]

    cut_off = {"events": [{"trip_branch": [3, 9]}]}
    start = {"record": dtess.run("rts79", settings=cut_off).id, "node": 0, "restore": True}
    refused = server.trainer.post("desks", json={"start": start})
    assert (refused.status_code, "none of its lost load" in refused.text) == (422, True)
    start |= {"record": dtess.run("exercises/lost.toml").id, "node": -1}
    start["node"] += len(server.trainer.get(f"records/{start['record']}/tree").json()["nodes"])
    opened = server.trainer.post("desks", json={"start": start}).raise_for_status().json()
    picture = server.trainer.get(f"desks/{opened['desk']}").json()["picture"]
    assert (picture["lost_mw"], picture["unit_state"][22:24]) == (approx(285), [-1, 2])


def test_a_black_start_is_written_played_to_its_debrief_and_reviewed(server, visit):
    trainer = visit(server.links["trainer"])
    trainer.get_by_role("link", name="Exercises").click()
    trainer.get_by_label("Start from").select_option("black-start")
    expect(trainer.get_by_label("Critical buses")).to_have_value("5")
    # Shorter and without voltages, which keeps the planner's play quick.
    trainer.get_by_role("combobox", name="Flow").select_option("dc")
    trainer.get_by_label("Duration").fill("25min")
    trainer.get_by_label("Cold after").fill("10min")
    press(trainer, "Save")
    expect(trainer.get_by_text("It is ready in the room")).to_be_visible()
    file = tomllib.loads(Path("exercises/black-start-copy.toml").read_text("utf-8"))
    assert (file["rules"]["frequency"], file["rules"]["restoration"]) == (True, True)
    assert (file["events"][0]["black_out"], file["conditions"]["critical_buses"]) == (True, [5])

    path, link, client = server.desk("black-start-copy", start=False, mode="solo")
    desk = visit(link)
    press(desk, "Look at the grid")
    press(desk, "Skip 1 min")
    expect(desk.get_by_text("The grid is dark.")).to_be_visible()
    expect(desk.locator(".bus.dead")).to_have_count(24)
    press(desk, "Start unit 3")
    expect(desk.get_by_label("The draft")).to_contain_text("it cannot start black")
    press(desk, "Clear")
    for unit in TURBINES:
        press(desk, f"Start unit {unit}")
    press(desk, "Send 2…")
    press(desk, "Send")
    starts = orders(*(("start_unit", unit) for unit in HYDRO))
    client.post(f"{path}/orders", json=starts).raise_for_status()
    expect(desk.locator("[data-bus='22']")).to_contain_text("↻15:00")
    press(desk, "Skip ahead")
    expect(desk.locator("[data-bus='22'] .name")).to_have_text("A:22")
    expect(desk.locator("[data-bus='1'] .name")).to_have_text("B:1")
    closing = client.get(path).json()["picture"]["closing"]
    assert (closing[2], closing[37], closing[22]) == (ENERGIZES, ENERGIZES, BOTH_DEAD)
    press(desk, "Switch AGC on in island B")
    press(desk, "Send")
    press(desk, "Branches")
    press(desk, "Close branch 3")
    press(desk, "Send 1…")
    press(desk, "Send")
    press(desk, "Loads")
    expect(desk.get_by_role("cell", name="◆ critical, cold ×2")).to_be_visible()  # noqa: RUF001
    desk.get_by_label("Restore at bus 5").fill("5")
    expect(desk.get_by_label("The draft")).to_contain_text("Relays would cost")
    # Cold, that is 5% of the two turbines. At H = 3 s it would dip 0.33 Hz, and theirs is 2.8 s.
    desk.get_by_label("Restore at bus 5").fill("1")
    expect(desk.get_by_label("The draft")).to_contain_text(
        re.compile(r"Takes 2\.0 MW in B, at once: 5\.0% of what runs\. Lowest 59\.6[3-7] Hz")
    )
    press(desk, "Send 1…")
    press(desk, "Send")
    expect(desk.locator("[data-bus='5']")).to_contain_text("1+1 of 71")
    press(desk, "Finish…")
    press(desk, "Finish")
    expect(desk.get_by_text("Not won", exact=True)).to_be_visible()
    expect(desk.get_by_role("row", name="This attempt")).to_contain_text("2,849.0 MW")
    expect(desk.get_by_role("row", name="The planner 2,")).to_be_visible()

    record = client.get(path).json()["record"]
    dtess.report(record, "attempt.html")
    page = visit(Path("attempt.html").resolve().as_uri())
    expect(page.get_by_text("Energy back, of the planner's")).to_be_visible()
    expect(page.get_by_role("cell", name="restore 1.0 MW at bus 5").first).to_be_visible()
    page.get_by_label("Time", exact=True).fill("1400")
    expect(page.locator(".replay .bus:not(.dead)")).to_have_count(3)
