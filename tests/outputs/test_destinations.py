"""Nothing is written over a file that is read, over a store, or over another output."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from openpyxl import Workbook

import dtess
from dtess.inputs.sources import note_read
from dtess.records.attempts import Journal
from dtess.web.editor.library import Library
from tests.cli.calling import call
from tests.limited import on_a_full_disk
from tests.support import refused, twin_lines, write

TIMES = "time_s\n60\n80\n90\n120\n200\n"


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def inputs():
    dtess.new("relay.toml", "forced-outage")
    dtess.new("system.toml", "secondary-system")
    write("study.toml", f'case = "{twin_lines()}"')
    write("attached.toml", 'case = "grid"\n[[equipment]]\nbranches = 1\nmodel = "relay.toml"')
    write("list.csv", "branch\n1\n")
    write("load.csv", "load_scale\n1\n0.9\n")
    write("times.csv", TIMES)
    write("me.toml", 'model = "fixed"\nfailure_probability = 0.1')
    Path("soft.csv").symlink_to("relay.csv")
    Path("soft.png").symlink_to("me.toml")
    Path("here").symlink_to(".")
    os.link("relay.csv", "hard.csv")


@pytest.mark.parametrize(
    "line",
    [
        *(
            f"equipment relay.toml --plot new.png --csv {name}"
            for name in ("relay.csv", "soft.csv", "hard.csv", "grid/../relay.csv", "here/relay.csv")
        ),
        "fit-lifetimes system.csv --csv system.csv",
        "flow grid --csv grid/branches.csv",
        "run study.toml --csv grid/buses.csv",
        "run study.toml --operator me.toml --plot soft.png",
        "sweep attached.toml --csv relay.csv",
        "sweep grid --events list.csv --csv list.csv",
        "sweep grid --load-profile load.csv --csv load.csv",
        "screen grid --events list.csv --csv list.csv",
        "whatif study.toml --csv grid/units.csv",
        "remedies attached.toml --csv relay.csv",
    ],
)
def test_a_command_stops_before_its_work_if_it_would_write_over_what_it_reads(inputs, line):
    before = everything()
    done = call(line, status=2)
    assert "read as input" in done.stderr
    assert "Outages" not in done.stderr
    assert everything() == before


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run grid --store list.csv", "not a DTESS store"),
        ("run grid --store new.csv --csv NEW.csv", "this is the store"),
        ("flow grid --csv other.csv", "a store or another database"),
        ("flow grid --plot link.png", "a store or another database"),
        ("flow grid --csv one.csv --plot two.png", "give each output its own"),
        ("export last --format json --output other.csv", "a store or another database"),
        ("export last --format json --output dtess.db-wal", "this is the store"),
        ("export last --format json --output other.csv-shm", "belongs to the store"),
        ("export last --format json --output study.toml", "must end in one of: .json"),
        ("export last --format png --output tree.svg", "must end in one of: .png"),
        ("report last --output link.html", "a store or another database"),
        ("backup dtess.db-wal", "belongs to the store"),
        ("backup two.png", "exists already"),
        ("backup class", "would be taken for its log"),
        ("copy last --to dtess.db-journal", "belongs to the store"),
        ("copy last --to same.db --move", "the store itself"),
        ("copy last --to list.csv", "not a DTESS store"),
        ("run grid --store class", "would remove 'class-wal'"),
        ("new dtess.db-wal --template grid", "belongs to the store"),
        ("calibrate times.csv --output study.toml", "no earlier calibration"),
        ("calibrate times.csv --output me.toml", "no earlier calibration"),
        ("flow grid --csv circle.csv", "not an ordinary file"),
    ],
)
def test_stores_and_other_files_are_left_alone(inputs, line, message):
    dtess.run("grid")
    dtess.backup("other.csv")
    dtess.backup("class-wal")
    os.link("dtess.db", "same.db")
    links = {"link.png": "other.csv", "link.html": "other.csv", "two.png": "one.csv"}
    for link, target in (links | {"circle.csv": "circle.csv"}).items():
        Path(link).symlink_to(target)
    before = everything()
    assert message in call(line, status=2).stderr
    assert everything() == before


def test_a_result_in_python_is_not_saved_over_its_inputs_or_a_store(inputs, monkeypatch):
    worked, run = dtess.equipment.evaluate("relay.toml"), dtess.run("study.toml", "me.toml")
    before, home = everything(), Path.cwd()
    assert "read as input" in refused(worked.to_csv, "hard.csv")
    assert "read as input" in refused(run.plot, "soft.png")
    assert "read as input" in refused(dtess.export, run.id, "csv", "grid/units.csv")
    assert "left as it is" in refused(run.to_csv, "study.toml")
    assert "left as it is" in refused(dtess.calibrate("times.csv").save, "me.toml")
    assert "a store" in refused(run.to_csv, "dtess.db")
    assert "the store" in refused(run.to_csv, "dtess.db-wal")
    monkeypatch.chdir("grid")
    assert "read as input" in refused(run.to_csv, "buses.csv")
    monkeypatch.chdir(home)
    assert everything() == before


def test_a_workbook_is_protected_under_any_name():
    book = Workbook()
    for row in (("time", "failed"), (1, 1), (2, 1)):
        book.active.append(row)
    book.save("lives.xlsx")
    Path("out.csv").symlink_to("lives.xlsx")
    assert "read as input" in call("fit-lifetimes lives.xlsx#Sheet --csv out.csv", status=2).stderr


def test_a_folder_that_a_library_reads_protects_the_files_that_were_in_it():
    write("network/lines.csv", "a")
    note_read(Path("network"))
    flow = dtess.flow("rts79")
    assert "read as input" in refused(flow.to_csv, "network/lines.csv")
    flow.to_csv("network/flows.csv")
    assert Path("network/lines.csv").read_text("utf-8") == "a"


def test_what_is_saved_on_purpose_is_saved_again_after_it_was_read():
    library, grid = Library(Path("exercises")), twin_lines()
    for more in ("", "500\n"):
        calibration = dtess.calibrate(write("times.csv", TIMES + more))
        calibration.save("me.toml")
        assert calibration._headline() in Path("me.toml").read_text("utf-8")
        assert "read as input" in refused(dtess.run(grid, "me.toml", store=None).to_csv, "me.toml")
        library.save("mine", {"case": "rts79", "note": more}, overwrite=True)
        assert library.study("mine").file.note.strip() == more.strip()
        dtess.flow(grid).to_csv("flows.csv")
        note_read(Path("flows.csv"))
    assert "Wrote me.toml" in call("calibrate times.csv --output me.toml").stdout


def test_an_earlier_result_is_replaced_and_keeps_its_permissions():
    Path(write("out.csv", "old")).chmod(0o600)
    call("flow rts79 --csv out.csv")
    assert len(Path("out.csv").read_text("utf-8").splitlines()) == 39
    assert Path("out.csv").stat().st_mode & 0o777 == 0o600


def test_looking_at_a_store_in_use_keeps_its_locks():
    journal = Journal(Path("dtess.db"))
    journal.secret()
    assert "a store" in refused(dtess.flow("rts79").to_csv, "dtess.db")
    # A process that takes itself for the last one removes the log.
    code = "import sqlite3; c = sqlite3.connect('dtess.db'); c.execute('SELECT * FROM secrets')"
    subprocess.run([sys.executable, "-c", f"{code}; c.close()"], check=True)
    assert Path("dtess.db-wal").exists()
    journal.close()


@pytest.mark.parametrize(
    "line",
    ["flow rts79 --csv out.csv", "new mine --template grid", "new a.toml --template terminal-box"],
)
def test_a_full_disk_leaves_no_part_of_a_file(line):
    write("out.csv", "old")
    before = everything()
    assert "cannot write the file" in on_a_full_disk(600, *line.split()).stderr
    assert everything() == before
    assert [path.name for path in Path().iterdir()] == ["out.csv"]
