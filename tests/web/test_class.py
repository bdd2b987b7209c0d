"""A class on a real server, and in a real browser."""

import csv
import re

import pytest
from playwright.sync_api import expect

import dtess
from dtess.web.roster import read_roster
from tests.pages import press
from tests.support import refused

NOTE_THE_TONES = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { tones.push(this.type); start.call(this, at); };
"""


@pytest.mark.parametrize(
    ("text", "options", "desks", "note"),
    [
        ("Name\r\n A  1 \r\n\r\nB 2\r\na 1\r\n", {}, ["A 1", "B 2"], "more than once"),
        ("A 1\tB 2\t\tC 3", {}, ["A 1", "B 2", "C 3"], ""),
        ('Last, A\n"Last, B"', {}, ["Last, A", "Last, B"], ""),
        ("Last, A\nLast\tB", {"turn_around": True}, ["A Last", "B Last"], "one name"),
        ("1\tA\tLast\ta@example.org\n2\tB\tLast\t", {}, ["A Last", "B Last"], "e-mail"),
        ("A, B, C", {}, ["A, B, C"], "is one name"),
        ("A\tB\tLast, C\nD; E\nF + G", {"crews": True}, ["A|B|Last, C", "D|E", "F|G"], ""),
        ("1\tA\tB\t\n2\tC\tD\tE", {"crews": True}, ["A|B", "C|D|E"], "columns of numbers"),
        ("Action taker\tShift\tDecision maker\nA\tX\tB", {"crews": True}, ["B|A"], "'Shift'"),
        ("姓名\t工号\n学员甲\t1001\n学员乙\tA1003", {}, ["学员甲", "学员乙"], "heading"),
        ("Name\tDept\tHired\nA 1\tOps\t1/2/2020", {}, ["A 1"], "heading"),
        ("Naam\tNummer\nA\t1\nB\t2", {}, ["A", "B"], "heading"),
        ('Name,Dept\n"Last, A",Ops\nB,Ops', {}, ["Last, A", "B"], "heading"),
        ("甲\uff0c乙\uff0c丙", {}, ["甲\uff0c乙\uff0c丙"], "is one name"),
        ("甲、乙", {}, ["甲、乙"], "is one name"),
        ("Traine\u0301e\nTrain\xe9e", {}, ["Train\xe9e"], "more than once"),
        ("A 1 <a@b.c>, B 2 <b@b.c>; C <c@b.c>", {}, ["A 1", "B 2", "C"], "e-mail"),
        ('"Last, A",a@b.c\n1. B 2\n2) C\n- D', {}, ["Last, A", "B 2", "C", "D"], "numbers"),
    ],
)
def test_a_pasted_list_is_read(text, options, desks, note):
    roster = read_roster(text, **options)
    assert ["|".join(desk) for desk in roster.desks] == desks
    assert note in " ".join(roster.notes) if note else not roster.notes


def test_a_list_that_cannot_be_seated_is_refused():
    assert "there are none" in refused(read_roster, " \n\t\n")
    assert "longer than 80" in refused(read_roster, "A\n" + "B" * 81)
    assert "two or three names" in refused(read_roster, "A;B\nC", crews=True)
    assert "listed twice" in refused(read_roster, "A;B\nC;a", crews=True)
    assert "where the action taker" in refused(read_roster, "A\tB\tC\nD\t\tF", crews=True)
    assert "where the decision maker" in refused(read_roster, "\tB\tC", crews=True)


def test_classes_of_crews_and_of_a_series_are_steered_across_a_restart(server):
    def open_class(names, **more):
        keys = {"exercise": "single-overload", "names": names, **more}
        return server.trainer.post("classes", json=keys)

    assert open_class("\n".join(f"Trainee {k}" for k in range(201))).status_code == 422
    assert dtess.history() == []
    crews = open_class("=1;Trainee 2;Trainee 3\nTrainee 4;Trainee 5", crews={}).json()
    series = open_class("Trainee 6", series=1, contingencies=False).json()
    path, (first, second) = f"classes/{crews['id']}", crews["desks"]
    rows = [*csv.DictReader(server.trainer.get(f"{path}/links").text.splitlines())]
    assert (len(rows), rows[0]["name"], rows[4]["role"]) == (5, "'=1", "action taker")
    you = server.client(rows[4]["link"]).get(f"desks/{second['desk']}/briefing").json()["crew"]
    assert (you["you"]["person"], you["approval"]) == ("Trainee 5", "none")
    server.trainer.post(f"desks/{first['desk']}/finish").raise_for_status()
    server.kill()
    server.start()

    trainer = server.trainer
    assert trainer.get(path).json()["desks"][0]["won"] is False
    for action, body in (("clock", {"speed": 1}), ("inject", {"trip_branch": 1})):
        answer = trainer.post(f"{path}/{action}", json=body).json()
        assert answer["done"] == 1
        assert [(it["desk"], it["error"]) for it in answer["failed"]] == [
            (first["desk"], "the exercise is over")
        ]
    assert trainer.post(f"{path}/desks", json={"names": "trainee 4;X"}).status_code == 422
    trainer.post(f"{path}/desks", json={"names": "Trainee 8;Trainee 9"}).raise_for_status()
    answer = trainer.post(f"{path}/clock", json={"speed": 0.5, "only_running": True}).json()
    assert answer == {"done": 1, "failed": [], "skipped": 2}
    assert sorted(it["speed"] for it in trainer.get("desks").json()) == [0, 0, 0, 0.5]
    dtess.delete(person="Trainee 5")
    assert server.client(rows[4]["link"]).get(f"desks/{second['desk']}").status_code == 404

    late = trainer.post(f"classes/{series['id']}/desks", json={"names": "Trainee 7"}).json()
    views = [trainer.get(f"desks/{it['desk']}").json() for it in late["desks"]]
    assert views[0]["script"] == views[1]["script"]
    assert (views[1]["series"], views[1]["contingencies"]) == ({"number": 1, "of": 1}, False)
    assert trainer.delete(path).json() == {"done": 2, "failed": []}
    assert server.client(first["link"]).get(f"desks/{first['desk']}").status_code == 404
    assert [it["id"] for it in trainer.get("classes?open=true").json()] == [series["id"]]
    attempts = trainer.get(f"{path}/results").json()["attempts"]
    assert [it["status"] for it in attempts] == ["finished", "left", "left"]


def test_a_class_from_the_pasted_list_to_the_sign_off(server, visit):
    name, page = "<b>Trainee</b>, 1", visit(server.links["trainer"], tolerated=["409"])
    press(page, "Open a class…")
    page.get_by_label("Name of the class").fill("Shift A")
    page.get_by_role("dialog").get_by_label("Mode").select_option("assessment")
    page.get_by_label("Names").fill(f"{name}\n\nTrainee 2\ntrainee 2")
    expect(page.get_by_text("given one desk: trainee 2")).to_be_visible()
    press(page, "Open all desks")
    link = page.get_by_label("All links").input_value().splitlines()[0].removeprefix(f"{name}: ")
    page.get_by_role("link", name="Sheet to print").click()
    expect(page.locator(".slip").first).to_contain_text(link)
    page.go_back()

    desk, trainee = visit(link), server.client(link)
    path = f"desks/{trainee.get('whoami').json()['desk']}"
    desk.evaluate(f"() => {{{NOTE_THE_TONES}}}")
    press(desk, "Look at the grid")
    press(page, "Start all")
    expect(page.get_by_text("1 of 2 joined, 2 running")).to_be_visible()
    press(page, "Inject into all…")
    page.get_by_label("Branch numbers").fill("1")
    press(page, "Inject")
    hush = desk.get_by_role("button", name="Hush")
    hush.click()
    expect(hush).to_be_hidden()
    assert "sine" in desk.evaluate("tones")
    server.trainer.post(f"{path}/clock", json={"advance_s": 15})
    expect(hush).to_be_visible()
    assert desk.evaluate("tones.at(-1)") == "square"
    press(desk, "Sound on")
    expect(hush).to_be_hidden()
    assert desk.evaluate("localStorage.sound") == "off"
    trainee.post(f"{path}/orders", json={"orders": [{"kind": "set_unit", "target": 23, "mw": 330}]})

    trainee.post(f"{path}/finish")
    expect(desk.get_by_text("Your debrief is waiting")).to_be_visible()
    press(page, "End all…")
    expect(page.get_by_text("Not at their desks: Trainee 2.")).to_be_visible()
    press(page, "End all")
    expect(page.get_by_label(f"Desk of {name}")).to_contain_text("Won")
    expect(desk.get_by_text("Won", exact=True)).to_be_visible()
    desk.close()
    press(page, "Add a latecomer…")
    page.get_by_label("Names").fill("Trainee 3")
    press(page, "Add")
    press(page, "Start all")
    expect(page.get_by_text("Trainee 2: the exercise is over")).to_be_visible()
    press(page, "Close all…")
    press(page, "Close all")
    expect(page.get_by_text("No desk is open")).to_be_visible()

    page.get_by_role("link", name="Records").click()
    expect(page.get_by_role("row", name="Trainee 3")).to_contain_text("given up")
    page.get_by_role("link", name="Shift A").click()
    expect(page.get_by_role("row", name="Trainee 2")).to_contain_text("No act")
    expect(page.get_by_role("row", name="Trainee 3")).to_contain_text("Given up")
    press(page, f"Grade {name}")
    page.get_by_role("textbox", name="Grade").fill("Pass")
    page.get_by_label("Your name").fill("Trainer 1")
    press(page, "Sign off")
    expect(page.get_by_role("row", name=name)).to_contain_text("Pass signed")
    page.get_by_role("link", name=name).click()
    expect(page.get_by_text(re.compile(r"Signed off by Trainer 1, \d{4}-"))).to_be_visible()
    press(page, f"Grade {name}")
    page.get_by_label("Remark").fill("<i>Later</i>")
    other_tab = {"person": name, "grade": "Fail", "signed_by": "Trainer 2", "version": 1}
    server.trainer.put(f"records/{path.removeprefix('desks/')}/appraisal", json=other_tab)
    press(page, "Save unsigned")
    expect(page.get_by_role("dialog")).to_contain_text(re.compile("now reads:Fail.*Trainer 2"))
    press(page, "Save unsigned")
    expect(page.get_by_role("row", name="<i>Later</i>")).to_contain_text("Changed since")


@pytest.mark.parametrize("title", ["", "Spring course\n\n", "sep=,\n"])
@pytest.mark.parametrize("comma", [",", ", ", "\t"])
def test_a_table_of_names_may_have_a_title_and_spaces(title, comma):
    table = "No.,Name,Hired\n1,Trainee A,2024-03-15\n2,Trainee B,2023-11-20".replace(",", comma)
    assert read_roster(title + table).desks == [["Trainee A"], ["Trainee B"]]
