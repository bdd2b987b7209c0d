import math
from random import Random

import numpy as np
from pytest import approx

from dtess.cascade.growth import most_load_mw
from dtess.cascade.memo import Memo
from dtess.cascade.sharing import nodes_of
from dtess.cascade.unfolding import unfolded
from dtess.dispatcher.profiles import load_profile
from dtess.results.tree import Tree
from dtess.simulator.agenda import Agenda
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import play, twin_lines


def wiggles(number):
    change = ({"bus": 2, "by_mw": 0.01 * (-1) ** k} for k in range(number))
    return [{"at": f"{k + 1}s", "change_load": it} for k, it in enumerate(change)]


def test_a_stored_tree_grows_in_proportion_to_the_script():
    sizes = [len(play(twin_lines(90), 0.1, *wiggles(n))._tree.packed()) for n in (300, 1200)]
    assert sizes[1] < 4.5 * sizes[0]


def test_events_in_an_overload_leave_the_closed_form():
    """The dispatcher sheds 40 MW, or with 0.1 fails and all 140 are lost."""
    events = [{"at": f"{k + 1}s", "silence_alarms": True} for k in range(80)]
    result = play(twin_lines(140), 0.1, {"trip_branch": 1}, *events)
    assert result.expected_loss_mw == approx(0.9 * 40 + 0.1 * 140)
    assert result.avoidable_loss_mw == approx(0.1 * 100)


def test_each_node_of_a_stored_tree_knows_what_is_still_to_come():
    script = [
        {"trip_branch": 7},
        {"when": "branch 23 open", "after": "1min", "trip_unit": 3},
        {"at": "5min", "trip_unit": 1},
        {"when": "loss > 10 MW", "trip_unit": 2},
        {"when": "branch 23 open", "after": "3h", "trip_unit": 4},
        {"at": "9min", "trip_unit": 5},
    ]
    study = load_study("rts79-stressed", {"events": script})
    cascade = study.cascade(load_profile(0.3).operator)
    tree = Tree.unpacked(unfolded(cascade)[1].packed())
    assert tree.set_off
    for number, node in enumerate(nodes_of(cascade)):
        pending = [(None if at == math.inf else at, k) for at, k in node.situation.agenda.pending]
        assert tree.pending_at(number) == pending


def test_the_bound_on_a_long_scripts_load_holds_in_any_order_of_its_conditions():
    study, random = load_study("rts79"), Random(0)
    for conditional in (0, 0, 10, 10):
        changes = [
            random.choice([{"scale": random.uniform(0.9, 1.1)}, {"by_mw": random.uniform(-9, 9)}])
            | random.choice([{}, {"bus": random.randint(1, 10)}])
            for _ in range(50)
        ]
        times = [{"when": "loss > 1 MW"}] * conditional + [{"at": f"{k}s"} for k in range(50)]
        events = [
            Event.model_validate(at | {"change_load": it})
            for at, it in zip(times, changes, strict=False)
        ]
        bound_mw = most_load_mw(study.grid, study.base.load_mw, Agenda.of(events), Memo())
        played = events[conditional:]
        for event in events[:conditional]:
            played.insert(random.randint(0, len(played)), event)
        load_mw = study.base.load_mw
        for event in played:
            load_mw = np.maximum(load_mw, event.change_load.applied(study.grid, load_mw))
        assert load_mw.sum() - 1e-6 <= bound_mw <= 1.05 * load_mw.sum()
