"""Copying a record again brings it up to date, and takes nothing from the other store."""

from pathlib import Path

import pytest

import dtess
from dtess.records.attempts import Journal, read_attempts, read_entries
from dtess.records.notes import read_notes, write_note
from dtess.records.store import read_record
from dtess.training.session import Session
from tests.cli.calling import call
from tests.trainees import work

HERE, THERE = Path("dtess.db"), Path("archive.db")


def open_attempt():
    desk = dtess.exercise("single-overload", "Ann")
    (identifier,) = dtess.copy(THERE, person="Ann")
    return desk, identifier


def test_an_attempt_that_was_copied_while_open_gets_its_score():
    desk, identifier = open_attempt()
    result = work(desk)
    assert result.scorecard.score > 90
    assert dtess.show(identifier, store=THERE).scorecard.score == 0
    assert "1 that it had in an earlier state" in call("copy --person Ann --to archive.db").stdout
    assert dtess.show(identifier, store=THERE) == result
    assert dtess.history(store=THERE) == dtess.history()
    assert dtess.people(store=THERE) == dtess.people()
    assert dtess.copy(THERE, identifier) == []


def test_an_attempt_is_moved_with_what_came_after_its_copy():
    desk, identifier = open_attempt()
    result = work(desk)
    assert dtess.copy(THERE, identifier, move=True) == [identifier]
    assert dtess.history() == []
    assert dtess.show(identifier, store=THERE) == result


def test_an_attempt_that_is_still_open_or_was_left_is_refreshed_too():
    desk, identifier = open_attempt()
    desk.wait(130)
    desk.order(dtess.Order("set_unit", 23, 330))
    assert dtess.copy(THERE, identifier) == [identifier]
    assert read_entries(THERE, identifier) == read_entries(HERE, identifier)
    desk.retry(5)
    dtess.copy(THERE, person="Ann")
    assert [attempt.status for attempt in read_attempts(THERE)] == ["left", "open"]


def test_an_earlier_state_never_replaces_a_later_one():
    desk, identifier = open_attempt()
    result = work(desk)
    assert dtess.copy(HERE, identifier, store=THERE) == []
    assert dtess.show(identifier) == result


def test_an_attempt_that_went_on_in_both_stores_stays_in_both():
    desk, identifier = open_attempt()
    mine, journal = work(desk), Journal(THERE)
    theirs = Session.stored(THERE, read_attempts(THERE)[0], journal).finish()
    journal.close()
    assert "went on differently" in call("copy last --to archive.db --move").stderr
    assert (dtess.show(identifier), dtess.show(identifier, store=THERE)) == (mine, theirs)


def sweep_until(outages, **options):
    def stop(done, _):
        if done >= outages:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dtess.sweep("rts79-stressed", progress=stop, **options)


def test_an_unfinished_sweep_gains_blocks_and_then_its_result():
    sweep_until(3)
    (identifier,) = dtess.copy(THERE, "last")
    sweep_until(9, resume=True)
    assert dtess.copy(HERE, identifier, store=THERE) == []
    assert dtess.copy(THERE, identifier) == [identifier]
    assert len(dtess.show(identifier, store=THERE).events) == 9
    dtess.sweep("rts79-stressed", resume=True)
    assert dtess.copy(HERE, identifier, store=THERE) == []
    assert dtess.copy(THERE, identifier) == [identifier]
    assert read_record(THERE, identifier) == read_record(HERE, identifier)
    assert dtess.show(identifier, store=THERE).finished


def test_the_notes_of_both_stores_are_kept():
    tree = (dtess.run("rts79-stressed").id, "", "operator-b")
    write_note(HERE, tree, 1, "Too slow")
    dtess.copy(THERE, "last")
    for node, text in {1: "Too slow, by a minute", 2: "Here", 3: "Mine"}.items():
        write_note(HERE, tree, node, text)
    for node, text in {3: "Theirs", 4: "There"}.items():
        write_note(THERE, tree, node, text)
    assert [dtess.copy(THERE, "last") for _ in range(2)] == [[tree[0]], []]
    assert read_notes(THERE, tree) == {
        1: "Too slow, by a minute",
        2: "Here",
        3: "Mine\n\nTheirs",
        4: "There",
    }
