"""A trainer's own large grid: its layout, its names, the compact socket, and the desk."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
from playwright.sync_api import expect
from pytest import approx
from scipy.spatial import KDTree
from websockets.sync.client import connect

import dtess
from dtess.grid.formats.choice import read_grid
from dtess.grid.layout import layout
from dtess.grid.stations import station_name
from dtess.training.alarms import with_stations
from tests.support import MATPOWER, write, write_grid


def chain(buses):
    """These buses in a row, without load."""
    header, *rows = buses.split()
    lines = " ".join(f"{k},{k + 1},0.1" for k in range(1, len(rows)))
    buses = " ".join([f"{header},load_mw", *(f"{row},0" for row in rows)])
    return read_grid(
        write_grid(buses, f"from_bus,to_bus,x_pu {lines}", "bus,output_mw,max_mw 1,0,10")
    )


def write_texas():
    """Two circuits trip, and branch 1355 into Bedford is left at 151%."""
    write(
        "exercises/texas.toml",
        'case = "grids/texas.m"\n[rules.allowable]\ncritical = "10min"\n'
        '[[events]]\nat = "10s"\ntrip_branch = [850, 851]\n',
    )
    Path("exercises/grids").mkdir()
    shutil.copy(MATPOWER / "case_ACTIVSg2000.m", "exercises/grids/texas.m")


def test_a_map_keeps_its_shape_and_finds_room_for_all_buses():
    # At 60 degrees north, two degrees of longitude are as long as one of latitude.
    buses = (
        "bus,base_kv,x,y 1,400,10,59.5 2,400,12,59.5 3,400,12,60.5 4,110,10,60.5 5,400,10,60.5 "
        "6,110,, 7,110,0,0"
    )
    points = layout(chain(buses))
    east, north = points[1] - points[0], points[2] - points[1]
    assert east == approx([north[1], 0], abs=0.05)
    assert points[4, 1] > points[3, 1]
    assert np.linalg.norm(points[5:] - points[4], axis=1).max() < 2
    assert KDTree(points).query(points, k=2)[0][:, 1].min() > 0.5


def test_without_coordinates_branches_are_short_and_no_buses_overlap():
    grid = read_grid(str(MATPOWER / "case_ACTIVSg2000.m"))
    points = layout(grid)
    lengths = np.linalg.norm(points[grid.from_at] - points[grid.to_at], axis=1)
    assert lengths.mean() < np.ptp(points, axis=0).min() / 25
    assert KDTree(points).query(points, k=2)[0][:, 1].min() > 0.4


def test_alarms_name_stations_where_there_are_any():
    buses = (
        "bus,base_kv,name,station 1,220,A1,Aston 2,110,A2,Aston 3,110,Bree, 4,110,Bus4, 5,110,5,"
    )
    grid = chain(buses)
    assert [station_name(grid, row) for row in range(5)] == ["Aston", "Aston", "Bree", "", ""]
    shown = {
        "Branch 1 (1-2) tripped": "Branch 1 (Aston 220/110 kV) tripped",
        "Branch 3 (3-4) above LTE": "Branch 3 (Bree \N{EN DASH} 4) above LTE",
        "Branch 4 (4-5) derated": "Branch 4 (4-5) derated",
        "Unit 1 tripped": "Unit 1 (Aston) tripped",
        "Bus 3 is dead": "Bus 3 (Bree) is dead",
    }
    assert {text: with_stations(grid, text) for text in shown} == shown


def test_the_changes_add_up_to_the_whole_view(server):
    path, link, trainee = server.desk()
    view = {"picture": {}}

    def receive():
        changes = json.loads(socket.recv(20))
        picture = changes.pop("picture")
        view.update(changes)
        for key, change in picture.items():
            if isinstance(change, dict):
                for row, value in zip(change["rows"], change["values"], strict=True):
                    view["picture"][key][row] = value
            else:
                view["picture"][key] = change
        assert view == trainee.get(path).json()
        return changes, picture

    with connect(f"ws{server.url[4:]}/api/{path}/live?form=changes", proxy=None) as socket:
        socket.send(link.partition("#token=")[2])
        receive()
        trainee.post(f"{path}/acknowledge", json={})
        changes, picture = receive()
        assert (set(changes), picture) == ({"alarms", "unacknowledged"}, {})
        server.trainer.post(f"{path}/inject", json={"trip_unit": 1})
        receive()
        server.trainer.post(f"{path}/inject", json={"trip_branch": 1})
        assert receive()[1]["closed"] == {"rows": [0], "values": [0]}
        server.trainer.post(f"{path}/retry", json={"time_s": 5})
        assert receive()[0]["overloads"] == []


def test_on_2000_buses_the_overload_is_found_relieved_and_reviewed(server, visit):
    write_texas()
    path, link, _ = server.desk("texas", contingencies=False)
    page = visit(link)
    expect(page.locator(".countdown")).to_contain_text("BEDFORD 1 0 \N{EN DASH} HURST 0")
    expect(page.locator(".alarms")).to_contain_text(re.compile(r"Branch 850 \(KELLER 2 1 . KELLER"))
    expect(page.locator(".flag")).to_have_text(["!!! 151%", "✕ 850", "✕ 851"])
    expect(page.locator(".legend .level")).to_have_text(["500 kV", "230 kV", "161 kV", "≤ 115 kV"])
    assert page.locator(".diagram *").count() < 100

    page.get_by_label("Find a bus").fill("presidio 2 0")
    page.keyboard.press("Enter")
    expect(page.locator(".bus.selected")).to_have_attribute("data-bus", "1002")
    expect(page.locator(".flag.critical")).to_have_text(re.compile("!!! 151% [←-↙]"))
    assert page.locator("[data-bus]").count() < 100

    page.locator(".flag.critical").click()
    expect(page.locator(".closeup [data-bus='5248'] .remedy")).to_have_text("shed 0.47")
    expect(page.locator(".closeup .reading.critical")).to_have_text("379 MW 151% !!!")
    expect(page.locator(".pad tbody tr").first).to_contain_text("5248 BEDFORD 1 0")
    page.locator(".helpers").get_by_role("button", name="BEDFORD 1 0").click()
    page.get_by_label("Shed at bus 5248").fill("100")
    page.get_by_role("button", name="Preview", exact=True).click()
    expect(page.locator(".closeup .heading")).to_contain_text("132%")
    stage, banner = (page.locator(part).bounding_box() for part in (".stage", ".banner"))
    assert banner["y"] >= stage["y"] + stage["height"] - 1
    page.get_by_role("button", name="Send 1…").click()
    expect(page.get_by_role("dialog")).to_contain_text("shed 100.0 MW at bus 5248 (BEDFORD 1 0)")
    page.keyboard.press("Enter")
    expect(page.locator(".countdown").first).to_contain_text("at 132%")
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(page.get_by_role("button", name="Send…")).to_be_disabled()

    # The last of 3,206 branches is there, and a row keeps the focus while it is out of sight.
    page.keyboard.press("b")
    for _ in range(41):
        page.keyboard.press("Tab")
    expect(page.get_by_label("Open branch 41", exact=True)).to_be_focused()
    page.locator(".pad").evaluate("pad => pad.scrollTop = 1e9")
    expect(page.get_by_label("Open branch 3206")).to_be_in_viewport()
    assert page.locator(".pad tr").count() < 50
    page.keyboard.press("Shift+Tab")
    expect(page.get_by_label("Open branch 40", exact=True)).to_be_in_viewport()
    page.keyboard.press("u")
    page.keyboard.type("1")
    server.trainer.post(f"{path}/inject", json={"trip_unit": 2})
    expect(page.locator(".alarms")).to_contain_text("Unit 2 (")
    page.keyboard.type("23")
    expect(page.locator(".pad input:focus")).to_have_value("123")

    record = server.trainer.post(f"{path}/finish").json()["id"]
    assert "Branch 1355 (5248-5428) above STE" in [it.text for it in dtess.show(record).log]
    Path("report.html").write_bytes(server.trainer.get(f"records/{record}/report").content)
    report = visit(Path("report.html").absolute().as_uri())
    report.locator(".replay .flag.critical").click()
    expect(report.locator(".replay .helpers")).to_contain_text("shed 0.47 at 5248 BEDFORD 1 0")
    report.get_by_label("Time", exact=True).fill("30")
    expect(report.locator(".replay .heading")).to_contain_text(re.compile("13[12]%"))
    report.get_by_role("treeitem").filter(has_text="dispatcher succeeds").first.click()
    expect(report.locator(".facts").first).to_contain_text("at bus 5248 (BEDFORD 1 0)")
