"""What was stored under any format version still opens whole."""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

import dtess
from dtess.records.migrations import STEPS
from dtess.records.notes import read_notes
from dtess.review.lookup import find

STORES = Path(__file__).parent / "stores"


def holds(now, then):
    """Whether `now` has all that `then` had. It may have more keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == (approx(then, abs=1e-6) if isinstance(then, float) else then)


@pytest.mark.parametrize("version", range(1, len(STEPS) + 1))
def test_every_record_shows_and_goes_on_as_it_did(version):
    shutil.copy(STORES / f"format-{version}.db", "dtess.db")
    expected = json.loads((STORES / f"format-{version}.json").read_text())
    entries = dtess.history()
    assert {entry.id for entry in entries} == set(expected)
    for entry in entries:
        result, then = dtess.show(entry.id), expected[entry.id]
        if entry.kind == "exercise":
            session = find(Path("dtess.db"), entry.id).session
            assert holds(
                [line.text for line in session.log],
                [e["text"] for e in then["log"]][: len(session.log)],
            )
            assert not then["finished_at"] or holds(result.to_dict(), then)
            continue
        assert holds(result.to_dict(), then)
        if entry.finished:
            again = dtess.repeat(entry.id)
            assert dtess.history()[0].expected_loss_mw == approx(entry.expected_loss_mw), again.id
    (cascade,) = (entry for entry in entries if entry.study == "paper-cascade")
    assert dtess.show(cascade.id).state(4).dead_buses == (17, 18, 21, 22)
    assert read_notes(Path("dtess.db"), (cascade.id, "", "fixed 0.1248")) == {2: "A note."}
    assert dtess.sweep("paper-sweep", resume=True).finished
