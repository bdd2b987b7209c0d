"""The pages in a real browser."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import dtess
from tests.pages import press
from tests.support import MATPOWER, twin_lines, write, write_grid
from tests.trainees import work


def test_a_trainee_wins_by_clicking_and_the_trainer_reviews_through_to_a_drill(server, visit):
    name = "<img src=x> O'Test"
    trainer = visit(server.links["trainer"])
    trainer.get_by_role("combobox", name="Trainee").fill(name)
    press(trainer, "Open desk")
    desk = visit(trainer.get_by_label("Join link").input_value())
    expect(desk.get_by_text("The trainer will start the exercise.")).to_be_visible()
    press(trainer, "Start")
    trainer.get_by_role("link", name="Look in").click()
    press(trainer, "Skip 1 min")
    press(desk, "Acknowledge all")
    desk.locator(".countdown").click()
    expect(desk.get_by_role("columnheader", name="Relief")).to_be_visible()
    desk.get_by_label("Set unit 23 to").fill("330")
    press(desk, "Preview")
    expect(desk.get_by_text("No overload is left")).to_be_visible()
    press(desk, "Send 1…")
    press(desk, "Send")
    expect(desk.locator(".countdown")).to_contain_text("clearing")
    press(desk, "Finish…")
    press(desk, "Finish")
    expect(desk.get_by_text("Won", exact=True)).to_be_visible()

    trainer.get_by_role("link", name="Review", exact=True).click()
    expect(trainer.get_by_role("heading", name=f"A single overload: {name}")).to_be_visible()
    trainer.get_by_label("Time", exact=True).fill("30")
    expect(trainer.locator(".replay .branch.long")).to_have_count(1)
    expect(trainer.locator(".node.on-path").filter(has_text="dispatcher succeeds")).to_have_count(1)
    trainer.get_by_role("link", name="People").click()
    trainer.get_by_role("link", name=name).click()
    trainer.get_by_role("button", name="Launch…").first.click(timeout=120_000)
    press(trainer, "Open desk")
    expect(trainer.get_by_text(re.compile(r"Drill: branch \d+"))).to_be_visible()


def test_alone_one_loses_by_waiting_and_then_wins_by_keyboard(server, visit):
    page = visit(server.links["solo"])
    press(page, "Practice A single overload")
    page.get_by_role("dialog").get_by_role("button", name="Start").click()
    expect(page.locator(".bar .tag")).to_contain_text("running")
    (desk,) = server.trainer.get("desks").json()
    server.trainer.post(f"desks/{desk['desk']}/clock", json={"advance_s": 1650}).raise_for_status()
    page.get_by_label("Speed").select_option("60")
    expect(page.get_by_text("Not won")).to_be_visible(timeout=60_000)
    press(page, "Try again")
    press(page, "Look at the grid")
    press(page, "Skip 1 min")
    expect(page.locator(".countdown")).to_have_count(1)
    for key in "ao":
        page.keyboard.press(key)
    expect(page.get_by_role("columnheader", name="Relief")).to_be_visible()
    page.keyboard.press("u")
    page.keyboard.type("300\n")
    expect(page.get_by_text("set unit 23 to 300.0 MW")).to_be_visible()
    page.keyboard.press("Enter")
    expect(page.locator(".countdown")).to_contain_text("clearing")


def test_the_trainer_injects_an_event_and_goes_back(server, visit):
    path, link, _ = server.desk()
    desk, trainer = visit(link), visit(server.links["trainer"])
    trainer.get_by_role("link", name="Look in").click()
    press(trainer, "Snapshot…")
    trainer.get_by_label("Name").fill("Before the fault")
    press(trainer, "Take")
    press(trainer, "Skip 1 min")
    press(trainer, "Inject…")
    trainer.get_by_label("What happens").select_option("trip_bus")
    trainer.get_by_label("Bus numbers").fill("6")
    press(trainer, "Inject")
    expect(desk.get_by_text("Bus 6 is dead")).to_be_visible()
    expect(desk.locator(".bus.dead")).to_have_count(1)
    press(trainer, "Go back…")
    press(trainer, "Before the fault")
    press(trainer, "Go back")
    expect(desk.locator(".bus.dead")).to_have_count(0)
    expect(desk.locator(".clock")).to_have_text("00:20")
    assert server.trainer.get(path).json()["record"] != path.split("/")[1]
    assert len(dtess.history()) == 2


@pytest.mark.slow
def test_a_refusal_says_why_and_a_desk_comes_back_after_a_reload_and_a_restart(server, visit):
    _, link, _ = server.desk()
    desk = visit(link, tolerated=("409", "WebSocket connection", "ERR_CONNECTION"))
    press(desk, "Branches")
    desk.get_by_label("Close branch 25").click()
    press(desk, "Send 1…")
    press(desk, "Send")
    expect(
        desk.get_by_text("Refused: cannot close branch 25: it is out for repair")
    ).to_be_visible()
    desk.reload()
    expect(desk.locator(".countdown")).to_have_count(1)
    server.kill()
    expect(desk.get_by_text("Connection lost")).to_be_visible()
    server.start()
    expect(desk.locator(".bar .tag")).to_have_text("paused")


@pytest.mark.slow
def test_an_exercise_is_written_on_an_uploaded_grid_of_300_buses(server, visit):
    page = visit(server.links["trainer"])
    page.get_by_role("link", name="Exercises").click()
    page.get_by_label("Or upload").set_input_files(MATPOWER / "case300.m")
    expect(page.get_by_text("grids/case300.m: 300 buses")).to_be_visible()
    page.get_by_label("Title").fill("Mine")
    page.get_by_label("Unrated").fill("2")
    press(page, "Add an event")
    page.get_by_label("After condition").last.fill("branch 22 open")
    page.get_by_label("Branch numbers").last.fill("40, 41")
    press(page, "Preview")
    expect(page.get_by_role("cell", name="branches 40, 41 trip", exact=True)).to_be_visible()
    press(page, "Save")
    expect(page.get_by_text("It is ready in the room")).to_be_visible()
    assert "2 scripted events" in dtess.check("exercises/my-exercise.toml").description
    desk = visit(server.desk("my-exercise")[1])
    desk.get_by_label("Find a bus").fill("9533")
    desk.keyboard.press("Enter")
    expect(desk.locator('.bus.selected[data-bus="9533"]')).to_be_in_viewport()


@pytest.mark.slow
def test_a_sweep_leads_to_its_trees_notes_voltages_and_practice(server, visit):
    sweep = dtess.sweep("rts79-stressed", ["operator-a", "average"])
    dtess.run("paper-cascade")
    page = visit(server.links["trainer"])
    page.get_by_role("link", name="Records").click()
    page.get_by_label("Search").fill("average")
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_role("link", name=sweep.id).click()
    page.get_by_role("link", name="Compare").first.click()
    expect(page.get_by_role("tree")).to_have_count(2)
    page.go_back()
    page.get_by_label("Tree of branch 7 with average").click()
    page.get_by_role("treeitem").filter(has_text="too late; branch 23 trips").first.click()
    for shown in ("branch 23 at 129%", "rule 4: procedure", "time pressure 0.6", "Median time T"):
        expect(page.locator(".facts")).to_contain_text(shown)
    page.get_by_label("Note").fill("<b>Look</b> here")
    press(page, "Save note")
    expect(page.get_by_text("The note is saved.")).to_be_visible()
    press(page, "Check with AC flow")
    expect(page.get_by_text(re.compile("Voltages range|does not converge"))).to_be_visible()
    page.reload()
    page.get_by_role("treeitem").filter(has_text="✎").click()
    expect(page.get_by_label("Note")).to_have_value("<b>Look</b> here")
    press(page, "Practice from here…")
    page.get_by_role("textbox", name="Trainee").fill("Trainee 2")
    press(page, "Open desk")
    expect(page.get_by_text("!!! Branch")).to_be_visible()


class Dithering:
    def respond(self, decision):
        if decision.memory == 3:
            return [dtess.Response(1, "gives up")]
        later = (decision.memory or 0) + 1
        return [dtess.Response(1 / 18, f"option {k}", after_s=60, memory=later) for k in range(18)]


@pytest.mark.slow
def test_a_tree_of_10_000_nodes_keeps_only_its_visible_rows(server, visit):
    run = dtess.run(twin_lines(140), Dithering(), trip_branch=1)
    assert len(run.nodes) > 10_000
    page = visit(server.links["trainer"])
    expect(page.get_by_text("Open a desk")).to_be_visible()
    page.goto(f"{server.url}/#/record/{run.id}")
    press(page, "Unfold all")
    page.get_by_role("tree").evaluate("tree => tree.scrollTop = 1e9")
    expect(page.get_by_role("treeitem").last).to_contain_text("gives up")
    assert page.get_by_role("tree").evaluate("tree => tree.scrollHeight") > 10_000 * 26
    assert page.get_by_role("treeitem").count() < 60


def test_the_report_of_indices_gives_them_and_says_how_outages_are_ranked(visit):
    found = dtess.adequacy("rts79", samples=500)
    dtess.report(found.id, "indices.html")
    page = visit(Path("indices.html").absolute().as_uri())
    expect(page.get_by_text(f"{found.eens_mwh_per_year:,.0f} ±").first).to_be_visible()
    expect(page.get_by_text("Ranked by the estimate less its error.")).to_have_count(1)


def test_reports_open_from_disk_and_ask_for_nothing(visit):
    name = "</script><script>throw 1</script>"
    exercise = work(dtess.exercise("shed-early", name), 100)
    sweep, run = dtess.sweep("rts79-stressed"), dtess.run("rts79-stressed", "expert")
    pages = []
    for k, subject in enumerate((run.id, sweep.id, exercise.id, name)):
        dtess.report(subject, f"{k}.html")
        assert not re.search(r"(src|href)=\"(?!data:)", Path(f"{k}.html").read_text("utf-8"))
        pages.append(visit(Path(f"{k}.html").absolute().as_uri()))
    press(pages[0], "Worst")
    expect(pages[0].locator(".facts").first).to_contain_text("MW lost")
    assert pages[0].pdf().startswith(b"%PDF")
    pages[1].get_by_label("Tree of branch 27 with operator-b").click()
    expect(pages[1].get_by_role("treeitem")).to_have_count(5)
    expect(pages[2].get_by_role("heading", name=f"Shed early: {name}")).to_be_visible()
    expect(pages[3].get_by_role("heading", name="Practice next")).to_be_visible()


@pytest.mark.slow
def test_a_preview_is_dropped_when_the_grid_changes(server, visit):
    path, link, _ = server.desk()
    desk = visit(link)
    desk.get_by_label("Set unit 23 to").fill("330")
    press(desk, "Preview")
    expect(desk.get_by_text("Study mode")).to_be_visible()
    server.trainer.post(f"{path}/inject", json={"trip_branch": 23})
    expect(desk.get_by_text("The grid has changed")).to_be_visible()
    expect(desk.get_by_text("Study mode")).to_be_hidden()


@pytest.mark.slow
def test_a_series_leads_from_one_emergency_to_the_next_and_the_risk_can_be_cancelled(server, visit):
    trainer = visit(server.links["trainer"])
    trainer.get_by_role("combobox", name="Mode", exact=True).select_option("series")
    trainer.get_by_role("combobox", name="Trainee").fill("Trainee 1")
    press(trainer, "Open desk")
    desk = visit(trainer.get_by_label("Join link").input_value())
    expect(desk.get_by_role("heading", name="Emergency 1 of 12")).to_be_visible()
    press(trainer, "Start")
    press(desk, "Finish…")
    press(desk, "Finish")
    expect(desk.get_by_text("Right orders:").first).to_be_visible()
    press(desk, "Next emergency")
    expect(desk.locator(".bar .title")).to_contain_text("Emergency 2 of 12")
    expect(desk.locator(".bar .tag")).to_contain_text("running")

    trainer.get_by_role("link", name="People").click()
    trainer.get_by_role("link", name="Trainee 1").click()
    press(trainer, "Cancel")
    press(trainer, "Start again")
    expect(trainer.get_by_text("Too little data")).to_be_visible(timeout=120_000)
    expect(trainer.get_by_text("The expert", exact=True)).to_have_count(0)


@pytest.mark.slow
def test_a_link_and_a_breaker_stand_in_the_diagram(server, visit):
    write_grid(
        "bus,load_mw,base_kv 1,0,220 2,0,220 3,60,220 4,40,220 5,0,220 6,30,110 7,10,20",
        "from_bus,to_bus,x_pu,continuous_mw,breaker,element 2,3,0.1,99,0, 2,4,0.1,99,0, 3,4,0,0,1, "
        "4,5,0.1,60,0,T1 5,6,0,60,0,T1 5,7,0.1,20,0,T1",
        "bus,output_mw,max_mw 1,100,200 3,40,90",
        "exercises/grids/own",
        links="from_bus,to_bus,set_mw 1,2,100",
    )
    write("exercises/own.toml", 'case = "grids/own"\n[[events]]\nat = "1min"\ntrip_link = 1\n')
    path, link, _ = server.desk("own")
    page = visit(link)
    expect(page.get_by_text("DC 100")).to_be_visible()
    expect(page.locator("[data-branch='3'] rect")).to_have_count(1)
    server.trainer.post(f"{path}/clock", json={"advance_s": 60}).raise_for_status()
    page.get_by_role("button", name="DC link 1 tripped").click()
    expect(page.locator(".link.open.selected")).to_have_count(1)
