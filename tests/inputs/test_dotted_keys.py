"""A dotted key changes only what it names."""

import pytest
from pytest import approx

import dtess
from dtess.inputs.toml import overridden
from tests.support import refused


@pytest.mark.parametrize("key", ["scores.training", "scores.8"])
def test_one_score_of_a_list_changes_alone(key):
    assert dtess.hra.evaluate("pchra", **{key: 90}).failure_probability == approx(0.004862, 1e-3)
    scores = [row.score for row in dtess.hra.evaluate("pchra", **{key: 10}).conditions]
    assert scores[-2:] == [10, 85]


def test_items_count_from_one_and_keys_keep_their_order():
    document = {"events": [{"at": 1, "trip_bus": 2}, {"at": 3}], "parts": {"A b": 1, "c": 2}}
    changed = overridden(document, {"events.1.at": 5, "parts.a_b": 9})
    assert changed["events"] == [{"at": 5, "trip_bus": 2}, {"at": 3}]
    assert list(changed["parts"].items()) == [("A b", 9), ("c", 2)]
    assert document["events"][0]["at"] == 1


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("events.at", "as in events.1.at"),
        ("events.0.at", "a list of 1 item"),
        ("events.2", "a list of 1 item"),
        ("supervisor.experience", "supervisor is 'expert', which has no parts"),
    ],
)
def test_nothing_is_dropped_to_make_room(key, message):
    assert message in refused(overridden, {"events": [{}], "supervisor": "expert"}, {key: 1})


@pytest.mark.parametrize("old", [0.3, "pchra.toml"])
def test_a_method_takes_the_place_of_a_single_value(old):
    changed = overridden({"human_error": old}, {"human_error.method": "slim", "human_error.a": 1})
    assert changed == {"human_error": {"method": "slim", "a": 1}}
