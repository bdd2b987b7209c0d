"""Grades, sign-offs, crews and classes in the store, and on their way out of it."""

import csv
import json
import sqlite3
from pathlib import Path

import pytest

import dtess
from dtess.records.appraisals import StaleAppraisalError, read_appraisals, write_appraisal
from dtess.records.classes import read_classes
from dtess.review.classes import class_result
from dtess.review.lookup import find
from tests.records.crews import crew_attempt, open_class
from tests.support import cli, refused
from tests.trainees import work

HERE, THERE = Path("dtess.db"), Path("other.db")
ONE, TWO, THREE = (f"Trainee {k}" for k in (1, 2, 3))


def exported(name):
    dtess.export(name, "csv", "out.csv")
    with Path("out.csv").open(newline="", encoding="utf-8-sig") as file:
        return [*csv.DictReader(file)]


def test_an_appraisal_is_in_every_export_and_leaves_the_score_alone():
    result = work(dtess.exercise("single-overload", ONE))
    said = write_appraisal(HERE, result.id, "trainee  1", "=A", "Costs $1, or $2_", "Trainer 1")
    assert said.signed_at >= result.finished_at[:19]
    assert dtess.show(result.id).scorecard == result.scorecard
    for row in (exported(ONE)[0], exported(result.id)[-1]):
        assert [row[key] for key in ("grade", "signed_at")] == ["'=A", said.signed_at]
    dtess.export(result.id, "json", "out.json")
    assert json.loads(Path("out.json").read_bytes())["appraisals"][0]["remark"] == said.remark
    dtess.export(result.id, "svg", "out.svg")
    assert "signed off by Trainer 1" in Path("out.svg").read_text("utf-8")
    dtess.report(result.id, "out.html")
    assert said.remark in Path("out.html").read_text("utf-8")
    assert "grade =A, signed off by Trainer 1" in cli("show", result.id).stdout


def test_only_a_player_of_a_finished_attempt_is_appraised():
    desk = dtess.exercise("single-overload", ONE)
    (entry,) = dtess.history()
    assert "only a finished" in refused(write_appraisal, HERE, entry.id, ONE, "A", "", "")
    desk.finish()
    assert "did not play" in refused(write_appraisal, HERE, entry.id, TWO, "A", "", "")


def test_a_change_to_an_older_version_is_refused():
    record = dtess.exercise("single-overload", ONE).finish().id
    signed = write_appraisal(HERE, record, ONE, "A", "", "Trainer 1", version=0)
    with pytest.raises(StaleAppraisalError) as stale:
        write_appraisal(HERE, record, ONE, "B", "", "", version=0)
    assert [stale.value.present] == read_appraisals(HERE)[record] == [signed]
    assert write_appraisal(HERE, record, ONE, "B", "", "", signed.version).grade == "B"


def test_a_name_is_one_person_however_its_accents_were_stored():
    composed, decomposed = "Train\xe9e 1", "Traine\u0301e 1"
    earlier, later = (dtess.exercise("single-overload", decomposed).finish() for _ in range(2))
    assert later.trainee == composed
    with sqlite3.connect(HERE) as connection:
        query = "UPDATE attempts SET person = ? WHERE record = ?"
        connection.execute(query, (decomposed, earlier.id))
    connection.close()
    assert [it.exercises for it in dtess.people()] == [2]
    write_appraisal(HERE, earlier.id, composed, "A", "", "")
    assert [row["grade"] for row in exported(decomposed)] == ["A", ""]


def test_a_change_is_not_signed_in_either_store():
    record = crew_attempt(ONE, TWO).id
    signed = write_appraisal(HERE, record, TWO, "B", "", "Trainer 1")
    dtess.backup(THERE)
    assert read_appraisals(THERE) == {record: [signed]}
    assert write_appraisal(THERE, record, TWO, "B", "", "Trainer 1") == signed
    write_appraisal(HERE, record, ONE, "C", "", "Trainer 1")
    write_appraisal(THERE, record, TWO, "A", "", "")
    assert dtess.copy(THERE, record) == dtess.copy(HERE, record, store=THERE) == [record]
    assert read_appraisals(HERE) == read_appraisals(THERE)
    one, two = read_appraisals(HERE)[record]
    assert (one.grade, one.signed_by) == ("C", "Trainer 1")
    assert (two.grade, two.signed_by, two.signed_at) == ("A", "", "")
    assert [it.grade for it in two.superseded] == ["B"]
    assert write_appraisal(HERE, record, TWO, "B", "", "").signed_by == ""
    dtess.delete(record)
    assert read_appraisals(HERE) == {}


def test_a_crews_attempt_is_listed_and_counts_in_no_members_figures():
    work(dtess.exercise("single-overload", ONE), delay_s=40)
    calibration, (standing,) = dtess.calibrate(ONE).to_dict(), dtess.people()
    crew = crew_attempt(ONE, TWO)
    crew_attempt(ONE, TWO, finish=False)
    assert dtess.calibrate(ONE).to_dict() == calibration
    one, two = dtess.people()
    assert (one.exercises, one.mean_score, one.crew_exercises) == (1, standing.mean_score, 1)
    assert (two.person, two.exercises, two.mean_score) == (TWO, 0, None)
    assert [(row["person"], row["crew"], row["role"]) for row in exported(ONE)] == [
        (ONE, "", ""),
        (ONE, "Trainee 1 + Trainee 2", "decision_maker"),
    ]
    assert "played only in crews" in refused(dtess.calibrate, TWO)
    assessed = dtess.assess(TWO, "single-overload", events="units")
    assert "played only in crews" in assessed.calibration.missing
    assert (assessed.records, [it.id for it in assessed.crew_records]) == ((), [crew.id])
    assert [(it.finished, it.status) for it in dtess.history()[:2]] == [
        (False, "left"),
        (True, "finished"),
    ]
    assert "given up" in cli("history").stdout


def test_a_deleted_member_leaves_no_trace_and_the_crew_keeps_its_attempt():
    crew = crew_attempt(ONE, "Xyzzy", THREE)
    for person in (ONE, "Xyzzy"):
        write_appraisal(HERE, crew.id, person, "A", f"{person} did well.", "Trainer 1")
    assert dtess.copy(THERE, person="xyzzy", move=True) == [crew.id]
    assert dtess.history(store=THERE)[0].crew == (ONE, "Xyzzy", THREE)
    assert dtess.delete(person="xyzzy") == []
    found = find(HERE, crew.id)
    assert "xyzzy" not in json.dumps([found.debrief.to_dict(), found.record.inputs]).lower()
    assert not any(b"xyzzy" in path.read_bytes().lower() for path in Path().glob("dtess.db*"))
    assert found.debrief.scorecard == crew.result.scorecard
    assert [it.person for it in found.session.log if it.kind == "order"] == ["Deleted member 2"]
    assert [it.person for it in dtess.people()] == [ONE, THREE]
    assert exported(ONE)[0]["signed_by"] == "Trainer 1"
    assert [dtess.delete(person=it) for it in (ONE, THREE)] == [[], [crew.id]]


def test_an_attempt_that_was_taken_back_is_scored_if_nothing_more_was_to_happen():
    group, (session,) = open_class(ONE)
    session.advance(60)
    session.order([dtess.Order("set_unit", 23, 330)])
    session.advance(600)
    session.snapshot()
    session.fork(11, by_trainer=True).finish()
    result = class_result(HERE, group.id)
    assert (result.finished, result.won, result.median_response_s) == (1, 1, 50)
    assert "taken back" in cli("history").stdout


def test_a_class_opens_whole_or_not_at_all_and_goes_with_its_attempts():
    group, (first, second) = open_class(ONE, TWO)
    with sqlite3.connect(HERE) as connection:
        connection.execute(
            "CREATE TRIGGER full BEFORE INSERT ON attempts WHEN new.person = 'Trainee 3' "
            "BEGIN SELECT raise(ABORT, 'no room'); END"
        )
    connection.close()
    with pytest.raises(dtess.InputError):
        open_class(ONE, THREE)
    assert (len(dtess.history()), len(read_classes(HERE))) == (2, 1)
    first.finish()
    first.fork().finish()
    assert [(row["attempt"], row["status"], row["counted"]) for row in exported(group.id)] == [
        ("1", "finished", "True"),
        ("2", "finished", "False"),
        ("1", "open", "False"),
    ]
    result = class_result(HERE, group.id)
    assert (result.difficulties[0].what, result.difficulties[0].desks) == ("Avoidable trip", 1)
    assert dtess.show(group.id[:-2]) == result
    assert second.id in cli("show", group.id).stdout
    assert "this is a class" in refused(dtess.report, group.id, "out.html")
    assert (
        len(dtess.copy("third.db", group.id)) == len(dtess.delete(group.id, store="third.db")) == 3
    )
    assert read_classes(Path("third.db")) == []
    dtess.copy(THERE, [it.id for it in dtess.history()][::-1], move=True)
    assert (class_result(THERE, group.id), read_classes(HERE)) == (result, [])
    assert result.attempts[-1].record == second.id
