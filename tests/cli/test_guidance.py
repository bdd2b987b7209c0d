"""What a new user types, and what the program says before its work."""

import json
import subprocess

import pytest
import typer
from pytest import approx

import dtess
from dtess.cli import make_app
from tests.cli.calling import call
from tests.support import command, twin_lines, write

COMMANDS = typer.main.get_command(make_app()).commands


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_h_is_short_for_help(name):
    assert f"Usage: dtess {name}" in call(f"{name} -h").stdout


def test_no_option_drops_one_of_two_values():
    needed = {"copy": "--to a", "report": "--output a", "export": "--output a --format csv"}
    tried = 0
    for name, each in COMMANDS.items():
        arguments = ["x" for it in each.params if it.param_type_name == "argument"]
        for option in each.params:
            if option.param_type_name == "option" and not (option.multiple or option.is_flag):
                flag, tried = option.opts[0], tried + 1
                line = f"{name} {' '.join(arguments)} {needed.get(name, '')} {flag} 1 {flag}=2"
                assert f"{flag}: this takes one value" in call(line, status=2).stderr
    assert tried > 50


def test_two_operators_are_for_a_sweep_and_one_value_may_be_said_twice():
    assert "'dtess sweep' compares" in call("run rts79 --operator 0 --operator 1", status=2).stderr
    assert "fixed 0" in call("run rts79 --operator 0 --operator 0").stdout
    key = "--set conditions.load_scale"
    assert "0.8, the later value" in call(f"flow rts79 {key}=0.9 {key}=0.8").stderr


@pytest.mark.parametrize("name", ["flow", "screen"])
def test_no_record_is_taken_where_nothing_is_recorded(name):
    assert json.loads(call(f"{name} rts79 --no-record --json").stdout)["study"] == "rts79"


def test_hra_takes_settings():
    shown = json.loads(call("hra echra --set nominal_time=1min --json").stdout)
    expected = dtess.hra.evaluate("echra", nominal_time="1min").failure_probability
    assert shown["failure_probability"] == approx(expected)
    assert expected != approx(dtess.hra.evaluate("echra").failure_probability)
    assert "'source'" in call("hra echra --set source=1", status=2).stderr


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("hra terminal-box", "dtess equipment terminal-box"),
        ("hra relay.toml", "dtess equipment relay.toml"),
        ("run relay.toml", "dtess equipment relay.toml"),
        ("run novice", "dtess run STUDY --operator novice"),
        ("run life.csv", "dtess fit-lifetimes life.csv"),
        ("run dtess.db", "dtess history --store dtess.db"),
        ("run rts79 --operator study.toml", "dtess run study.toml"),
        ("flow tchra", "dtess hra tchra"),
        ("sweep list.csv", "dtess sweep STUDY --events list.csv"),
        ("sweep rts79 --events load.csv", "dtess sweep STUDY --load-profile load.csv"),
        ("equipment life.csv", "dtess fit-lifetimes life.csv"),
        ("equipment grid", "dtess sweep grid"),
        ("fit-lifetimes relay.csv", "forced-outage model"),
        ("show study.toml", "dtess run study.toml"),
    ],
)
def test_another_kind_of_file_is_pointed_to_its_command(line, advice):
    dtess.new("relay.toml", "forced-outage")
    dtess.run(write("study.toml", f'case = "{twin_lines()}"'))
    write("life.csv", "time,failed\n1,1\n2,1\n")
    write("list.csv", "branch\n1\n")
    write("load.csv", "hour,load_scale\n1,1\n")
    assert advice in call(line, status=2).stderr.splitlines()[-1]


def test_a_misspelled_file_keeps_its_own_faults():
    write("life.csv", "unit,time,faild\na,1,1\nb,2,1\n")
    assert "did you mean 'failed'" in call("fit-lifetimes life.csv", status=2).stderr
    write("task.toml", 'behavior = "rule"')
    assert "method" in call("hra task.toml", status=2).stderr


def test_the_advice_to_round_load_levels_comes_first_and_once():
    write("load.csv", "load_scale\n" + "\n".join(f"{0.5 + k / 1000:.3f}" for k in range(101)))
    said = call(f"sweep {twin_lines()} --load-profile load.csv --no-record").stderr
    assert said.count("--load-step") == 1
    assert said.index("--load-step") < said.index("Outages")


def test_a_huge_sweep_says_its_size_first():
    levels = ",".join(f"{k / 100}" for k in range(80, 100))
    line = command("sweep", "rts79", "--events", "pairs", "--load-levels", levels, "--no-record")
    with subprocess.Popen(line, stderr=subprocess.PIPE, encoding="utf-8") as process:
        first = process.stderr.readline()
        process.kill()
    assert "14,060 trees: 703 outages x 20 load levels" in first


def test_a_link_is_tripped_like_a_unit():
    grid = twin_lines()
    write("grid/links.csv", "from_bus,to_bus,set_mw\n1,2,40\n")
    assert dtess.flow(grid).branches[0].flow_mw == approx(40)
    tripped = json.loads(call("flow grid --trip-link 1 --json").stdout)
    assert tripped["branches"][0]["flow_mw"] == approx(60)
    assert "link 1" in call("run grid --trip-link 1").stdout
    losses_mw = [dtess.run(grid, 1, trip_branch=1, trip_link=it).expected_loss_mw for it in ((), 1)]
    assert losses_mw[0] == 0 < losses_mw[1]
    assert "there is no link 2" in call("run grid --trip-link 2", status=2).stderr
