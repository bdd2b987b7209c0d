"""A program that was written against a release keeps working."""

import json
from pathlib import Path

import pytest

import dtess
from tests.interface.describe import describe

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


def broken(release):
    return sorted(set(json.loads(release.read_text("utf-8"))) - describe())


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_promise_of_a_release_is_kept(release):
    assert broken(release) == []


def test_an_optional_argument_may_be_added(monkeypatch):
    def people(*, store=Path("dtess.db"), since=None): ...

    people.__annotations__ = dtess.people.__annotations__
    monkeypatch.setattr(dtess, "people", people)
    assert broken(RELEASES[0]) == []


@pytest.mark.parametrize(
    ("changed", "promise"),
    [
        (lambda: None, "dtess.people: takes store"),
        (lambda *, store="other.db": None, "dtess.people: store defaults to dtess.db"),
        (lambda *, store="dtess.db", since: None, "dtess.people: requires []"),
    ],
)
def test_a_removal_or_a_new_demand_is_noticed(monkeypatch, changed, promise):
    monkeypatch.setattr(dtess, "people", changed)
    assert promise in broken(RELEASES[0])
