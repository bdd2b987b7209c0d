"""An AC desk, through the API and in the browser."""

import math
import tomllib
from pathlib import Path

from playwright.sync_api import expect
from pytest import approx

import dtess
from tests.pages import press

CAPACITORS = [{"kind": "connect_shunt", "target": k} for k in (2, 3)]


def order(kind, target, **amount):
    return {"orders": [{"kind": kind, "target": target, **amount}]}


def test_an_ac_desk_shows_voltages_and_takes_their_orders(server):
    path, _, desk = server.desk("voltage-sag")
    view = desk.get(path).json()
    picture, grid = view["picture"], desk.get(f"{path}/briefing").json()["grid"]
    assert [(it["at"], it["mvar"]) for it in grid["ac"]["shunts"]][:2] == [(5, -100), (2, 30)]
    assert [it["branch"] for it in grid["ac"]["taps"]] == [7]
    low = {k + 1 for k, pu in enumerate(picture["voltage_pu"]) if pu < 0.95}
    assert {it["bus"] for it in view["voltages"]} == low == {3, 24}
    # The line trips at 15 s, the clock stands at 20 s, and the band allows ten minutes.
    assert [it["band_s"] for it in view["voltages"]] == approx([595, 595])
    assert view["next"] == {"what": "relays", "element": "bus 24", "in_s": approx(595)}
    parts = zip(picture["active_mw"], picture["reactive_mvar"], strict=True)
    assert [math.copysign(math.hypot(*it), it[0]) for it in parts if abs(it[0]) > 1] == approx(
        [
            mva
            for mva, mw in zip(picture["flow_mw"], picture["active_mw"], strict=True)
            if abs(mw) > 1
        ],
        abs=0.02,
    )
    assert picture["shunt_mvar"][0] == approx(-100 * picture["voltage_pu"][5] ** 2, abs=0.02)
    # The RTS's condenser at bus 14.
    assert (picture["min_mvar"][13], picture["max_mvar"][13]) == (-50, 200)
    stations = zip(picture["station_mvar"], picture["max_mvar"], strict=True)
    left_mvar = sum(most - given for given, most in stations if most is not None)
    assert picture["reserve_mvar"] == approx(left_mvar, abs=0.1)

    best = desk.get(f"{path}/remedies/bus/3").json()["controls"]
    assert {"kind": "connect_shunt", "target": 2}.items() <= best[0].items()
    assert desk.get(f"{path}/remedies/bus/99").status_code == 404
    assert len(desk.get(f"{path}/relief/23").json()) == 24
    assert desk.get(f"{path}/contingencies").json()["standing_voltage_count"] == 2
    for body, status, words in (
        (order("set_voltage", 9), 422, "set_voltage needs its pu"),
        (order("set_tap", 7, pu=1.0, mw=5), 422, "set_tap takes no mw"),
        (order("set_unit", 9, mw=50, pu=1.0), 422, "set_unit takes no pu"),
        (order("set_voltage", 9, pu=1.2), 409, "the range is 0.95 to 1.05 pu"),
        (order("set_tap", 7, pu=1.004), 409, "the nearest step is 1"),
        (order("connect_shunt", 1), 409, "it is connected already"),
    ):
        answer = desk.post(f"{path}/orders", json=body)
        assert (answer.status_code, words in answer.json()["error"]) == (status, True), answer.text

    preview = desk.post(f"{path}/preview", json={"orders": CAPACITORS}).json()["picture"]
    assert preview["before_pu"] == picture["voltage_pu"]
    desk.post(f"{path}/orders", json={"orders": CAPACITORS}).raise_for_status()
    view = desk.get(path).json()
    assert view["picture"]["voltage_pu"] == preview["voltage_pu"]
    assert (view["voltages"], view["next"]) == ([], None)
    assert desk.get(f"{path}/contingencies").json()["standing_voltage_count"] == 0
    desk.post(f"{path}/orders", json=order("set_voltage", 9, pu=1.03)).raise_for_status()
    assert desk.get(path).json()["picture"]["voltage_pu"][6] == 1.03
    trend = desk.get(f"{path}/trend", params={"bus": 3}).json()
    assert trend[17]["voltage_pu"] == approx(picture["voltage_pu"][2], abs=1e-4)

    path, _, desk = server.desk("voltage-sag", mode="assessment")
    assert desk.get(f"{path}/remedies/bus/3").status_code == 403
    server.trainer.post(f"{path}/inject", json={"freeze_measurement": [6]}).raise_for_status()
    server.trainer.post(f"{path}/inject", json={"silence_alarms": True}).raise_for_status()
    stood = desk.get(path).json()
    desk.post(f"{path}/orders", json={"orders": CAPACITORS[:1]}).raise_for_status()
    told, true = desk.get(path).json(), server.trainer.get(path).json()
    assert (stood["voltages"], stood["next"]) == ([], None)
    for key in ("flow_mw", "active_mw", "reactive_mvar"):
        assert told["picture"][key][5] == stood["picture"][key][5] != true["picture"][key][5]

    path, _, desk = server.desk("voltage-sag")
    server.trainer.post(f"{path}/clock", json={"advance_s": 597}).raise_for_status()
    view = desk.get(path).json()
    # The first step came at 615 s and took 5% of the 180 MW at bus 3. The next is due at 620 s.
    assert view["picture"]["lost_by_cause_mw"]["undervoltage_shedding"] == approx(9)
    assert [it["relays_s"] for it in view["voltages"]] == approx([3, 3])
    assert (view["picture"]["voltage_band"][2], view["next"]["in_s"]) == (-2, approx(3))

    path, _, desk = server.desk()
    assert not {"voltages", "next", "voltage_pu"} & {*(it := desk.get(path).json()), *it["picture"]}
    assert desk.get(f"{path}/remedies/bus/3").status_code == 409


def test_a_copy_of_the_sag_is_edited_played_with_the_new_orders_and_reviewed(server, visit):
    trainer = visit(server.links["trainer"])
    trainer.get_by_role("link", name="Exercises").click()
    trainer.get_by_label("Start from").select_option("voltage-sag")
    expect(trainer.get_by_label("Added shunts")).to_have_value("3: 30, 3: 30, 8: 30")
    trainer.get_by_label("Added shunts").fill("3: 30, 3: 30, 8: 40")
    press(trainer, "Add an event")
    trainer.get_by_label("What happens").last.select_option("trip_shunt")
    trainer.get_by_label("Shunt numbers").fill("4")
    press(trainer, "Save")
    expect(trainer.get_by_text("It is ready in the room")).to_be_visible()
    saved = tomllib.loads(Path("exercises/voltage-sag-copy.toml").read_text("utf-8"))
    assert saved["conditions"]["shunts"][2] == {"bus": 8, "mvar": 40, "name": "Capacitor 8"}
    assert saved["conditions"]["taps"] == {"7": {"min": 0.95, "max": 1.1, "step": 0.01}}
    assert (saved["rules"]["flow"], saved["events"][1]["trip_shunt"]) == ("ac", [4])

    path, link, client = server.desk("voltage-sag")
    desk = visit(link)
    expect(desk.locator(".bar .next")).to_have_text("Next relays at bus 24 in 09:55")
    desk.locator(".alarms").get_by_role("button", name="Bus 3 voltage low").click()
    expect(desk.locator(".bus.selected .voltage")).to_contain_text("▼0.9")
    expect(desk.get_by_text("Relief: pu at bus 3")).to_be_visible()
    for number in (2, 3):
        press(desk, f"Connect shunt {number}")
    desk.get_by_label("at bus 1 to").fill("1.04")
    desk.get_by_label("Set the tap of branch 7 to").fill("1.02")
    press(desk, "Preview")
    expect(desk.locator(".bus.selected .voltage")).to_contain_text("→")
    press(desk, "Send 4…")
    expect(desk.get_by_text("set the tap of branch 7 to 1.02")).to_be_visible()
    press(desk, "Send")
    expect(desk.locator(".countdown")).to_have_count(0)
    expect(desk.locator("[data-shunt='2']")).to_have_class("shunt in")
    press(desk, "Finish…")
    press(desk, "Finish")
    expect(desk.get_by_text("Won", exact=True)).to_be_visible()
    expect(desk.get_by_text("Buses left outside")).to_be_visible()

    dtess.report(client.get(path).json()["record"], "report.html")
    report = visit(Path("report.html").resolve().as_uri())
    expect(report.locator(".replay .voltage.short")).to_have_count(2)
    expect(report.locator(".node-panel").get_by_text("Voltages", exact=True)).to_be_visible()
