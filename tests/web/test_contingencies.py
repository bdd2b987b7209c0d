"""The next outage at a served desk."""

from playwright.sync_api import expect
from pytest import approx

from tests.support import twin_lines, write

RAISE = {"orders": [{"kind": "set_unit", "target": 2, "mw": 30}]}


def twins():
    """Either line would carry all 150 MW, against its rating of 100."""
    write("exercises/twins.toml", f'case = "../{twin_lines(load=150, local_mw=80)}"\n')
    return "twins"


def worst(answer):
    return answer.json()["overloading"][0]["overloads"][0]["loading_percent"]


def test_each_role_gets_its_own_analysis_and_only_the_trainer_turns_it_off(server):
    path, _, trainee = server.desk(twins())
    analysis, trainer = f"{path}/contingencies", server.trainer
    assert worst(trainee.post(f"{analysis}/preview", json=RAISE)) == approx(120)
    assert "preview" not in [line["kind"] for line in trainer.get(path).json()["log"]]
    for event in ({"freeze_measurement": [1, 2]}, {"change_load": {"by_mw": 43}}):
        trainer.post(f"{path}/inject", json=event).raise_for_status()
    # Unit 1 has 350 of the 430 MW of headroom, and so takes up 35 MW.
    assert (worst(trainee.get(analysis)), worst(trainer.get(analysis))) == approx((150, 185))
    trainer.post(f"{path}/clock", json={"advance_s": 5})
    assert trainee.get(analysis).json()["time_s"] == 25
    impossible = {"orders": [{"kind": "set_unit", "target": 9, "mw": 1}]}
    assert trainee.post(f"{analysis}/preview", json=impossible).status_code == 409
    assert trainee.put(analysis, json={"allowed": False}).status_code == 403
    trainer.put(analysis, json={"allowed": False}).raise_for_status()
    assert trainee.get(analysis).status_code == 403
    assert trainee.post(f"{analysis}/preview", json=RAISE).status_code == 403
    assert trainer.get(analysis).status_code == 200

    other, _, assessed = server.desk("twins", mode="assessment")
    assert assessed.get(f"{other}/contingencies").status_code == 200
    assert assessed.post(f"{other}/contingencies/preview", json=RAISE).status_code == 403
    assert assessed.get(analysis).status_code == 403


def test_the_panel_follows_the_grid_the_preview_and_the_trainers_switch(server, visit):
    path, link, _ = server.desk(twins())
    page, asked = visit(link, tolerated=["403"]), []
    panel = page.get_by_role("region", name="Next outage")
    first = panel.locator(".outage").first
    expect(first).to_contain_text("2 at 150%")
    page.on("request", lambda request: asked.append(request.url))
    server.trainer.post(f"{path}/clock", json={"advance_s": 40})
    expect(panel).to_contain_text("as of 01:00")
    assert not [url for url in asked if "contingencies" in url]

    page.get_by_label("Set unit 2 to").fill("30")
    page.get_by_role("button", name="Preview").click()
    expect(panel).to_contain_text("2 better")
    first.click()
    expect(first).to_contain_text("2 at 120%!▼ from 150%")
    expect(page.locator('.selected[data-branch="1"]')).to_have_count(1)
    page.get_by_role("button", name="Back to live").click()
    expect(first).to_contain_text("2 at 150%")

    server.trainer.post(f"{path}/inject", json={"trip_branch": 1})
    expect(panel).to_contain_text("Overloaded already:2 at 150%")
    panel.get_by_role("button", name="Load cut").click()
    expect(first).to_contain_text("cuts 70.0 MW")

    trainer = visit(server.links["trainer"])
    trainer.get_by_role("link", name="Look in").click()
    expect(trainer.get_by_label("Allowed")).to_be_checked()
    trainer.get_by_label("Allowed").uncheck()
    expect(panel).to_contain_text("The trainer has turned this off.")
    expect(panel.locator(".outage")).to_have_count(0)
