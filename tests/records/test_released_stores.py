"""What was stored under any format version still opens whole."""

import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

import dtess
from dtess.records.classes import read_classes
from dtess.records.migrations import STEPS
from dtess.records.notes import read_notes
from dtess.review.classes import class_result
from dtess.review.lookup import find
from dtess.version import RULES_EDITION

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
    expected = json.loads((STORES / f"format-{version}.json").read_text("utf-8"))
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
            assert entry.score == (then["scorecard"]["score"] if then["finished_at"] else None)
            assert entry.finished == bool(then["finished_at"])
            assert not then["finished_at"] or holds(result.to_dict(), then)
            continue
        assert holds(result.to_dict(), then)
        if entry.finished:
            again = dtess.repeat(entry.id)
            if version == 1 and {"average", "novice-supervised"} & set(entry.expected_loss_mw):
                assert "made under earlier rules for idac" in " ".join(again.warnings)
            else:
                assert dtess.history()[0].expected_loss_mw == approx(entry.expected_loss_mw)
    (cascade,) = (entry for entry in entries if entry.study == "paper-cascade")
    assert dtess.show(cascade.id).state(4).dead_buses == (17, 18, 21, 22)
    assert read_notes(Path("dtess.db"), (cascade.id, "", "fixed 0.1248")) == {2: "A note."}
    assert dtess.sweep("paper-sweep", resume=True).finished
    if version > 1:
        (group,) = read_classes(Path("dtess.db"))
        attempts = class_result(Path("dtess.db"), group.id).attempts
        assert [it.status for it in attempts] == ["finished", "open"]
        assert [it.crew_exercises for it in dtess.people()] == [1, 1, 1, 0]


@pytest.mark.parametrize("path", sorted(STORES.glob("attempts-*.db")), ids=lambda path: path.stem)
def test_attempts_keep_their_scores_and_replay_as_they_were_played(path):
    shutil.copy(path, "dtess.db")
    for identifier, then in json.loads(path.with_suffix(".json").read_text("utf-8")).items():
        found = find("dtess.db", identifier)
        for time_s, outputs_mw in then["outputs_mw"].items():
            state = found.session.timeline.state_at(float(time_s))
            assert state.output_mw == approx(outputs_mw, abs=1e-6)
        # Judged afresh, and not only read from the store.
        timeline = found.session.setup.timeline()
        timeline.replay(found.session.log, found.debrief.duration_s)
        for result in (found.debrief, found.session.judge.debrief(identifier, timeline)):
            now = result.to_dict() | {"log": [entry.text for entry in result.log]}
            assert holds(now | {"finished_at": ""}, then["result"] | {"finished_at": ""})
            assert result.rules_edition == int(path.stem.removeprefix("attempts-"))


def test_an_earlier_attempt_is_taken_up_under_todays_rules_unless_its_orders_are_kept():
    shutil.copy(STORES / "attempts-1.db", "dtess.db")
    (entry,) = (entry for entry in dtess.history() if entry.study == "shed-early")
    session = find("dtess.db", entry.id).session
    assert [session.fork(at).finish().rules_edition for at in (30, 100)] == [RULES_EDITION, 1]
    calibration = dtess.calibrate("Trainee 1")
    assert (45, True) in calibration.times
    assert calibration.over_shedding_size.value > 100
