"""Where little or nothing can be written, a store can be read, and what is said is true."""

import json
import shutil
from pathlib import Path

import pytest

import dtess
from dtess.records.attempts import Journal
from tests.limited import lock, on_a_full_disk, unprivileged
from tests.records.test_released_stores import STORES
from tests.trainees import work

KB = 1024


def ids(store="dtess.db"):
    return {entry.id for entry in dtess.history(store=store)}


def names(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.fixture
def small_record():
    """In a store that is too large to be rewritten within 100 kB."""
    for _ in range(2):
        dtess.sweep("rts79-stressed", [0.1, 0.2, 0.3])
    assert Path("dtess.db").stat().st_size > 150 * KB
    return dtess.run("rts79").id


def test_a_deletion_that_cannot_be_recorded_changes_nothing(small_record):
    done = on_a_full_disk(4 * KB, "delete", small_record, "--yes")
    assert (done.returncode, done.stdout) == (2, "")
    assert "nothing was changed" in done.stderr
    assert small_record in ids()


def test_a_deletion_stands_if_only_the_rewriting_fails(small_record):
    done = on_a_full_disk(100 * KB, "delete", small_record, "--yes")
    assert (done.returncode, done.stdout) == (0, "Deleted 1 record.\n")
    assert "Traces of them may stay" in done.stderr
    assert "nothing was changed" not in done.stderr
    assert small_record not in ids()


def test_a_move_that_fails_halfway_says_where_the_records_are(small_record):
    dtess.run("rts79", store="other.db")
    # With a reader at work, the log is not emptied and has no room for the deletion.
    journal = Journal(Path("dtess.db"))
    journal.secret()
    dtess.sweep("rts79-stressed", [0.1, 0.2, 0.3])
    done = on_a_full_disk(100 * KB, "copy", small_record, "--to", "other.db", "--move")
    journal.close()
    assert "were copied to other.db, and are still here too" in done.stderr
    assert small_record in ids() & ids("other.db")


def test_a_backup_without_room_names_itself_and_leaves_nothing(small_record):
    done = on_a_full_disk(100 * KB, "backup", "copy.db")
    assert "copy.db: no backup was written" in done.stderr
    assert names() == ["dtess.db"]


def test_a_sweep_that_fills_the_disk_can_be_resumed():
    dtess.run("rts79")
    done = on_a_full_disk(60 * KB, "sweep", "rts79-stressed", "--events", "all")
    assert "nothing was changed" not in done.stderr
    assert "--resume goes on" in done.stderr
    assert dtess.sweep("rts79-stressed", events="all", resume=True).finished


def test_a_run_whose_plot_does_not_fit_says_what_was_kept():
    dtess.run("rts79").plot("first.png")
    line = "run rts79-stressed --operator average --csv a.csv --plot a.png"
    done = on_a_full_disk(64 * KB, *line.split())
    assert "a.png: cannot write" in done.stderr
    assert f"{dtess.history()[0].id} is in dtess.db" in done.stderr
    assert "Wrote a.csv" in done.stderr
    assert not Path("a.png").exists()


def test_the_store_can_be_read_on_a_full_disk():
    run = dtess.run("rts79")
    assert run.id in on_a_full_disk(0, "history").stdout


@pytest.mark.slow
def test_every_reading_command_takes_a_store_in_a_read_only_folder():
    run, attempt = dtess.run("rts79-stressed"), work(dtess.exercise("single-overload", "Ann"))
    Path("shelf").mkdir()
    dtess.backup("shelf/backup.db")
    # Backups of the first release are in the mode that wants a log beside them.
    shutil.copy("shelf/backup.db", "shelf/old.db")
    Journal(Path("shelf/old.db")).close()
    lock(Path("shelf"))
    assert run.id in unprivileged("history", "--store", "shelf/backup.db").stdout
    for line, shown in {
        f"show {attempt.id}": "Ann",
        "people": "Ann",
        "calibrate Ann": "Median response time",
        f"repeat {run.id}": "cannot be written to, so this result is not recorded",
        f"report {run.id} --output run.html": "Wrote run.html",
        "export Ann --format csv --output ann.csv": "Wrote ann.csv",
        "backup again.db": "Wrote again.db",
        "copy --person Ann --to other.db": "Copied 1 record",
    }.items():
        done = unprivileged(*line.split(), "--store", "shelf/old.db")
        assert done.returncode == 0, done.stderr
        assert shown in done.stdout + done.stderr
    for line in ("delete last --yes", "copy last --to moved.db --move"):
        assert "no permission" in unprivileged(*line.split(), "--store", "shelf/old.db").stderr
    assert not Path("moved.db").exists()
    assert names("shelf") == ["backup.db", "old.db"]


@pytest.mark.parametrize("pattern", ["dtess.db*", "dtess.db*[!m]"], ids=["whole", "without-index"])
def test_a_folder_that_was_copied_while_in_use_shows_its_latest_records(pattern):
    journal = Journal(Path("dtess.db"))
    journal.secret()
    run = dtess.run("rts79")
    Path("shelf").mkdir()
    for path in (Path("dtess.db"), *Path().glob(pattern)):
        shutil.copy(path, "shelf")
    journal.close()
    lock(Path("shelf"))
    done = unprivileged("history", "--json", "--store", "shelf/dtess.db")
    assert [entry["id"] for entry in json.loads(done.stdout)["records"]] == [run.id]


def test_a_store_of_the_first_format_is_read_and_copied_where_it_cannot_be_migrated():
    expected = json.loads((STORES / "format-1.json").read_text("utf-8"))
    (played,) = (it for it in expected.values() if it.get("finished_at"))
    score, original = played["scorecard"]["score"], (STORES / "format-1.db").read_bytes()
    Path("shelf").mkdir()
    for name in ("dtess.db", "shelf/old.db"):
        Path(name).write_bytes(original)
    lock(Path("shelf"))
    done = unprivileged("copy", *expected, "--to", "other.db", "--store", "shelf/old.db")
    assert done.returncode == 0, done.stderr
    listed = unprivileged("history", "--json", "--store", "shelf/old.db")
    assert score in [entry["score"] for entry in json.loads(listed.stdout)["records"]]
    assert played["id"] in on_a_full_disk(0, "history").stdout
    assert Path("shelf/old.db").read_bytes() == Path("dtess.db").read_bytes() == original
    assert {*map(repr, dtess.history(store="other.db"))} == {*map(repr, dtess.history())}
    assert dtess.people(store="other.db")[0].mean_score == score
