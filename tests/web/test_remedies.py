"""What the desk says about overloads and their remedies, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.support import write, write_grid
from tests.web.test_large_grids import write_texas


def overloaded(server, visit, buses, branches, units):
    write_grid(
        f"bus,load_mw {buses}",
        f"from_bus,to_bus,x_pu,continuous_mw {branches}",
        f"bus,output_mw,max_mw {units}",
        "exercises/grids/own",
    )
    write("exercises/own.toml", 'case = "grids/own"\n[rules.allowable]\nlong = "15min"\n')
    page = visit(server.desk("own")[1])
    page.set_viewport_size({"width": 1280, "height": 720})
    return page


@pytest.mark.slow
def test_units_show_the_whole_mw_that_they_move_and_the_overload_that_they_worsen(server, visit):
    """Each of two units feeds the load over its own line, so one's loss is the other's gain."""
    page = overloaded(
        server, visit, "1,0 2,220 3,0", "1,2,0.1,104 3,2,0.1,105", "1,110,500 3,110,500"
    )
    page.get_by_role("button", name="Branch 1 (").first.click()
    warned = page.locator(".pad").get_by_title("worsens branch 2")
    expect(warned).to_have_text(["lower 1.00 ⚠", "raise 1.00 ⚠"])
    page.keyboard.press("l")
    expect(page.locator(".pad").get_by_role("cell", name="0.50", exact=True)).to_be_visible()


def test_the_loads_open_when_units_have_next_to_nothing_to_give(server, visit):
    """The line is 15 MW over, and the unit behind it has 1 MW left."""
    page = overloaded(server, visit, "1,0 2,169", "1,2,0.1,100", "1,115,500 2,54,55")
    for _ in range(2):
        page.get_by_role("button", name="Units", exact=True).click()
        page.locator(".countdown").click()
        expect(page.get_by_label("Shed at bus 2")).to_be_visible()


@pytest.mark.slow
def test_the_list_of_overloads_leads_to_those_out_of_sight(server, visit):
    ends = range(2, 8)
    buses, lines = " ".join(f"{k},110" for k in ends), " ".join(f"1,{k},0.1,100" for k in ends)
    page = overloaded(server, visit, f"1,0 {buses}", lines, "1,660,900")
    expect(page.locator(".countdown").last).not_to_be_in_viewport()
    page.get_by_role("button", name="more ↓").click()
    expect(page.locator(".countdown").last).to_be_in_viewport()
    expect(page.get_by_role("button", name="To the top")).to_be_visible()


@pytest.mark.slow
def test_find_takes_a_branch_by_number_or_ends_and_readings_keep_off_the_buses(server, visit):
    write_texas()
    page = visit(server.desk("texas", contingencies=False)[1])
    page.set_viewport_size({"width": 1280, "height": 720})
    page.get_by_label("Find a bus").fill("bedford - hurst")
    page.keyboard.press("Enter")
    expect(page.locator(".branch.selected title")).to_contain_text("BEDFORD")
    for text, branch in (
        ("4114-4113", 728),
        ("5428 \N{EN DASH} 5248", 1355),
        ("728", 728),
        ("5248-5428", 1355),
        ("4113-4114", 728),
    ):
        page.get_by_label("Find a bus").fill(text)
        page.keyboard.press("Enter")
        expect(page.locator(".branch.selected")).to_have_attribute("data-branch", str(branch))
    page.get_by_role("button", name="Around").click()
    expect(page.locator(".closeup .remedy").filter(has_text="shed").first).to_be_visible()
    boxes = "all => all.map(it => it.getBoundingClientRect().toJSON()).filter(it => it.width)"
    names = page.locator(".closeup .bus .name").evaluate_all(boxes)
    for one in page.locator(".closeup .reading").evaluate_all(boxes):
        for other in names:
            across = min(one["right"], other["right"]) - max(one["left"], other["left"])
            down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
            assert min(across, down) < 5
