"""What Windows and macOS need of outputs, as far as any system can show it."""

import json
import os
import sqlite3
import subprocess
import tomllib
from contextlib import closing
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

import dtess
from dtess.inputs.names import windows_fault
from dtess.inputs.sources import same_file
from dtess.outputs.destinations import check_place, frozen_uri, may_write, plan_outputs
from dtess.outputs.files import drafted, write_file
from tests.support import command, refused, twin_lines, write, write_grid


@pytest.fixture
def on_windows(monkeypatch):
    for module in ("destinations", "files"):
        monkeypatch.setattr(f"dtess.outputs.{module}.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr("dtess.outputs.files._WAITS_ON_WINDOWS_S", (0, 0))


def test_reserved_names():
    bad = ["CON", "nul.csv", "Aux.tar.gz", "com1 .txt", "LPT²", "conin$", "a.", "a ", "a:b", "a\t"]
    good = ["console", "com10", "a.con", "con-1.csv", "..", ".a", "电网 1.m"]
    assert [name for name in bad + good if windows_fault(name)] == bad


@pytest.mark.parametrize("name", ["nul.csv", "dtess.db.", "dtess.db::$DATA", "prn/a.csv", "a?.csv"])
def test_windows_refuses_them_as_outputs(on_windows, name):
    assert f"{Path(name)}: Windows " in refused(check_place, Path(name))


def test_new_makes_no_file_that_windows_cannot_keep():
    assert "the name CON" in refused(dtess.new, "con.toml")
    assert "dot or a space" in refused(dtess.new, "grid.", "grid")
    assert list(Path().iterdir()) == []


def test_new_names_a_grid_on_another_drive_in_full(monkeypatch):
    def no_way(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    grid = Path(twin_lines()).rename("new grid").resolve()
    with monkeypatch.context() as patched:
        patched.setattr("os.path.relpath", no_way)
        study = dtess.new("my.toml", case=grid)
    assert tomllib.loads(study.read_text("utf-8"))["case"] == grid.as_posix()


def test_outputs_yet_to_be_made_are_compared_in_any_spelling():
    outputs = [(Path("Pr\u00fcfung.csv"), ()), (Path("PRU\u0308FUNG.csv"), ())]
    assert "the same file" in refused(plan_outputs, outputs, None)
    assert "this is the store" in refused(plan_outputs, outputs[:1], outputs[1][0])


def test_files_without_numbers_are_told_apart_by_name(monkeypatch):
    monkeypatch.setattr("dtess.inputs.sources._state", lambda path: (0, 5, 5))
    assert [same_file(Path("a.csv"), Path(name)) for name in ("A.csv", "b.csv")] == [True, False]


@pytest.mark.parametrize("links", [True, False])
def test_a_new_file_does_not_replace_one_that_came_meanwhile(monkeypatch, links):
    def no_links(*_):
        raise PermissionError

    def race():
        with drafted(Path("a.toml"), replace=False) as draft:
            draft.write_bytes(b"mine")
            write_file(Path("a.toml"), b"theirs", replace=False)

    if not links:
        monkeypatch.setattr("os.link", no_links)
    assert "exists already" in refused(race)
    assert [path.read_bytes() for path in Path().iterdir()] == [b"theirs"]


def test_a_file_that_is_held_open_is_waited_for_and_then_refused(on_windows, monkeypatch):
    held, replace = [False, True, True, True, True, True], Path.replace

    def unless_held(draft, target):
        if held.pop(0):
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", unless_held)
    write_file(Path("a.csv"), b"1")
    assert "close it in other programs" in refused(write_file, Path("a.csv"), b"2")
    assert [path.read_bytes() for path in Path().iterdir()] == [b"1"]
    held.append(False)
    write_file(Path("a.csv"), b"3")
    assert Path("a.csv").read_bytes() == b"3"


def test_on_windows_the_right_to_write_is_tried(on_windows):
    write("a.csv", "1")
    assert [may_write(Path(name)) for name in ("a.csv", "b.csv", "no/c.csv")] == [True, True, False]
    assert [path.read_bytes() for path in Path().iterdir()] == [b"1"]


def test_sqlite_is_given_a_share_without_an_authority():
    share = frozen_uri(PureWindowsPath(r"\\host\class\a #1.db"))
    assert share == "file:////host/class/a%20%231.db?immutable=1"
    assert frozen_uri(PureWindowsPath(r"C:\a.db")) == "file:///C:/a.db?immutable=1"
    with closing(sqlite3.connect(Path("a.db"))) as connection:
        connection.execute("PRAGMA user_version = 7")
    if os.name == "posix":  # where //tmp/x is /tmp/x
        uri = frozen_uri(PureWindowsPath(f"/{Path('a.db').resolve()}"))
        with closing(sqlite3.connect(uri, uri=True)) as connection:
            assert connection.execute("PRAGMA user_version").fetchone() == (7,)


def redirected(*arguments, **environment):
    return subprocess.check_output(command(*arguments), env=os.environ | environment)


@pytest.fixture
def study():
    branches = "from_bus,to_bus,x_pu,name 1,2,0.1,北京 1,2,0.1,Köln"
    return write_grid("bus,load_mw 1,0 2,50", branches, "bus,output_mw,max_mw 1,50,100")


@pytest.mark.parametrize(("page", "shown"), [("cp1252", "Köln"), ("cp936", "北京")])
def test_json_and_tables_under_a_code_page(study, page, shown):
    document = json.loads(redirected("flow", study, "--json", PYTHONIOENCODING=page))
    assert [branch["name"] for branch in document["branches"]] == ["北京", "Köln"]
    assert shown in redirected("flow", study, "--all", PYTHONIOENCODING=page).decode(page)


def test_a_redirected_table_is_utf8_whatever_the_locale(study):
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": ""}
    table = redirected("flow", study, "--all", **plain).decode("utf-8")
    assert "北京" in table
    assert "Köln" in table
