"""Pairs, samples, corridors, lists and load levels."""

import statistics
from pathlib import Path

import pytest
from pytest import approx
from scipy.stats import t as student

import dtess
from tests.support import cli, refused, twin_lines, write, write_grid

STUDY = "rts79-stressed"


def losses(result):
    return {row.event: row.expected_loss_mw for row in result.events}


def feeders(*loads):
    """Each branch alone feeds one load."""
    return write_grid(
        "bus,load_mw 100,0 " + " ".join(f"{k},{mw}" for k, mw in enumerate(loads, 1)),
        "from_bus,to_bus,x_pu,outages_per_year,repair_h "
        + " ".join(f"100,{k},0.1,{k},10" for k in range(1, len(loads) + 1)),
        "bus,output_mw,max_mw 100,0,9000",
    )


def test_every_pair_once_with_the_rate_of_overlapping_outages():
    result = dtess.sweep(feeders(1, 10, 100), events="pairs")
    assert losses(result) == {"branches 2+3": 110, "branches 1+3": 101, "branches 1+2": 11}
    assert result.events[0].outages_per_year == approx(2 * 3 * (10 + 10) / 8760)
    assert result.tree("Branches 1 + 3").expected_loss_mw == 101


def test_a_sample_is_seeded_and_estimates_the_total():
    grid = feeders(*range(1, 13))
    result = dtess.sweep(grid, events="pairs", samples=20, seed=3)
    drawn = list(losses(result).values())
    error = 66 * statistics.stdev(drawn) * ((1 - 20 / 66) / 20) ** 0.5
    assert (len(drawn), result.total_expected_loss_mw) == (20, sum(drawn))
    assert result.estimate.total_expected_loss_mw == approx(66 * statistics.mean(drawn))
    assert result.estimate.confidence_interval_mw == approx(
        student.interval(0.95, 19, 66 * statistics.mean(drawn), error)
    )
    assert dtess.repeat(result.id).events == result.events
    assert dtess.sweep(grid, events="pairs", samples=20, seed=4).events != result.events
    # Each load is in 11 pairs.
    everything = dtess.sweep(grid, events="pairs", samples=66).estimate
    assert everything.confidence_interval_mw == approx((11 * 78, 11 * 78))


def test_a_very_large_sweep_lists_the_costliest_and_sums_all(monkeypatch):
    for module in ("sums", "job"):
        monkeypatch.setattr(f"dtess.sweeps.{module}.MOST_LISTED", 2)
    result = dtess.sweep(feeders(1, 10, 100, 1000), events="pairs")
    assert losses(result) == {"branches 3+4": 1100, "branches 2+4": 1010}
    assert (result.total_expected_loss_mw, result.unlisted) == (3 * 1111, 4)
    stored = dtess.show(result.id)
    assert stored == result
    assert stored.tree("branches 2+4").state(0).loss_mw == 1010
    assert "has no row" in refused(stored.tree, "branches 1+2")


def test_trees_beyond_the_budget_are_computed_again(monkeypatch):
    monkeypatch.setattr("dtess.sweeps.recording._MOST_BYTES_OF_TREES", 1)
    stored = dtess.show(dtess.sweep(STUDY).id)
    assert len(stored._trees) == 1
    assert stored.tree("branch 27").nodes == dtess.run(STUDY, trip_branch=27).nodes


def test_the_corridors_of_rts79_are_its_four_double_lines():
    result = losses(dtess.sweep(STUDY, events="corridors"))
    assert set(result) == {f"branches {k}+{k + 1}" for k in (25, 32, 34, 36)}
    assert result["branches 25+26"] == dtess.run(STUDY, trip_branch=[25, 26]).expected_loss_mw


def test_a_list_names_outages_in_one_row_or_several_and_outlives_its_file():
    rows = "name,branch,bus,outages_per_year\nRiver,1+2,,0.5\nStorm,1,,\nstorm,,3,\n,3,,\n"
    result = dtess.sweep(feeders(1, 10, 100), events=write("list.csv", rows))
    assert [(row.event, row.expected_loss_mw, row.risk_mw_per_year) for row in result.events] == [
        ("Storm", 101, None),
        ("branch 3", 100, 300),
        ("River", 11, 5.5),
    ]
    Path("list.csv").unlink()
    assert dtess.repeat(result.id).events == result.events
    assert dtess.show(result.id).tree("river").expected_loss_mw == 11


@pytest.mark.parametrize(
    "text",
    ['Branches\n"1, 2"', "My list\n\nName;Branch\n;1 2\n", "branch\t\n2+1\t\n", "branch\n1.0 2.0"],
)
def test_a_list_as_people_write_it(text):
    Path("list.csv").write_text(text, "utf-16")
    assert losses(dtess.sweep(feeders(1, 10), events="list.csv")) == {"branches 1+2": 11}


def test_all_faults_of_a_list_are_named_at_once():
    rows = 'name,branch,unit,outages_per_year\na,39,,\nb,1.5,,\nc,,,\nd,,1,-1\ne,"1,002",,'
    lines = refused(dtess.sweep, STUDY, events=write("list.csv", rows)).split("\n")
    expected = ["no branch 39", "'1.5' is not", "trips nothing", "at least 0", "one branch or two"]
    for number, (line, what) in enumerate(zip(lines, expected, strict=True), start=2):
        assert line.startswith(f"list.csv, line {number}")
        assert what in line
    assert not Path("dtess.db").exists()


def test_a_spreadsheets_sums_and_errors_are_not_taken_for_data_or_comments():
    write("list.csv", "name,branch\na,1.2E+01\nTotal,12")
    assert refused(dtess.sweep, STUDY, events="list.csv").startswith("list.csv, line 3, name")
    write("day.csv", "load_scale\n# Monday\n0.5\n#DIV/0!")
    assert "line 4, load_scale: '#DIV/0!'" in refused(dtess.sweep, STUDY, load_profile="day.csv")


def test_load_levels_give_the_mean_of_separate_sweeps():
    result = dtess.sweep(STUDY, load_levels=[1.05, 0.9])
    low, high = (dtess.sweep(STUDY, settings={"conditions.load_scale": x}) for x in (0.9, 1.05))
    assert losses(result) == approx(
        {k: (mw + losses(high)[k]) / 2 for k, mw in losses(low).items()}
    )
    assert [(level.load_level, level.total_expected_loss_mw) for level in result.levels] == [
        (0.9, approx(low.total_expected_loss_mw)),
        (1.05, approx(high.total_expected_loss_mw)),
    ]
    tree = dtess.show(result.id).tree("branch 7")
    assert (tree.nodes, tree.state(0).load_mw) == (high.tree("branch 7").nodes, approx(2992.5))
    assert "105% load" in tree.warnings[-1]


def test_derived_ratings_do_not_follow_the_load():
    # Each line carries 60 MW and is rated at 132. Alone it would carry 120, or at 150% load 180.
    settings = {"conditions.derive_ratings": 2.2}
    result = dtess.sweep(twin_lines(ratings="0,0,0"), load_levels="100%, 150%", settings=settings)
    assert [level.total_expected_loss_mw for level in result.levels] == [0, approx(2 * 180)]


@pytest.mark.parametrize(
    ("text", "step"),
    [
        ("hour,load_scale\n1,0.5\n2,1\n3,0.5\n4,0.5", None),
        ("Load (MW);Duration (h)\n50,0;18\n100,0;6", None),
        ("time,load_percent\n0:00,48\n1:00,53\n2:00,99\n3:00,50", 0.1),
    ],
)
def test_a_profile_weights_levels_by_their_hours(text, step):
    result = dtess.sweep(feeders(100), load_profile=write("day.csv", text), load_step=step)
    assert [(level.load_level, level.time_share) for level in result.levels] == [
        (0.5, 0.75),
        (1, 0.25),
    ]
    (row,) = result.events
    assert (row.expected_loss_mw, row.risk_mw_per_year, row.worst_loss_mw) == (62.5, 62.5, 100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": "pair"}, "did you mean 'pairs'"),
        ({"events": "corridors"}, "no two branches"),
        ({"events": "lst.csv"}, "no such file"),
        ({"events": "day.csv"}, "no header row"),
        ({"samples": 3}, "give 2 to 2"),
        ({"samples": 2, "seed": -1}, "--seed"),
        ({"load_levels": "80,90"}, "'80' is not a level"),
        ({"load_levels": []}, "empty"),
        ({"load_levels": [1], "load_profile": "day.csv"}, "not both"),
        ({"load_step": 0.1}, "give --load-profile"),
        ({"load_profile": "day.csv"}, "day.csv, line 3, load_scale: this cell needs a value"),
        ({"workers": 0}, "--workers"),
        ({"workers": 2, "cluster": "tcp://127.0.0.1:1"}, "give one of them"),
        ({"resume": True}, "no store here"),
        ({"resume": True, "store": None}, "leave out --no-record"),
    ],
)
def test_bad_options_write_nothing(options, message):
    write("day.csv", "hour,load_scale\n1,0.5\n2,\n")
    assert message in refused(dtess.sweep, feeders(1, 2), **options)
    assert not Path("dtess.db").exists()


def test_the_terminal_shows_levels_and_the_estimate():
    options = ("--events", "pairs", "--samples", 3, "--load-levels", "0.5,1", "--plot", "a.svg")
    shown = cli("sweep", feeders(1, 10, 100), *options).stdout
    assert "means over 2 load levels, 50% to 100%" in shown
    assert "all 3 outages would total about 166.5" in shown
