"""The program as a process."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

import dtess
from tests.support import MATPOWER, cancelling_reactances, cli, cli_json, command, write, write_grid


def test_the_first_command_of_the_readme():
    both = ("--operator", "operator-a", "--operator", "operator-b")
    done = cli("sweep", "rts79-stressed", *both, "--csv", "all.csv", "--plot", "all.png")
    (total,) = (line for line in done.stdout.split("\n") if line.startswith("Total"))
    assert total.split() == ["Total", "68.22", "1.04", "16.47", "248.84", "181.66", "55.30"]
    assert "38 of 38" in done.stderr
    assert len(Path("all.csv").read_text("utf-8").splitlines()) == 1 + 2 * 38
    assert Path("all.png").read_bytes().startswith(b"\x89PNG")
    tree = cli_json("show", "last", "--event", "branch 7", "--operator", "operator-b")
    assert tree["expected_loss_mw"] == approx(119.66846)


def test_run_prints_a_tree_with_reasons_on_request():
    shown = cli("run", "rts79-stressed", "--why").stdout
    for part in (
        "0s branch 7 trips",
        "34.1% 8min dispatcher fails; branch 23 trips",
        "616.0 MW lost",
    ):
        assert part in shown
    assert "Median time T = 5min x 1.28 x 1.28 x 0.78" in shown
    assert "open" in cli("show", "last", "--node", 2).stdout


@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        ("flow rts79 --trip-branch 7", "branches"),
        (
            "run paper-cascade",
            "id expected_loss_mw expected_loss_upper_mw avoidable_loss_mw stages",
        ),
        ("run rts79-stressed --samples 5 --seed 1", "expected_loss_mw standard_error_mw"),
        (
            "sweep rts79 --events all --set conditions.load_scale=1.1",
            "id total_expected_loss_mw events",
        ),
        ("whatif rts79-stressed --operator operator-b --events script", "changes"),
        ("hra pchra", "failure_probability"),
        ("list", "items"),
        ("check novice", "kind warnings"),
        ("new mine.toml", "path"),
    ],
)
def test_json_is_one_document_and_text_is_there_too(arguments, keys):
    assert set(keys.split()) <= set(cli_json(*arguments.split()))
    assert cli(*arguments.replace("mine", "other").split()).stdout.strip()


def test_history_and_repeat():
    first = cli_json("run", "rts79-stressed", "--store", "mine.db")
    again = cli_json("repeat", first["id"], "--store", "mine.db")
    assert again["nodes"] == first["nodes"]
    assert first["id"] in cli("history", "--store", "mine.db").stdout
    assert len(cli_json("history", "--store", "mine.db")["records"]) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run rts79 --trip-branch 39", "--trip-branch: there is no branch 39"),
        ("run rts79 --operator 1.5", "not a failure probability"),
        ("run nothing.toml", "nothing.toml: there is no such file"),
        ("run rts79 --solver pandapowr", "did you mean 'pandapower'"),
        ("run rts79 --set nonsense", "is not KEY=VALUE"),
        ("sweep rts79 --events unit", "did you mean 'units'"),
        ("sweep rts79 --csv nowhere/all.csv", "there is no folder"),
        ("sweep rts79 --csv all.csv --plot all.bmp", "must end in one of"),
        ("sweep rts79 --store nowhere/mine.db", "there is no folder"),
        ("show 1", "there is no store"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(arguments, message):
    done = cli(*arguments.split(), "--json", status=2)
    assert message in done.stderr
    assert done.stdout == ""
    assert not list(Path().iterdir())


def test_a_failed_event_shows_and_sets_the_status():
    done = cli("sweep", cancelling_reactances(), status=1)
    assert "branch 3 failed" in done.stderr
    assert ">= 10.00" in done.stdout


def test_names_are_not_markup_or_terminal_codes():
    grid = write_grid("bus,load_mw 1,0 2,1", "", "bus,output_mw,max_mw 1,1,1")
    write("grid/branches.csv", "from_bus,to_bus,x_pu,name\n1,2,1,[/bold]\x1b[2J")
    assert "[/bold]?[2J" in cli("flow", grid).stdout


def test_ctrl_c_leaves_the_store_whole():
    kept = dtess.run("rts79-stressed")
    arguments = command("sweep", MATPOWER / "case1354pegase.m")
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, encoding="utf-8") as process:
        assert any(line.startswith("Outages") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert dtess.show(kept.id) == kept
    with closing(sqlite3.connect("dtess.db")) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_a_small_sweep_imports_nothing_heavy():
    code = "import sys, dtess.cli; dtess.sweep('rts79-stressed'); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, check=True, encoding="utf-8"
    )
    heavy = {"pandapower", "pandas", "matplotlib", "numba", "fastapi", "distributed", "networkx"}
    assert not heavy & set(loaded.stdout.split())


def test_a_plain_sweep_leaves_other_work_unloaded():
    code = (
        "import atexit, sys, dtess.cli; atexit.register(lambda: print(*sys.modules)); "
        "dtess.cli.main()"
    )
    command = [sys.executable, "-c", code, "sweep", "rts79-stressed"]
    loaded = set(subprocess.check_output(command, encoding="utf-8").split())
    assert "dtess.sweeps.sweep" in loaded
    unneeded = "equipment hra.methods inputs.dates results.screen grid.formats.pandapower.writer"
    unneeded += " dispatcher.idac screening.security results.flow"
    assert not loaded & {f"dtess.{name}" for name in unneeded.split()}
