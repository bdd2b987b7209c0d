"""Writing an exercise on a grid of one's own."""

import re
import tomllib
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support import MATPOWER, write_grid

FLAG_OR_KEY = re.compile(r"--\w|\[\w+\]|\b(conditions|rules|exercise)\.\w|[a-z]_[a-z]")


@pytest.mark.slow
def test_an_exercise_is_written_on_an_uploaded_grid_without_ratings_by_clicks_alone(server, visit):
    page = visit(server.links["trainer"])
    page.get_by_role("link", name="Exercises").click()
    page.get_by_label("Or upload").set_input_files(MATPOWER / "case14.m")
    page.get_by_role("button", name="Rate branches at 1.5 times").click(timeout=90_000)
    best = page.locator(".suggestion.fit", has_text="Branch").first
    branch = int(re.match(r"Branch (\d+)", best.inner_text())[1])
    best.click()
    expect(page.get_by_text(f"Just after branch {branch} trips")).to_be_visible()
    page.get_by_role("button", name="Add an event").click()
    page.locator('[data-bus="2"] .busbar').click()
    expect(page.get_by_label("Unit numbers")).to_have_value("2")
    page.get_by_label("Show these two in an assessment").check()
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("cell", name=f"branch {branch} trips", exact=True)).to_be_visible()
    page.get_by_role("button", name="Save").click()
    with page.context.expect_page() as opened:
        page.get_by_role("button", name="Try it myself").click()
    expect(opened.value.get_by_role("dialog").get_by_role("button", name="Start")).to_be_visible()
    saved = tomllib.loads(Path("exercises/my-exercise.toml").read_text("utf-8"))
    assert saved["events"] == [
        {"at": "10s", "trip_branch": [branch]},
        {"at": "2min", "trip_unit": [2]},
    ]
    assert (saved["case"], saved["conditions"]["derive_ratings"]) == ("grids/case14.m", 1.5)
    assert saved["exercise"]["title_in_assessment"] is True


def test_remedies_lead_from_an_overloaded_base_case_and_messages_name_fields(server):
    write_grid(
        "bus,load_mw 1,0 2,220",
        "from_bus,to_bus,x_pu,continuous_mw 1,2,0.1,100 1,2,0.1,100",
        "bus,output_mw,max_mw 1,220,500 2,0,150",
        "exercises/grids/own",
    )

    def post(route, **keys):
        return server.trainer.post(route, json={"document": {"case": "grids/own", **keys}}).json()

    warnings = " ".join(post("cascade")["warnings"] + post("cascade")["concerns"])
    assert "set “Dispatch” to secure" in warnings
    assert not FLAG_OR_KEY.search(warnings)
    document, labels = {}, []
    while remedies := (found := post("draft/outages", **document))["remedies"]:
        labels.append(remedies[0]["label"])
        assert len(labels) < 3
        for key, value in remedies[0]["values"].items():
            home, (*tables, last) = document, key.split(".")
            for name in tables:
                home = home.setdefault(name, {})
            home[last] = value
    assert labels == ["Clear it by dispatch", "Let overloads trip in 15, 10 and 6 minutes"]
    # Without the local unit, the lines carry 200 of the 220 MW, or else both trip.
    assert found["outages"][0]["why"].endswith("shedding 20.0 MW; 220.0 MW lost if ignored.")

    faults = post(
        "cascade",
        conditions={"rating_scale": -1, "units_out": [7]},
        rules={"allowable": {"short": "soon"}},
        exercise={"tolerance_mw": "x"},
        events=[
            {"trip_branch": []},
            {"trip_branch": [9]},
            {"derate_branch": {"branch": 1, "to_mw": 0}},
        ],
    )["error"]
    assert [line.split(":")[0] for line in faults.splitlines()] == [
        *("Rating scale", "Units out", "Above LTE", "Event 1", "Event 2, Branch numbers"),
        *("Event 3, To, MW", "Extra loss allowed"),
    ]
    assert not FLAG_OR_KEY.search(faults)
    for route in ("draft/grid", "draft/picture", "draft/outages"):
        for case in ("../own", ["rts79"], None):
            assert "upload the grid first" in post(route, case=case)["error"]


@pytest.mark.slow
def test_a_draft_outlives_the_page_and_a_changed_file_is_replaced_only_on_request(server, visit):
    page = visit(server.links["trainer"], tolerated=["409"])
    page.get_by_role("link", name="Exercises").click()
    page.get_by_label("Title").fill("Half done")
    page.get_by_role("button", name="Add an event").click()
    page.get_by_role("link", name="Records").click()
    page.get_by_role("link", name="Exercises").click()
    expect(page.get_by_label("Title")).to_have_value("Half done")
    page.get_by_label("Branch numbers").last.fill("1\N{FULLWIDTH COMMA}2、3")
    page.get_by_label("Units out").fill("1、\N{FULLWIDTH DIGIT TWO}")
    page.reload()
    expect(page.get_by_label("Branch numbers").last).to_have_value("1, 2, 3")
    save, path = page.get_by_role("button", name="Save"), Path("exercises/my-exercise.toml")
    save.click()
    expect(page.get_by_text("Saved as")).to_be_visible()
    assert tomllib.loads(path.read_text("utf-8"))["conditions"]["units_out"] == [1, 2]

    path.write_text(theirs := path.read_text("utf-8").replace("Half done", "Theirs"), "utf-8")
    save.click()
    page.get_by_role("dialog").get_by_role("button", name="Cancel").click()
    assert path.read_text("utf-8") == theirs
    save.click()
    page.get_by_role("button", name="Replace it").click()
    expect(page.get_by_text("Saved as")).to_be_visible()
    assert "Half done" in path.read_text("utf-8")

    page.reload()
    expect(page.get_by_label("Title")).to_have_value("")
    page.get_by_label("Title").fill("A whim")
    page.reload()
    page.get_by_role("button", name="Discard it").click()
    expect(page.get_by_label("Title")).to_have_value("")
    # The only unit there is a synchronous condenser.
    expect(page.locator(".suggestion").first).to_be_visible()
    page.locator('[data-bus="14"] .busbar').click()
    expect(page.get_by_label("Bus numbers")).to_have_value("14")


def test_messages_speak_of_per_cent_and_round_their_mw(server):
    def post(**document):
        return server.trainer.post("cascade", json={"document": document}).json()

    def fault(scale):
        return post(case="rts79", events=[{"at": "1s", "change_load": {"scale": scale}}])["error"]

    assert "To, %: -50 is out of range" in fault(-0.5)
    assert fault("half").endswith("such as 75")
    write_grid(
        "bus,load_mw 1,0 2,112.34567",
        "from_bus,to_bus,x_pu,continuous_mw 1,2,0.1,200",
        "bus,output_mw,max_mw 1,100,100",
        "exercises/grids/own",
    )
    assert "loses 12.3 MW" in " ".join(post(case="grids/own")["warnings"])
