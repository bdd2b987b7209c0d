import csv
from pathlib import Path

from pytest import approx

import dtess
from tests.support import MATPOWER, cancelling_reactances, refused, twin_lines, write_grid


def test_operators_stand_side_by_side_with_yearly_risk():
    a, b = dtess.sweep("rts79-stressed", ["operator-a", "operator-b"]).operators
    assert (a.total_avoidable_loss_mw, b.total_avoidable_loss_mw) == approx(
        (68.219853 - 67.181593, 248.836919 - 67.181593), abs=1e-4
    )
    assert b.risk_mw_per_year == approx((0.02 + 0.41) * 119.66846 + (0.48 + 0.33) * 4.75)
    assert [row.event for row in b.events[:4]] == ["branch 7", "branch 27", "branch 5", "branch 10"]


def test_units_that_are_out_are_not_swept_and_rates_come_from_mttf():
    rows = {row.event: row for row in dtess.sweep("rts79-stressed", events="units").events}
    assert set(rows) == {f"unit {k}" for k in range(1, 34) if k not in (10, 18)}
    assert rows["unit 23"].outages_per_year == approx(8760 / 1100)
    assert rows["unit 15"].risk_mw_per_year is None


def test_an_event_that_fails_is_reported_and_the_others_are_kept():
    result = dtess.sweep(cancelling_reactances())
    assert [failed.event for failed in result.failed] == ["branch 3"]
    assert {row.event: row.expected_loss_mw for row in result.events} == {
        "branch 1": 0,
        "branch 2": 0,
        "branch 4": 10,
    }
    assert result.total_expected_loss_upper_mw == 10 + 60
    assert result.to_frame().set_index("event").expected_loss_mw.isna()["branch 3"]
    assert "failed" in refused(result.tree, "branch 3")


def test_a_rows_tree_is_the_run_of_that_outage():
    tree = dtess.sweep("rts79-stressed", ["operator-a", 0.2]).tree("Branch 27", "fixed 0.2")
    assert tree.nodes == dtess.run("rts79-stressed", 0.2, trip_branch=27).nodes


def test_two_operators_of_one_name_are_kept_apart():
    names = [part.operator for part in dtess.sweep(twin_lines(), [0.1, 0.1]).operators]
    assert names == ["fixed 0.1", "fixed 0.1'"]


def test_names_stay_text_in_tables_and_plots():
    grid = write_grid(
        "bus,load_mw 1,0 2,10",
        r"from_bus,to_bus,x_pu,name 1,2,0.1,=1+$\x$",
        "bus,output_mw,max_mw 1,10,20",
    )
    dtess.flow(grid).to_csv("flows.csv")
    with Path("flows.csv").open(newline="", encoding="utf-8") as file:
        assert next(csv.DictReader(file))["name"] == r"'=1+$\x$"
    dtess.sweep(grid).plot("sweep.svg")
    assert r"=1+$\x$" in Path("sweep.svg").read_text("utf-8")


def test_a_matpower_file_is_swept_with_default_settings():
    result = dtess.sweep(MATPOWER / "case30.m")
    assert (len(result.events), result.failed, result.risk_mw_per_year) == (41, (), None)
    # Branch 34 alone feeds bus 26.
    assert result.tree("branch 34").expected_loss_mw == approx(3.5)
