"""Names that the browser saves, as Windows and macOS would see them."""

import subprocess
import sys
import threading
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from dtess.inputs.errors import InputError
from dtess.web.editor.library import Library
from tests.support import refused, twin_lines, write
from tests.sweeps.test_workers import is_alive, wait_until

DECOMPOSED = unicodedata.normalize("NFD", "Prüfung")


@pytest.fixture
def library(monkeypatch):
    monkeypatch.setattr("dtess.web.editor.library.check_apart", lambda grid: {})
    return Library(Path("exercises"))


def exercise(note):
    return {"case": "rts79", "note": note}


def names(folder="exercises"):
    return sorted(path.name for path in Path(folder).iterdir())


def test_the_server_does_not_save_exam_over_exam(server):
    assert server.trainer.put("exercises/exam", json={"document": exercise("first")}).is_success
    again = {"document": exercise("second"), "overwrite": True}
    assert "exists, as 'exam'" in server.trainer.put("exercises/Exam", json=again).json()["error"]
    assert "the name NUL" in server.trainer.put("exercises/nul", json=again).json()["error"]
    assert names() == ["exam.toml"]
    assert server.trainer.get("exercises/exam").json()["document"]["note"] == "first"


@pytest.mark.parametrize(
    ("name", "twin"),
    [("Single-Overload", "single-overload"), ("RTS79-stressed", "rts79-stressed"), ("up", "UP")],
)
def test_bundled_names_and_other_suffixes_count_in_any_case(library, name, twin):
    write("exercises/UP.TOML", 'case = "rts79"')
    assert f"exists, as '{twin}'" in refused(library.save, name, exercise(""), True)
    assert names() == ["UP.TOML"]


def test_both_spellings_of_an_accent_are_one_exercise(library):
    write(f"exercises/{DECOMPOSED}.toml", 'case = "rts79"')
    for name in ("Prüfung", DECOMPOSED, "PRÜFUNG"):
        assert "exists" in refused(library.save, name, exercise("no"), False)
    library.save("Prüfung", exercise("edited"), True)
    assert (len(names()), library.document("Prüfung")["note"]) == (1, "edited")


@pytest.mark.parametrize(
    ("name", "files", "message"),
    [
        ("NORTH", ["a.m"], "exists, as 'north.m'"),
        ("com1", ["a.m"], "the name COM1"),
        ("other", ["buses.csv", "Buses.CSV"], "take this for 'buses.csv'"),
        ("other", ["Prüfung.xml", f"{DECOMPOSED}.xml"], "send only one"),
        ("other", ["buses.csv", "aux.old.csv"], "the name AUX"),
    ],
)
def test_an_upload_replaces_nothing(library, name, files, message):
    library.add_grid("north", {"con.m": b"first"})
    assert message in refused(library.add_grid, name, dict.fromkeys(files, b"second"))
    assert names("exercises/grids") == ["north.m"]
    assert Path("exercises/grids/north.m").read_bytes() == b"first"


def winners(save, spellings):
    def attempt(number):
        try:
            save(spellings[number], str(number))
        except InputError:
            return None
        return str(number)

    with ThreadPoolExecutor(len(spellings)) as pool:
        return [*filter(None, pool.map(attempt, range(len(spellings))))]


def test_of_saves_at_once_one_succeeds(library, monkeypatch):
    together, checked = threading.Barrier(3, timeout=60), library.checked
    monkeypatch.setattr(library, "checked", lambda *given: (checked(*given), together.wait())[0])
    won = winners(lambda name, note: library.save(name, exercise(note), False), "aAa")
    assert [library.document(Path(name).stem)["note"] for name in names()] == won
    assert len(won) == 1


@pytest.mark.parametrize("files", [["a.m"], ["buses.csv", "units.csv"]])
def test_of_uploads_at_once_one_succeeds(library, monkeypatch, files):
    together = threading.Barrier(3, timeout=60)
    monkeypatch.setattr(
        "dtess.web.editor.library.check_apart", lambda grid: {"at": together.wait()}
    )
    won = winners(lambda name, it: library.add_grid(name, dict.fromkeys(files, it.encode())), "aAa")
    kept = [path.read_text("utf-8") for path in Path("exercises").rglob("*") if path.is_file()]
    assert (len(won), kept) == (1, won * len(files))


def test_an_upload_may_have_a_name_that_no_code_page_holds(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    message = refused(Library(Path("exercises")).add_grid, "电网", {"a.m": b"nothing"})
    assert "电网.m" in message


def test_the_check_of_an_upload_ends_with_a_killed_server():
    code = """
from pathlib import Path
from dtess.web.editor import upload_check

upload_check._PROGRAM = upload_check._PROGRAM.replace(
    "from dtess.cli", "Path('begun').touch(); import time; time.sleep(200); from dtess.cli"
)
upload_check.check_apart(Path("scratch/grid"))
"""
    twin_lines()
    Path("scratch").mkdir()
    Path("grid").rename("scratch/grid")
    with subprocess.Popen([sys.executable, "-c", code]) as parent:
        try:
            wait_until(Path("scratch/begun").exists)
            children = psutil.Process(parent.pid).children(recursive=True)
        finally:
            parent.kill()
        wait_until(lambda: not any(map(is_alive, children)))
    assert children
    assert not Path("scratch").exists()
