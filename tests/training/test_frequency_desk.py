"""The desk under frequency and restoration: its log, its displays, skipping and replay."""

import signal
import subprocess
import sys
from pathlib import Path
from random import Random

import pytest
from pytest import approx

import dtess
from dtess import Order
from dtess.review.lookup import find
from dtess.training.session import NotAllowedError
from tests.restorers import PARTIAL, close, in_turn, partial_blackout, restore, sit, start

STORE = Path("dtess.db")
DC = {"rules.flow": "dc"}


def texts(desk, *kinds):
    return [entry.text for entry in desk._session.log if entry.kind in kinds]


def told(session):
    return [(entry.time_s, entry.kind, entry.text) for entry in session.log]


@pytest.mark.parametrize(("unit", "stages", "lowest_hz"), [(23, 2, 59.05), (33, 1, 59.15)])
def test_a_tree_and_a_desk_agree_on_the_loss_of_a_unit(unit, stages, lowest_hz):
    settings = {"rules.frequency": True, "events": [{"at": "10s", "trip_unit": unit}]}
    desk = sit("rts79", settings=settings)
    live, tree = desk.finish(), dtess.run("rts79", 1, settings=settings, store=None)
    assert live.achieved.final_loss_mw == approx(stages * 0.05 * 2850)
    assert live.achieved.final_loss_mw == approx(tree.expected_loss_mw)
    assert live.achieved.lowest_frequency_hz == approx(tree.lowest_frequency_hz, abs=1e-6)
    assert live.achieved.lowest_frequency_hz == approx(lowest_hz, abs=0.01)
    assert [text for text in texts(desk, "alarm") if "relays" in text] == [
        f"Under-frequency relays, stage {k + 1}, shed 142.5 MW" for k in range(stages)
    ]
    assert (live.won, live.scorecard.score) == (True, approx(100)), "nobody could prevent it"


@pytest.mark.parametrize("name", ["largest-unit", "two-frequencies", "partial-blackout"])
def test_a_tree_and_a_desk_agree_where_nobody_acts(name):
    live, tree = sit(name).finish(), dtess.run(name, 1, store=None)
    assert live.achieved.final_loss_mw == approx(tree.expected_loss_mw, abs=1e-6)
    assert live.achieved.lowest_frequency_hz == approx(tree.lowest_frequency_hz, abs=1e-3)


def test_a_tree_and_a_desk_agree_on_the_same_orders():
    orders, settings = (Order("set_unit", 23, 330),), {"rules.frequency": True}

    class AfterAMinute:
        def respond(self, decision):
            if decision.state.time_s > 60:
                return [dtess.Response(1.0, "waits")]
            return [dtess.Response(1.0, "lowers unit 23", orders, 60.0)]

    settings["events"] = [{"at": "15s", "trip_branch": 7}, {"at": "20min", "trip_unit": 24}]
    tree = dtess.run("single-overload", AfterAMinute(), settings=settings, store=None)
    desk = in_turn(sit("single-overload", settings=settings), [orders], 75)
    desk.wait(1200 - 75 + 30)
    node = [it for it in tree.nodes if it.frequency_shed_mw and it.time_s < 1230][-1]
    assert desk._session.state.losses.total == approx(node.loss_by_cause_mw.total)
    trips_s = [entry.time_s for entry in desk._session.log if entry.kind == "trip"]
    assert trips_s[-1] == approx(node.time_s, abs=0.03)


def test_a_new_island_has_no_agc_until_it_is_ordered_on():
    desk = sit("two-frequencies")
    desk.wait(200)
    main, small = desk.islands()
    assert (main.agc, small.agc, small.buses, small.units) == (True, False, (7, 8), (9, 10, 11))
    assert small.load_mw == approx(0.9 * 296 * 0.9), "two stages have acted"
    assert small.reserve_mw == approx(300 - small.load_mw)
    assert (main.frequency_hz, small.frequency_hz < 59.9) == (approx(60, abs=0.01), True)
    assert "AGC is off in the island of bus 7" in texts(desk, "alarm")
    desk.wait(200)
    with pytest.raises(dtess.OrderError, match="synchronism"):
        desk.order(*close(13))
    desk.order(Order("agc_on", 8))
    desk.skip()
    assert texts(desk, "alarm")[-1] == "Frequency back in range in the island of bus 7"
    assert sum("low in the island of bus 7" in text for text in texts(desk, "alarm")) == 1


def test_a_blackout_sounds_once_and_does_not_end_the_exercise():
    desk = sit("black-start", settings=DC | {"exercise.end_when_secure": "10s"})
    desk.wait(60)
    assert (len(desk.alarms()), desk.islands(), desk.finished) == (1, [], False)
    desk.order(*start(25, 26))
    assert [(it.state, it.runs_in_s) for it in desk.units()[23:25]] == [
        ("off", 8 * 3600),
        ("cranking", 900),
    ]
    desk.skip()
    assert desk.time_s == approx(960, abs=0.02)
    assert texts(desk, "alarm")[1:] == [
        *("Unit 25 is running", "Unit 26 is running", "Bus 22 is energized"),
        "AGC is off in the island of bus 22",
    ]


def hydro_island(**settings):
    desk = sit("black-start", settings=DC | settings)
    desk.order(*start(*range(25, 31)))
    desk.skip()
    desk.order(Order("agc_on", 22), *close(38, 25))
    return desk


def test_hours_of_cranking_pass_in_one_skip():
    desk = hydro_island(**{"exercise.duration": "10h"})
    desk.order(*start(24))
    for _ in range(2):
        desk.skip()
    assert (desk.time_s, texts(desk, "alarm")[-1]) == (approx(900 + 8 * 3600), "Unit 24 is running")


def test_a_start_fails_with_its_supply():
    desk = hydro_island()
    desk.order(*start(21))
    desk.wait(120)
    desk.order(Order("open_branch", 25))
    assert {"Bus 15 is dead", "Unit 21 failed to start"} <= {*texts(desk, "alarm")}
    assert desk.units()[20].state == "off"


def test_cold_load_decays_in_silence():
    desk = hydro_island()
    desk.wait(1800)
    in_turn(desk, [restore(15, 7)] * 16, 40)
    desk.wait(120)
    desk.acknowledge()
    assert desk.islands()[0].load_mw > 1.5 * 112
    desk.wait(3600)
    assert (desk.alarms(), desk.islands()[0].load_mw) == ([], approx(112, rel=0.02))


def test_a_preview_says_how_far_the_frequency_falls():
    desk = hydro_island()
    assert "The lowest frequency is 59.6" in desk.preview(*restore(15, 15)).warnings[0]
    assert desk.preview(*restore(15, 60)).warnings[0].startswith("Under-frequency relays would")
    desk.order(*restore(15, 60))
    desk.wait(5)
    assert "stage 1 of the under-frequency relays sheds 3.0 MW" in texts(desk, "trip")[0]


def test_there_is_no_skipping_while_a_branch_is_heading_for_a_trip():
    desk = sit("single-overload")
    desk.skip()
    assert desk.overloads()
    with pytest.raises(NotAllowedError, match="counting down"):
        desk.skip()


def test_an_attempt_is_the_same_whatever_the_clocks_steps_and_replays():
    random, batches = Random(1), [*PARTIAL[:3], restore(1, 54), *PARTIAL[6:8], restore(2, 97)]
    whole, ticked = (sit("partial-blackout", store=STORE) for _ in range(2))
    for number, orders in enumerate(batches):
        time_s = 400.0 * (number + 1)
        whole.wait(time_s - whole.time_s)
        while ticked.time_s < time_s:
            ticked.wait(min(random.choice((0.1, 1.7, 120)), time_s - ticked.time_s))
            ticked.islands()
        whole.order(*orders)
        ticked.order(*orders)
    one, other = whole.finish(), ticked.finish()
    assert texts(whole, "trip"), "the last block was cold, and too large"
    assert (one.achieved, one.scorecard) == (other.achieved, other.scorecard)
    stored = find(STORE, one.id).session
    assert told(stored) == told(whole._session) == told(ticked._session)
    assert stored.state.fingerprint == ticked._session.state.fingerprint
    assert stored.result.scorecard == one.scorecard


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_an_attempt_survives_kill_9():
    script = (
        "import os, signal; from tests.restorers import *;"
        "partial_blackout(sit('partial-blackout', store='dtess.db')).skip();"
        "os.kill(os.getpid(), signal.SIGKILL)"
    )
    root = str(Path(__file__).parents[2])
    killed = subprocess.run(
        [sys.executable, "-c", f"import sys; sys.path.insert(0, {root!r}); {script}"], check=False
    )
    assert killed.returncode == -signal.SIGKILL
    unharmed, stored = partial_blackout(sit("partial-blackout")), find(STORE, "last").session
    unharmed.skip()
    assert told(stored) == told(unharmed._session)
    assert stored.time_s == unharmed.time_s
    assert stored.state.fingerprint == unharmed._session.state.fingerprint
    assert dtess.Desk(stored).finish().scorecard.score == unharmed.finish().scorecard.score
